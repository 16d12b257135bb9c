"""The daemon: one bench, its HTTP API and its page."""
