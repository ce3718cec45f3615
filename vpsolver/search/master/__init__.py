"""The linear program over patterns, and the bounds that its duals prove."""
