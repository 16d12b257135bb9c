"""Motors and valves."""
