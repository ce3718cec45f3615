"""From the public calls to a search or a solver, and back to a verified result."""
