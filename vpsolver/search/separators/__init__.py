"""The separators of cuts, one in each file."""
