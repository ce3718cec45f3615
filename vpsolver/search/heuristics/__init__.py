"""Ways to find good packings. None of them proves anything."""
