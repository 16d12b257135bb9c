"""The daemon's HTTP API and its page."""
