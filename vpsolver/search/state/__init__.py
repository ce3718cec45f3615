"""What one search knows, and how its phases take turns."""
