"""One bench left running. It knows no HTTP."""
