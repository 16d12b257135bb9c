"""What the gas-fill and weight procedures share: cycles on a balance, the air, and when to stop."""
