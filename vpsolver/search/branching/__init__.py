"""The branching rules, one in each file."""
