"""One folder for each procedure. Nothing imports them: the registry finds them by name."""
