"""The method ``"arcflow"``: the paper's integer program over the graph of one step."""

import math

from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.graph import build_within
from vpsolver.graph.budget import Budget
from vpsolver.pipeline.incumbent import Incumbent
from vpsolver.pipeline.lp import solve_lp
from vpsolver.pipeline.mip import IntegerProgram, solve_mip
from vpsolver.pipeline.options import SolveOptions
from vpsolver.reductions.arc_rows import graph_root
from vpsolver.reductions.rule_root import RuleRoot
from vpsolver.search.root_flow import root_flow
from vpsolver.support.exact import Exact


def solve_arcflow(incumbent: Incumbent, options: SolveOptions) -> None:
    """Solve the arc-flow model of an incumbent's problem with the back end."""
    flow, incumbent = build_flow(incumbent, options)
    with incumbent.monitor.phase("integer program"):
        solve_mip(IntegerProgram.of(flow), incumbent, options)


def relax_arcflow(incumbent: Incumbent, options: SolveOptions) -> Exact | float:
    """Return the value of the arc-flow model's relaxation, in the instance's units."""
    flow, incumbent = build_flow(incumbent, options)
    model = flow.relaxed(flow.model)
    lp = solve_lp(model, incumbent.problem, options.backend, incumbent.monitor.clock)
    return math.inf if lp is None else incumbent.bound_at_top(lp.value)


def build_flow(incumbent: Incumbent, options: SolveOptions) -> tuple[ArcFlow, Incumbent]:
    """Return the arc-flow model, and the incumbent whose costs its objective counts."""
    problem, monitor = incumbent.problem, incumbent.monitor
    with monitor.phase("graph"):
        graph = build_within(problem, options.step, Budget(options.graph_budget, monitor.clock))
        monitor.note_graph(graph)
    if problem.rule is None:
        return ArcFlow(problem, graph), incumbent
    root = graph_root(problem, graph)
    return root_flow(root), incumbent.below(RuleRoot(problem, root))
