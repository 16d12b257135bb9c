"""Are the 95 % intervals honest? Many seeded sessions, on good days and on bad ones."""
