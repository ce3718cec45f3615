"""Formulations: each makes one sparse linear model, and reads its solution back as a packing."""
