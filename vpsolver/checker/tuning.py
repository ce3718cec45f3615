"""The settings with which the checker searches for patterns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CheckerTuning:
    """Settings that change the work of a search for patterns, and never what it finds."""

    batch_entries: int = 2**17
    """The nodes of a batch times the lots. More save calls of NumPy, but leave the cache."""

    size_bits: int = 20
    """The bits of a size that a table sees. More would bring its weighted sums near overflow."""

    first_cells: int = 512
    """The cells in a row of a coarse table. More prune more, but take longer to fill. In several
    dimensions a table is loose anyway, so a proof's stays this coarse."""

    cells_per_lot: int = 100
    """The cells for each lot in a row of a proof's table in one dimension, where a fine one prunes
    nearly all that it can."""

    max_table_entries: int = 2**25
    """The most entries in a table, which bounds its memory. Beyond that its cells are widened."""

    few_copies: int = 12
    """Patterns count as short if this many of the most valuable copy reach the bound on a bin. For
    short ones an order by value saves much work, and for long ones an order by density does."""

    max_moves: int = 500_000
    """The most lots times states of a rule. A table over more would be too coarse to prune."""


DEFAULT_TUNING = CheckerTuning()
