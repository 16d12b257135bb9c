"""What a script can do with sessions. The commands are faces on these functions."""
