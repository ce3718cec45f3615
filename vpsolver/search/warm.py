"""What a search can keep for the next one, when only the demands change."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from vpsolver.backends import Backend
from vpsolver.errors import GraphTooLargeError
from vpsolver.graph import direct
from vpsolver.graph.budget import Budget
from vpsolver.problem.integers import Problem
from vpsolver.problem.presolve import presolve
from vpsolver.search.context import Search
from vpsolver.search.ledger import Ledger
from vpsolver.search.master.restricted import Master
from vpsolver.search.pricing.paths import Paths
from vpsolver.support.exact import MAX_COUNT

_MAX_MIB = 64
"""Pricing on a larger graph is slower than pricing without one."""

_COLUMNS_PER_ITEM = 30


class Warm:
    """A presolve and a graph that hold for any demands, and the last root's columns and basis."""

    def __init__(self, problem: Problem, backend: Backend, graph_budget: float):
        endless = replace(problem, demands=np.full(problem.num_items, MAX_COUNT))
        self._presolved = presolve(endless, merge=False) if problem.num_items else None
        self._backend = backend
        self._paths: Paths | None = None
        self._master: Master | None = None
        if self._presolved is not None and self._presolved.problem.max_copies.max() < 10**6:
            with suppress(GraphTooLargeError):
                budget = Budget(min(graph_budget, _MAX_MIB))
                self._paths = Paths(direct.build(self._presolved.problem, 4, budget))

    def resume(self, ledger: Ledger, seed: int) -> Search | None:
        """Return a search for the ledger's demands, or ``None`` if nothing can be kept for it."""
        if self._presolved is None:
            return None
        problem = replace(self._presolved.problem, demands=ledger.problem.demands)
        ledger.work_on(replace(self._presolved, original=ledger.problem, problem=problem))
        search = Search(ledger, self._backend, seed, 0)
        if self._paths is not None:
            search.pricer.paths = self._paths
            ledger.note_graph(self._paths.graph)
        search.master, self._master = self._master, None
        if search.master is not None:
            search.master.clock = ledger.clock
            search.master.descend(search.root)
        return search

    def keep(self, search: Search) -> None:
        """Keep the master problem of a search that ended in good order, unless it is large."""
        master = search.master
        if (
            master is not None
            and len(master.columns) < 500 + _COLUMNS_PER_ITEM * search.problem.num_items
        ):
            if master.node is not search.root:
                assert search.root_mark is not None
                master.rewind(search.root_mark)
            self._master = master
