"""Local search under a rule. Its functions are Python's, so no kernel can call them."""

from itertools import count
from random import Random

import numpy as np

from vpsolver.pipeline.incumbent import Incumbent
from vpsolver.problem.features import Feature
from vpsolver.problem.problem import Packing
from vpsolver.search.heuristics.annealing import Annealer
from vpsolver.search.heuristics.ejection import Ejector
from vpsolver.search.heuristics.rule_bins import RuleBins
from vpsolver.search.heuristics.subpacking import Subpacking
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.state.scheduler import luby, while_it_pays
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import DELAY, IDLE, PYTHON_STEPS, Work

_MAX_COPIES = 10_000
"""The most copies in play."""

_MOVES, _EJECTIONS = 200, 2
"""For each copy, the moves of the shortest annealing and the steps of the shortest ejection."""

_FAVOUR = 16
"""Without a graph the relaxation is slow, so this search has so many times its usual share."""


def improve(
    incumbent: Incumbent, bins: RuleBins, first: Packing, random: np.random.Generator
) -> Work[None]:
    """Improve the best packing for ever, or mend a first attempt while there is none."""
    problem, draw = bins.problem, Random(int(random.integers(2**62)))
    assert problem.rule is not None
    known, searchers = None, None
    for attempt in count(1):
        if searchers is None or incumbent.packing is not known:
            packing = (known := incumbent.packing) or first
            if (problem.demands.sum(dtype=float) > _MAX_COPIES) and known is None:
                yield IDLE
                continue
            subpacking = Subpacking(problem, packing, _MAX_COPIES, random)
            yield PYTHON_STEPS(20 * (size := len(subpacking.start.pieces)))
            if not size:
                continue
            searchers = Annealer(bins, subpacking, draw), Ejector(bins, subpacking, draw)
        annealer, ejector = searchers
        # Where the rule has costs of its own, one bin less is seldom the way to a cheaper packing.
        counts_bins = ejector.is_sound and (known is None or not problem.rule.has_costs)
        if counts_bins and (
            found := (yield from ejector.save_a_bin(_EJECTIONS * size * luby(attempt)))
        ):
            incumbent.offer_exact(found)
        if incumbent.packing is known:
            num_moves = _MOVES * size * luby(attempt) // (4 if counts_bins else 1)
            yield from annealer.anneal(num_moves, incumbent.offer_exact)


def _run(search: Search) -> Work[None]:
    yield DELAY
    if (start := search.hints.rule_start) is not None:
        work = improve(search.incumbent, *start, search.random)
        yield from (
            while_it_pays(search.incumbent, work)
            if search.root.on_graph
            else (spent / _FAVOUR for spent in work)
        )


RULE_SEARCH = Heuristic(
    "annealing", _run, Stage.BESIDE_ROOT, 0.25, accepts=~Feature.MODEL, needs=Feature.RULE
)
