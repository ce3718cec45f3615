"""What every solve passes through: reductions, incumbents, one monitor, and one result."""
