"""What a person reads about an instance or a result."""
