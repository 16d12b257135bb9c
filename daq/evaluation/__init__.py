"""What a procedure is, and the fold from a session's events to its result document."""
