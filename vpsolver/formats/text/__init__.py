"""From bytes to lines, words and exact numbers, for every format."""
