"""Other problems, stated as instances."""
