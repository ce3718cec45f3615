"""Small tools that know nothing of packing."""
