"""What a search can keep for the next one, when only the demands change."""

from dataclasses import replace

import numpy as np

from vpsolver.backends import Backend
from vpsolver.problem.integers import Problem
from vpsolver.problem.presolve import presolve
from vpsolver.search.context import Search
from vpsolver.search.ledger import Ledger
from vpsolver.search.master.restricted import Start
from vpsolver.support.exact import MAX_COUNT


class Memory:
    """A presolve that holds for any demands, and the last root's columns and basis."""

    def __init__(self, problem: Problem, graph_budget: float):
        endless = replace(problem, demands=np.full(problem.num_items, MAX_COUNT))
        self._presolved = presolve(endless, merge=False) if problem.num_items else None
        self._graph_budget = graph_budget
        self._start: Start | None = None

    def resume(self, ledger: Ledger, seed: int, threads: int = 1) -> Search | None:
        """Return a search for the ledger's demands, or ``None`` if nothing can be kept for it."""
        if self._presolved is None:
            return None
        problem = replace(self._presolved.problem, demands=ledger.problem.demands)
        ledger.work_on(replace(self._presolved, original=ledger.problem, problem=problem))
        search = Search(ledger, Backend(), seed, self._graph_budget, threads)
        search.start = self._start or search.start
        return search

    def keep(self, search: Search) -> None:
        """Keep the root's basis, if a search got as far as that."""
        if search.start.tight is not None:
            self._start = search.start
