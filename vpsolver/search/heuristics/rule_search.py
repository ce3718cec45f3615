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
"""The most copies in play. More allow smaller savings, and make each annealing longer."""

_MOVES = 200
"""The moves of the shortest annealing, for each copy. More cool better, and restart less often."""

_EJECTIONS = 2
"""The steps of the shortest ejection, for each copy. More leave the annealing less of the time."""

_FAVOUR = 16
"""Without a graph the relaxation is slow, so this search has this many times its usual share."""


def improve(
    incumbent: Incumbent, bins: RuleBins, first: Packing, random: np.random.Generator
) -> Work[None]:
    """Improve the best packing for ever, or mend the attempt `first` while there is none.

    Ejection and annealing take turns. Both start anew whenever the incumbent has changed.
    """
    problem = bins.problem
    assert problem.rule is not None
    draws = Random(int(random.integers(2**62)))
    known = None
    searchers = None
    num_copies = 0
    for attempt in count(1):
        if searchers is None or incumbent.packing is not known:
            known = incumbent.packing
            if known is None and problem.demands.sum(dtype=float) > _MAX_COPIES:
                yield IDLE
                continue
            subpacking = Subpacking(problem, known or first, _MAX_COPIES, random)
            num_copies = len(subpacking.start.pieces)
            yield PYTHON_STEPS(20 * num_copies)
            if not num_copies:
                continue
            searchers = Annealer(bins, subpacking, draws), Ejector(bins, subpacking, draws)
        annealer, ejector = searchers
        effort = num_copies * luby(attempt)
        num_moves = _MOVES * effort
        # Where the rule has costs of its own, one bin less is seldom the way to a cheaper packing.
        if ejector.is_sound and (known is None or not problem.rule.has_costs):
            found = yield from ejector.save_a_bin(_EJECTIONS * effort)
            if found:
                incumbent.offer_exact(found)
            num_moves //= 4
        if incumbent.packing is known:
            yield from annealer.anneal(num_moves, incumbent.offer_exact)


def _run(search: Search) -> Work[None]:
    """Go on improving from where the rule's root left off, beside the rest of the search."""
    yield DELAY
    if search.hints.rule_start is None:
        return
    bins, first = search.hints.rule_start
    work = improve(search.incumbent, bins, first, search.random)
    if search.root.on_graph:
        yield from while_it_pays(search.incumbent, work)
    else:
        for spent in work:
            yield spent / _FAVOUR


RULE_SEARCH = Heuristic(
    "annealing", _run, Stage.BESIDE_ROOT, share=0.25, accepts=~Feature.MODEL, needs=Feature.RULE
)
