"""Giving a small graph with fees to the back end, whose cuts on single arcs close many gaps."""

from vpsolver.pipeline.mip import IntegerProgram, solve_mip
from vpsolver.problem.features import ANY, Feature
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.root_flow import root_flow
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work

_MAX_ARCS = 30_000
"""On a larger graph the back end seldom gets further than the tree does."""

_WAIT = 800_000
"""The work that the tree has first. Most gaps close within it, far sooner than by the back end."""

_MAX_SECONDS = 60
"""The back end cannot take turns, so the other phases wait for it, but no longer than this."""

_TIME_SHARE = 0.75
"""The share of the time left that the back end gets at most. The rest is for the heuristics."""


def _run(search: Search) -> Work[None]:
    """Let the tree go first, and then solve the root's arc-flow model, if its graph is small."""
    root = search.root
    assert root.graph is not None
    if root.graph.num_arcs > _MAX_ARCS or not root.num_tags:
        return
    yield _WAIT
    seconds = min(_MAX_SECONDS, _TIME_SHARE * search.monitor.clock.remaining)
    solve_mip(IntegerProgram.of(root_flow(root)), search.incumbent, search.options, seconds)


INTEGER_PROGRAM = Heuristic(
    "integer program", _run, Stage.BESIDE_TREE, accepts=ANY, needs=Feature.ARC_FEES
)
