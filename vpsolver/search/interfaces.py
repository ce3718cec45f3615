"""What the main loop and the tree know of a component. Pricers are in `pricing.oracles`."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import Enum, auto

from vpsolver.problem.features import Component
from vpsolver.problem.problem import Problem
from vpsolver.search.branching.candidate import Branch
from vpsolver.search.master.rows import Rows
from vpsolver.search.master.solution import LPSolution
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work


class Stage(Enum):
    """When a heuristic starts."""

    BEFORE_ROOT = auto()
    """It runs alone and to its end, so it must be quick."""
    BESIDE_ROOT = auto()
    """It takes turns with column generation, and with all that follows."""
    AFTER_ROOT = auto()
    """It gets a head start once `search.root_lp` is there, and then takes turns."""
    BESIDE_TREE = auto()
    """It takes turns with the tree, and can read `search.reduced_root`."""
    AT_NODE = auto()
    """It runs to its end at each `search.node_lp`."""


@dataclass(frozen=True)
class Heuristic(Component):
    """Looks for packings or quick bounds, and hands them to the search.

    Attributes
    ----------
    run
        A generator that yields its work after each short stretch. It may go on for ever.
    share
        Its turns, beside the 1 of column generation or the tree.
    phase
        What the statistics call it, if not by its name.
    """

    run: Callable[[Search], Work[None]]
    stage: Stage
    share: float = 1.0
    phase: str = ""


@dataclass(frozen=True)
class Separator(Component):
    """Finds cuts: rows that every packing of a solution's node meets, but the solution does not.

    It is asked only where the pool is complete, so pricing never has to see its cuts. Demands are
    met exactly there, so a cut may take them as upper limits too.
    """

    separate: Callable[[LPSolution], Work[Rows]]

    def cuts(self, lp: LPSolution) -> Work[Rows]:
        """Separate, and refuse an answer of another type."""
        work = self.separate(lp)
        if not (isinstance(work, Generator) and isinstance(rows := (yield from work), Rows)):
            raise TypeError("a separator must yield its work, and return Rows or NO_ROWS")
        return rows


@dataclass(frozen=True)
class BranchingRule(Component):
    """Proposes sums that are whole in every packing, but fractional in a solution.

    Attributes
    ----------
    propose
        Returns the likeliest branches first. It is told how many the tree would try out.
    rank
        The tree chooses among the proposals of the lowest rank that has any. Those of rank 0 are
        taken before any cut is sought.
    """

    propose: Callable[[LPSolution, int], list[Branch]]
    rank: int


@dataclass(frozen=True)
class NodeBound(Component):
    """Raises the safe bound of a node's solution. It need not look beyond the given cutoff."""

    bound: Callable[[LPSolution, int | float], int | float]


@dataclass(frozen=True)
class Reformulation(Component):
    """Adds item types that strengthen the relaxation, or returns ``None`` if it has none."""

    apply: Callable[[Problem], Problem | None]
