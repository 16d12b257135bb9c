"""What sets a quantity: pressure controllers, control valves and baths."""
