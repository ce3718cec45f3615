"""What the main loop and the tree know of a component. Pricers are in `pricing.oracles`."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import Enum, auto

from vpsolver.pipeline.reduction import Reduction
from vpsolver.problem.features import Component
from vpsolver.problem.problem import Problem
from vpsolver.search.branching.candidate import Branch
from vpsolver.search.master.rows import Rows
from vpsolver.search.master.solution import LPSolution
from vpsolver.search.state.root_reduction import RootReduction
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work


class Stage(Enum):
    """When a heuristic or a reformulation starts."""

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
class Presolver(Component):
    """Makes a reduction from the problem alone, before the search is opened.

    Attributes
    ----------
    apply
        Returns the reduction, or ``None`` if the problem gains nothing from it.
    apply_to_relaxation
        The same for `lp_bound`, which must keep the relaxation's value. Without it, `lp_bound`
        skips this presolver.
    """

    apply: Callable[[Problem], Reduction | None]
    apply_to_relaxation: Callable[[Problem], Reduction | None] | None = None


@dataclass(frozen=True)
class Reformulation(Component):
    """Makes a reduction to a new root, to which the search then moves with its columns.

    Attributes
    ----------
    apply
        A generator that yields its work, and returns the reduction or ``None``. It runs alone.
    stage
        `Stage.BEFORE_ROOT` for first of all; or `Stage.AFTER_ROOT` for after those heuristics.
    """

    apply: Callable[[Search], Work[RootReduction | None]]
    stage: Stage


@dataclass(frozen=True)
class Heuristic(Component):
    """Looks for packings, and offers them to the search's incumbent.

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
class LowerBound(Component):
    """Proves a bound for the root without column generation, in the phase ``bounds``.

    Attributes
    ----------
    run
        A generator that yields its work, and hands its bounds to `search.note` or to the incumbent.
    stage, share
        When it starts, and its turns. It goes before the heuristics of its stage.
    """

    run: Callable[[Search], Work[None]]
    stage: Stage = Stage.BEFORE_ROOT
    share: float = 1.0


@dataclass(frozen=True)
class Separator(Component):
    """Finds cuts: rows that every packing of a solution's node meets, but the solution does not.

    It is asked only where the pool is complete, so pricing never has to see its cuts. Demands are
    met exactly there, so a cut may take them as upper limits too.
    """

    separate: Callable[[LPSolution], Work[Rows]]

    def cuts(self, lp: LPSolution) -> Work[Rows]:
        """Return the cuts that `separate` finds, and refuse an answer of another type."""
        work = self.separate(lp)
        if isinstance(work, Generator):
            rows = yield from work
            if isinstance(rows, Rows):
                return rows
        raise TypeError("a separator must yield its work, and return Rows or NO_ROWS")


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
