"""Work on stored sessions: import, replay, verification and history."""
