"""What the phases of one search share."""

import threading
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from vpsolver.backends import Backend
from vpsolver.backends.dense import Barrier
from vpsolver.graph import DEFAULT_BUDGET, Graph
from vpsolver.problem.integers import Packing, Problem
from vpsolver.problem.trimming import trim
from vpsolver.search import parts
from vpsolver.search.ledger import Ledger
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.generation import Goal, relax
from vpsolver.search.master.proof import Proof
from vpsolver.search.master.relaxed import Pool, Relaxed
from vpsolver.search.master.restricted import Master, Start
from vpsolver.search.node import Node
from vpsolver.search.pricing.choice import Pricer
from vpsolver.search.pricing.paths import Paths
from vpsolver.search.work import Work

_BARRIER_ROWS = range(30, 2000)
"""With fewer rows the simplex method is quicker, and with more a step takes too long."""


@dataclass(frozen=True)
class Request:
    """The checked arguments of one call."""

    backend: Backend
    seed: int = 0
    graph_budget: float = DEFAULT_BUDGET
    step: int = 4


class Search:
    """The ledger, the root node, the pricer, and what the root's relaxation has taught so far.

    Attributes
    ----------
    start, pool, proof
        The root's latest basis, its columns so far, and its best bound.
    relaxed
        The root's latest relaxation.
    core
        The same for just those packings that meet the bound, where that makes a difference.
    counts
        With several bin types: the numbers of bins that the tree last found worth a try.
    """

    relaxed: Relaxed
    core: Relaxed

    def __init__(
        self,
        ledger: Ledger,
        request: Request,
        ground: tuple[Node, Graph | None] | None = None,
    ):
        self.ledger = ledger
        root, graph = ground or (Node.root(ledger.problem), None)
        self.root = root
        self.problem = self.root.problem
        self._request = request
        self.backend, self.seed, self.threads = (
            request.backend,
            request.seed,
            request.backend.threads,
        )
        self.parts = parts.IN_USE
        self.random = np.random.default_rng(self.seed)
        paths = Paths(graph) if graph and root.on_graph else None
        self.pricer = Pricer(ledger, self.problem, request.graph_budget, paths)
        self.start = Start(Columns.of(self.problem))
        self.pool = Pool(self.start.columns)
        self.proof: Proof | None = None
        self.counts: tuple[int, ...] | None = None
        self._latest: Packing | None = None
        self._guard = threading.Lock()

    @property
    def starting_point(self) -> Packing | None:
        """A best packing. The latest is preferred, since dives leave their waste in few bins."""
        latest = self._latest
        if latest is None or self.problem.cost(latest) > self.ledger.cost:
            return self.ledger.packing
        return trim(self.problem, latest)

    def moved_to(self, problem: Problem) -> "Search":
        """Return a search of a problem with further pieces, which starts from these columns."""
        moved = Search(self.ledger, self._request, (Node.root(problem), None))
        moved.start = Start(Columns.of(problem, self.start.columns.patterns(self.problem)))
        moved.pool = Pool(Columns.of(problem, self.pool.columns.patterns(self.problem)))
        return moved

    def relax(
        self,
        node: Node,
        start: Start,
        pool: Pool,
        *,
        central: bool = False,
        **goal: Unpack[Goal],
    ) -> Work[Relaxed]:
        """Solve a node's relaxation as far as a `Goal` says.

        With `central` the barrier method is used where it suits. Its duals jump far less than the
        simplex method's, and rule out more patterns, but its solution is no vertex.
        """
        if min(node.demands.min(), node.most.min()) < 0 or not node.demands.any():
            return Relaxed.settled(node, pool)
        if central and self.suits_barrier(node):
            master = Master(node, start, lambda _: Barrier())
        else:
            dense = self.parts.dense_simplex
            master = Master(node, start, lambda guess: self.backend.open_session(guess, dense))
        return (yield from relax(master, pool, self.pricer, goal))

    def relax_root(self, *, central: bool = False, **goal: Unpack[Goal]) -> Work[Relaxed]:
        """Solve the root's relaxation, take its bounds, and keep what it leaves."""
        goal["on_proof"] = self.note
        relaxed = yield from self.relax(self.root, self.start, self.pool, central=central, **goal)
        self.start, self.pool, self.relaxed = relaxed.start, relaxed.pool, relaxed
        return relaxed

    def suits_barrier(self, node: Node) -> bool:
        """Say whether the barrier method is for this node."""
        allowed = self.parts.barrier and self.backend.is_plain
        return allowed and np.count_nonzero(node.demands) in _BARRIER_ROWS

    def note(self, proof: Proof) -> None:
        """Take a bound for the root."""
        with self._guard:
            if self.proof is not None and proof.bound < self.proof.bound:
                return
            self.proof = proof
        # The values of the item types are a certificate only where no other row has a dual.
        plain = self.problem is self.ledger.problem and self.root.is_plain
        values = proof.prices.values[self.problem.first_pieces[:-1]] if plain else None
        self.ledger.prove(proof.rounded, values)

    def offer(self, node: Node) -> bool:
        """Offer a node's fixed bins, and say whether they are a packing."""
        if not (node.is_done and node.meets(self.root.rows)):
            return False
        if node.fixed_cost <= self.ledger.cost:
            self._latest = packing = node.packing()
            self.ledger.offer(packing)
        return True
