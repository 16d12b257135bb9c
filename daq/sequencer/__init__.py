"""Runs a procedure at the bench: prompts, pause, abort, safe state and resume are written once, here."""
