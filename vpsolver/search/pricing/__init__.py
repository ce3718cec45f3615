"""Finding the patterns that the master lacks."""
