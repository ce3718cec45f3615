"""What a search can keep for the next one, when only the demands change."""

from dataclasses import replace

from vpsolver.backends import Backend
from vpsolver.problem.components import label_components
from vpsolver.problem.integers import Problem
from vpsolver.problem.presolve import presolve
from vpsolver.search.context import Request, Search
from vpsolver.search.ledger import Ledger
from vpsolver.search.master.restricted import Start
from vpsolver.support.exact import MAX_COUNT


class Memory:
    """A presolve that holds for any demands, and the last root's columns and basis."""

    def __init__(self, problem: Problem, graph_budget: float):
        packable = problem.options[problem.first_pieces[:-1]] >= 0
        endless = replace(problem, demands=MAX_COUNT * packable + problem.optional)
        self._presolved = None
        if problem.rule is None and packable.any() and label_components(endless).max() < 1:
            self._presolved = presolve(endless, merge=False, relaxing=True)
        self._graph_budget = graph_budget
        self._start: Start | None = None

    def resume(self, ledger: Ledger, seed: int, threads: int = 1) -> Search | None:
        """Return a search for the ledger's demands, or ``None`` if nothing can be kept for it."""
        if self._presolved is None:
            return None
        demands = ledger.problem.demands[[members[0] for members in self._presolved.members]]
        if not demands.any():
            return None
        problem = replace(self._presolved.problem, demands=demands)
        ledger.work_on(replace(self._presolved, original=ledger.problem, problem=problem))
        search = Search(ledger, Request(Backend(threads=threads), seed, self._graph_budget))
        search.start = self._start or search.start
        return search

    def keep(self, search: Search) -> None:
        """Keep the root's basis, if a search got as far as that."""
        if search.start.tight is not None:
            self._start = search.start
