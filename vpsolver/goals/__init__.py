"""Goals beyond cost: one loop that optimises each in turn, and one file for each goal."""
