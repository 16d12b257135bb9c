"""How bytes reach an instrument."""
