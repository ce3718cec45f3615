"""What one search can keep for the next, when only the demands change."""

from dataclasses import replace

from vpsolver.pipeline.incumbent import Incumbent
from vpsolver.pipeline.options import SolveOptions
from vpsolver.problem.problem import Problem
from vpsolver.reductions.merged_types import Presolved
from vpsolver.reductions.parts import label_parts
from vpsolver.reductions.presolve import PRESOLVE, presolved
from vpsolver.search.branch_and_price import presolve, run_search
from vpsolver.search.master.master import WarmStart
from vpsolver.search.root_relaxation import relax_root_exactly
from vpsolver.search.state.search import Search, open_search
from vpsolver.support.exact import MAX_COUNT, Exact


class ResolverCache:
    """A presolve that holds for any demands, and the columns and basis of the latest root."""

    def __init__(self, problem: Problem):
        is_packable = problem.options[problem.first_pieces[:-1]] >= 0
        endless = replace(problem, demands=MAX_COUNT * is_packable + problem.optional)
        self._presolved: Presolved | None = None
        if problem.rule is None and is_packable.any() and label_parts(endless).max() < 1:
            self._presolved = presolved(endless, merge=False, relaxing=True)
        self._start: WarmStart | None = None

    def serves(self, problem: Problem) -> bool:
        """Say whether anything can be kept for the cached problem with new demands."""
        if self._presolved is None:
            return False
        return bool(problem.demands[self._presolved.first_items].any())

    def solve(self, incumbent: Incumbent, options: SolveOptions) -> None:
        """Run branch-and-price on a problem that the cache `serves`."""
        with incumbent.monitor.phase("presolve"):
            search = self._open(incumbent, options, relaxing=False)
        try:
            run_search(search)
        finally:
            self._keep(search)

    def relax(self, incumbent: Incumbent, options: SolveOptions) -> Exact | float:
        """Return the value of the relaxation of a problem that the cache `serves`."""
        search = self._open(incumbent, options, relaxing=True)
        value = relax_root_exactly(search)
        self._keep(search)
        return value

    def _open(self, incumbent: Incumbent, options: SolveOptions, *, relaxing: bool) -> Search:
        assert self._presolved is not None
        incumbent = incumbent.below(self._presolved.with_demands_of(incumbent.problem))
        others = tuple(each for each in options.components if each is not PRESOLVE)
        incumbent = presolve(incumbent, replace(options, components=others), relaxing=relaxing)
        search = open_search(incumbent, options)
        search.start = self._start or search.start
        return search

    def _keep(self, search: Search) -> None:
        """Keep the root's basis, if a search got as far as that."""
        if search.start.tight is not None:
            self._start = search.start
