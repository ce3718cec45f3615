"""What the phases of one search share."""

import numpy as np

from vpsolver.backends import Backend
from vpsolver.problem.integers import Column, Packing
from vpsolver.problem.trimming import trim
from vpsolver.search.ledger import Ledger
from vpsolver.search.master.generation import Relaxed, relax
from vpsolver.search.master.proof import Proof
from vpsolver.search.master.restricted import Mark, Master
from vpsolver.search.node import Node
from vpsolver.search.pricing.choice import Pricer
from vpsolver.search.work import Work


class Search:
    """The ledger, the root node, the pricer, and the patterns that proved useful at the root."""

    def __init__(self, ledger: Ledger, backend: Backend, seed: int, graph_budget: float):
        self.ledger = ledger
        self.problem = ledger.problem
        self.root = Node.root(ledger.problem)
        self.backend = backend
        self.seed = seed
        self.random = np.random.default_rng(seed)
        self.pricer = Pricer(ledger, graph_budget)
        self.columns: list[Column] = []
        self.proof: Proof | None = None
        self.master: Master | None = None
        self.root_mark: Mark | None = None
        self._latest: Packing | None = None

    @property
    def starting_point(self) -> Packing | None:
        """A best packing. The latest is preferred, since dives leave their waste in few bins."""
        if self._latest is None or self.problem.cost(self._latest) > self.ledger.cost:
            return self.ledger.packing
        return trim(self.problem, self._latest)

    def new_master(self) -> Master:
        """Return a master problem at the root, with the known patterns."""
        master = Master(self.root, self.backend, self.ledger.clock)
        master.add([*self.columns, *(self.ledger.packing or ())])
        return master

    def root_master(self) -> Master:
        """Return the master problem in which the root is first solved: a kept one, or a new one."""
        self.master = self.master or self.new_master()
        return self.master

    def relax_exactly(self, master: Master) -> Work[Relaxed]:
        """Solve the root's relaxation to its optimum, and take its bound."""
        return relax(master, self.pricer, exactly=True, proof=self.proof, on_proof=self.note)

    def note(self, proof: Proof) -> None:
        """Take a bound for the root."""
        if self.proof is None or proof.bound > self.proof.bound:
            self.proof = proof
            self.ledger.prove(proof.rounded, proof.values)

    def offer(self, node: Node, packing: Packing) -> bool:
        """Offer a node's fixed bins with these, and say whether they met its demand and stock."""
        rest = node.fix(packing)
        if rest.demands.any() or (rest.most < 0).any():
            return False
        if rest.fixed_cost <= self.ledger.cost:
            self._latest = node.complete(packing) if node.joined else rest.fixed
            self.ledger.offer(self._latest)
        return True
