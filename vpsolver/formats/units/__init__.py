"""The sizes of each dimension with their units, and how they are brought to one unit."""
