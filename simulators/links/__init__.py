"""How bytes reach a simulated instrument."""
