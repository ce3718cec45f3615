"""What the phases of one search share."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from vpsolver.pipeline.incumbent import Incumbent
from vpsolver.pipeline.options import SolveOptions
from vpsolver.problem.features import ANY, Component
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import trim
from vpsolver.search.heuristics.rule_bins import RuleBins
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.generation import generate_columns
from vpsolver.search.master.master import Master, WarmStart
from vpsolver.search.master.safe_bound import SafeBound
from vpsolver.search.master.solution import LPSolution, Pool
from vpsolver.search.master.stop_rules import StopRule
from vpsolver.search.pricing.oracles import Pricer, Pricing
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import FloatArray

_Component = TypeVar("_Component", bound=Component)
_Value = TypeVar("_Value")

BARRIER = Component("barrier", accepts=ANY)
"""Our interior-point method, for central duals."""
DENSE_SIMPLEX = Component("dense simplex", accepts=ANY)
"""Our simplex method, in place of the back end's."""


@dataclass
class Volumes:
    """What the volumes of the items say about the numbers of bins.

    Attributes
    ----------
    inequalities
        Values of the item types, each with the most that a bin of each kind can hold of them.
    counts, cheapest
        The cheapest fractional numbers of each bin type, and whole ones of each kind, if known.
    """

    inequalities: list[SafeBound]
    counts: FloatArray | None = None
    cheapest: Sequence[int] | None = None


@dataclass
class Hints:
    """What one heuristic leaves for another. None of it is needed for a proof.

    Attributes
    ----------
    volumes
        What the volumes say about the numbers of bins, once that is known.
    bin_counts, counts_met
        With several kinds: the latest whole numbers of bins in the tree, and all such so far.
    rule_start
        Under a rule: the prices of its bins so far, and the first attempt at a packing.
    """

    volumes: Volumes | None = None
    bin_counts: tuple[int, ...] | None = None
    counts_met: set[tuple[int, ...]] = field(default_factory=set)
    rule_start: tuple[RuleBins, Packing] | None = None


class Search:
    """One run of branch-and-price: its root, the components that suit it, and its relaxations.

    Attributes
    ----------
    incumbent, monitor
        Where its packings and bounds go; and its clock.
    root, root_node, problem
        What is searched; its node without decisions; and its problem.
    random
        The source of every random choice, so that a seed repeats a run.
    start, pool, safe_bound
        The root's latest basis, its columns so far, and its best bound.
    root_lp, is_root_solved
        The latest solution of the root's relaxation; and whether there has been one.
    reduced_root
        The solution for just those packings that meet the lower bound, where that differs.
    node_lp
        The latest solution in the tree whose numbers of bins are whole.
    """

    def __init__(self, incumbent: Incumbent, options: SolveOptions, root: Root):
        self.incumbent = incumbent
        self.monitor = incumbent.monitor
        self.options = options
        self.root = root
        self.root_node = Node.first(self.root)
        self.problem = self.root.problem
        self._components = [c for c in options.components if c.runs_on(self.root.features)]
        self.random = np.random.default_rng(options.seed)
        self.pricing = Pricing(self.components(Pricer), root, self.monitor, options.graph_budget)
        self.hints = Hints()

        self.start = WarmStart(Columns.of(self.problem))
        self.pool = Pool(self.start.columns)
        self.safe_bound: SafeBound | None = None
        self.is_root_solved = False
        self.root_lp = LPSolution.unsolved(self.root_node, self.pool)
        self.reduced_root = self.root_lp
        self.node_lp = self.root_lp
        self._latest: Packing | None = None
        self._lock = threading.Lock()

    def components(self, interface: type[_Component]) -> list[_Component]:
        """Return the components with an interface that are switched on, and suit the root."""
        return [component for component in self._components if isinstance(component, interface)]

    def uses(self, component: Component) -> bool:
        """Say whether a component is switched on, and suits the root."""
        return any(component is used for used in self._components)

    def guarded(
        self, component: Component, work: Callable[[], Work[_Value]]
    ) -> Work[_Value | None]:
        """Do the work of a component that the search can spare. If it fails, it is switched off."""
        try:
            return (yield from work())
        except Exception as error:
            if not self.monitor.survives(error, f"the component {component.name!r}"):
                raise
            self._components = [used for used in self._components if used is not component]
            return None

    @property
    def latest_packing(self) -> Packing | None:
        """A best packing. The latest is preferred, since dives leave their waste in few bins."""
        latest = self._latest
        if latest is None or self.problem.cost(latest) > self.incumbent.upper:
            return self.incumbent.packing
        return trim(self.problem, latest)

    def moved_to(self, incumbent: Incumbent, root: Root) -> "Search":
        """Return the search of a reformulation, which starts from these columns and hints."""
        moved = open_search(incumbent, self.options, root)
        moved.start = WarmStart(Columns.of(root.problem, self.start.columns.patterns(self.problem)))
        moved.pool = Pool(Columns.of(root.problem, self.pool.columns.patterns(self.problem)))
        moved.hints = replace(self.hints)
        return moved

    def relax(
        self,
        node: Node,
        start: WarmStart,
        pool: Pool,
        stop: StopRule,
        *,
        central: bool = False,
        on_bound: Callable[[SafeBound], None] | None = None,
    ) -> Work[LPSolution]:
        """Solve a node's relaxation by column generation, until `stop` is met.

        With `central` the barrier method is used where it suits. Its duals jump far less than the
        simplex method's, and rule out more patterns, but its solution is no vertex. `on_bound` is
        told of each better bound.
        """
        is_past_a_limit = min(node.demands.min(), node.most.min()) < 0
        if is_past_a_limit or not node.demands.any():
            return LPSolution.settled(node, pool)
        open_session = partial(
            self.options.backend.open_session,
            dense=self.uses(DENSE_SIMPLEX),
            barrier=central and self.suits_barrier(node),
        )
        master = Master(node, start, open_session)
        return (yield from generate_columns(master, pool, self.pricing, stop, on_bound))

    def relax_root(self, stop: StopRule, *, central: bool = False) -> Work[LPSolution]:
        """Solve the root's relaxation, prove its bounds, and keep its basis and columns."""
        lp = yield from self.relax(
            self.root_node, self.start, self.pool, stop, central=central, on_bound=self.note
        )
        self.start, self.pool = lp.start, lp.pool
        self.root_lp = lp
        self.is_root_solved = True
        return lp

    def suits_barrier(self, node: Node) -> bool:
        """Say whether the barrier method is switched on, and is the quicker one for this node."""
        if not (self.uses(BARRIER) and self.options.backend.is_plain):
            return False
        num_rows = np.count_nonzero(node.demands)
        parameters = self.options.parameters
        most = parameters.max_barrier_rows - node.limited.sum()
        return bool(parameters.min_barrier_rows <= num_rows < most)

    def note(self, found: SafeBound) -> None:
        """Prove a safe bound of the root, and keep it if it is the best so far."""
        with self._lock:
            if self.safe_bound is not None and found.bound < self.safe_bound.bound:
                return
            self.safe_bound = found
        # The values of the item types are a certificate only where no other row has a dual.
        values = None
        if self.root.is_standard:
            values = found.prices.values[self.problem.first_pieces[:-1]]
        self.incumbent.prove(found.rounded, values)

    def offer(self, node: Node) -> bool:
        """Offer a node's fixed bins to the incumbent, and say whether they are a packing."""
        if not node.is_packing:
            return False
        if node.fixed_cost <= self.incumbent.upper:
            self._latest = packing = node.packing()
            self.incumbent.offer(packing)
        return True


def open_search(incumbent: Incumbent, options: SolveOptions, root: Root | None = None) -> Search:
    """Return the search of an incumbent's problem, or of a `root` that adds to that problem."""
    return Search(incumbent, options, root or Root(incumbent.problem))
