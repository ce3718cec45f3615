"""What a search can keep for the next one, when only the demands change."""

from dataclasses import replace

from vpsolver.backends import Backend
from vpsolver.problem.parts import label_parts
from vpsolver.problem.presolve import presolve
from vpsolver.problem.problem import Problem
from vpsolver.search.components import COMPONENTS
from vpsolver.search.master.master import WarmStart
from vpsolver.search.state.bounds import Bounds
from vpsolver.search.state.search import Search, SolveOptions
from vpsolver.support.exact import MAX_COUNT


class Memory:
    """A presolve that holds for any demands, and the last root's columns and basis."""

    def __init__(self, problem: Problem, graph_budget: float):
        packable = problem.options[problem.first_pieces[:-1]] >= 0
        endless = replace(problem, demands=MAX_COUNT * packable + problem.optional)
        self._presolved = None
        if problem.rule is None and packable.any() and label_parts(endless).max() < 1:
            self._presolved = presolve(endless, merge=False, relaxing=True)
        self._graph_budget = graph_budget
        self._start: WarmStart | None = None

    def resume(
        self, bounds: Bounds, seed: int = 0, threads: int = 1, *, relaxing: bool = False
    ) -> Search | None:
        """Return a search for the new demands, or ``None`` if nothing can be kept for it."""
        if self._presolved is None:
            return None
        demands = bounds.problem.demands[[members[0] for members in self._presolved.members]]
        if not demands.any():
            return None
        problem = replace(self._presolved.problem, demands=demands)
        presolved = replace(self._presolved, original=bounds.problem, problem=problem)
        bounds.work_on(presolved if relaxing else presolved.with_stock_as_cutoff())
        search = Search(
            bounds, SolveOptions(Backend(threads=threads), COMPONENTS, seed, self._graph_budget)
        )
        search.start = self._start or search.start
        return search

    def keep(self, search: Search) -> None:
        """Keep the root's basis, if a search got as far as that."""
        if search.start.tight is not None:
            self._start = search.start
