"""What the phases of one search share."""

import threading
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar, Unpack

import numpy as np

from vpsolver.backends import Backend
from vpsolver.graph import DEFAULT_BUDGET, Graph
from vpsolver.problem.features import ANY, Component
from vpsolver.problem.problem import Packing, Problem
from vpsolver.problem.trimming import trim
from vpsolver.search.heuristics.rule_bins import RuleBins
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.generation import StopRule, generate_columns
from vpsolver.search.master.master import Master, WarmStart
from vpsolver.search.master.safe_bound import SafeBound
from vpsolver.search.master.solution import LPSolution, Pool
from vpsolver.search.pricing.oracles import Pricer, Pricing
from vpsolver.search.state.bounds import Bounds
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import FloatArray

_Component = TypeVar("_Component", bound=Component)
_Value = TypeVar("_Value")

BARRIER = Component("barrier", accepts=ANY)
"""Our interior-point method, for central duals."""
DENSE_SIMPLEX = Component("dense simplex", accepts=ANY)
"""Our simplex method, in place of the back end's."""

_FEWEST_ROWS, _MOST_ROWS = 30, 2000
"""With fewer rows the simplex method is quicker, and with more a step takes too long."""


@dataclass(frozen=True)
class SolveOptions:
    """The checked arguments of one call, with the components that it may use."""

    backend: Backend
    components: tuple[Component, ...]
    seed: int = 0
    graph_budget: float = DEFAULT_BUDGET
    step: int = 4

    def only(self, names: Collection[str] | None) -> "SolveOptions":
        """Return the same options with just some components; ``None`` keeps all."""
        kept = (each for each in self.components if names is None or each.name in names)
        return replace(self, components=tuple(kept))


@dataclass
class Volumes:
    """What the volumes of the items say about the numbers of bins.

    Attributes
    ----------
    rows
        Values of the item types, each with the most that a bin of each kind can hold of them.
    counts, cheapest
        The cheapest fractional numbers of each bin type, and whole ones of each kind, if known.
    """

    rows: list[SafeBound]
    counts: FloatArray | None = None
    cheapest: Sequence[int] | None = None


class Search:
    """The bounds, the root node, the components that suit it, and what its relaxation has shown.

    Attributes
    ----------
    start, pool, safe_bound
        The root's latest basis, its columns so far, and its best bound.
    root_lp
        The latest solution of the root's relaxation.
    reduced_root
        The same for just those packings that meet the lower bound, where that makes a difference.
    node_lp
        The latest solution in the tree whose numbers of bins are whole.
    rule_start
        Under a rule: the prices of its bins so far, and the first attempt at a packing.
    bin_counts, counts_met
        With several kinds: the latest such numbers, and all of them so far.
    """

    root_lp: LPSolution
    reduced_root: LPSolution
    node_lp: LPSolution

    def __init__(
        self,
        bounds: Bounds,
        options: SolveOptions,
        root: Node | None = None,
        graph: Graph | None = None,
    ):
        self.bounds, self.options = bounds, options
        self.root = root or Node.root(bounds.problem)
        self.problem = self.root.problem
        self._components = [c for c in options.components if c.runs_on(self.root.features)]
        self.random = np.random.default_rng(options.seed)
        pricers = self.components(Pricer)
        self.pricing = Pricing(pricers, bounds, self.problem, graph, options.graph_budget)
        self.start = WarmStart(Columns.of(self.problem))
        self.pool = Pool(self.start.columns)
        self.safe_bound: SafeBound | None = None
        self.bin_counts: tuple[int, ...] | None = None
        self.volumes: Volumes | None = None
        self.rule_start: tuple[RuleBins, Packing] | None = None
        self.counts_met: set[tuple[int, ...]] = set()
        self._latest: Packing | None = None
        self._guard = threading.Lock()

    def components(self, interface: type[_Component]) -> list[_Component]:
        """Return the components with an interface that are switched on, and suit the root."""
        return [component for component in self._components if isinstance(component, interface)]

    def uses(self, component: Component) -> bool:
        """Say whether a component is switched on, and suits the root."""
        return any(component is own for own in self._components)

    def guarded(
        self, component: Component, work: Callable[[], Work[_Value]]
    ) -> Work[_Value | None]:
        """Do the work of a component that the search can spare. If it fails, it is switched off."""
        try:
            return (yield from work())
        except Exception as error:
            if not self.bounds.survives(error, f"the component {component.name!r}"):
                raise
            self._components = [own for own in self._components if own is not component]
            return None

    @property
    def latest_packing(self) -> Packing | None:
        """A best packing. The latest is preferred, since dives leave their waste in few bins."""
        latest = self._latest
        if latest is None or self.problem.cost(latest) > self.bounds.upper:
            return self.bounds.incumbent
        return trim(self.problem, latest)

    def moved_to(self, problem: Problem) -> "Search":
        """Return a search of a problem with further pieces, which starts from these columns."""
        moved = Search(self.bounds, self.options, Node.root(problem))
        moved.start = WarmStart(Columns.of(problem, self.start.columns.patterns(self.problem)))
        moved.pool = Pool(Columns.of(problem, self.pool.columns.patterns(self.problem)))
        return moved

    def relax(
        self,
        node: Node,
        start: WarmStart,
        pool: Pool,
        *,
        central: bool = False,
        **stop: Unpack[StopRule],
    ) -> Work[LPSolution]:
        """Solve a node's relaxation by column generation, as far as a `StopRule` says.

        With `central` the barrier method is used where it suits. Its duals jump far less than the
        simplex method's, and rule out more patterns, but its solution is no vertex.
        """
        if min(node.demands.min(), node.most.min()) < 0 or not node.demands.any():
            return LPSolution.settled(node, pool)
        backend, dense = self.options.backend, self.uses(DENSE_SIMPLEX)
        barrier = central and self.suits_barrier(node)
        master = Master(node, start, lambda guess: backend.open_session(guess, dense, barrier))
        return (yield from generate_columns(master, pool, self.pricing, stop))

    def relax_root(self, *, central: bool = False, **stop: Unpack[StopRule]) -> Work[LPSolution]:
        """Solve the root's relaxation, take its bounds, and keep its basis and columns."""
        stop["on_bound"] = self.note
        lp = yield from self.relax(self.root, self.start, self.pool, central=central, **stop)
        self.start, self.pool, self.root_lp = lp.start, lp.pool, lp
        return lp

    def suits_barrier(self, node: Node) -> bool:
        """Say whether the barrier method is for this node."""
        allowed = self.uses(BARRIER) and self.options.backend.is_plain
        num_rows = np.count_nonzero(node.demands)
        return allowed and bool(_FEWEST_ROWS <= num_rows < _MOST_ROWS - node.limited.sum())

    def note(self, found: SafeBound) -> None:
        """Take a bound for the root."""
        with self._guard:
            if self.safe_bound is not None and found.bound < self.safe_bound.bound:
                return
            self.safe_bound = found
        # The values of the item types are a certificate only where no other row has a dual.
        plain = self.problem is self.bounds.problem and self.root.is_standard
        values = found.prices.values[self.problem.first_pieces[:-1]] if plain else None
        self.bounds.prove(found.rounded, values)

    def offer(self, node: Node) -> bool:
        """Offer a node's fixed bins as the incumbent, and say whether they are a packing."""
        if not (node.is_done and node.meets(self.root.rows)):
            return False
        if node.fixed_cost <= self.bounds.upper:
            self._latest = packing = node.packing()
            self.bounds.offer(packing)
        return True
