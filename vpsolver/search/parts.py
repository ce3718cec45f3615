"""The parts of the search that can be switched off, to measure or to test what the others do."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parts:
    """Each is on by default, and the search stays exact without any of them."""

    barrier: bool = True
    dense_simplex: bool = True
    little_waste: bool = True
    enumeration: bool = True
    subset_rows: bool = True
    remainder_cuts: bool = True
    whole_bins: bool = True
    sums_of_types: bool = True
    strong_branching: bool = True
    decimation: bool = True
    arc_fixing: bool = True


IN_USE = Parts()
"""What a new search starts with. ``benchmarks.sets --without`` replaces it."""
