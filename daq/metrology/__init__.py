"""Pure mathematics: no clock, no files, no instruments."""
