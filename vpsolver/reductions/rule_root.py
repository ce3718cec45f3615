"""From a rule to a root: a first packing, and then as much of the rule as can be known.

| the rule | its patterns come from |
| --- | --- |
| has a graph that is small enough | that graph |
| has no costs, or is `monotone`, or all its states can be listed | the beam of labels |
| is none of these | a larger graph, or else the local search alone, with no bound |
"""

import math
from collections import Counter
from dataclasses import replace

from vpsolver.errors import GraphTooLargeError, VerificationError
from vpsolver.graph.budget import Budget
from vpsolver.pipeline.endings import SearchOver
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.options import SolveOptions
from vpsolver.problem.features import Feature
from vpsolver.problem.problem import Packing, Problem
from vpsolver.problem.rule_costs import FICKLE, full_cost, rule_cost, trim_by_rule
from vpsolver.problem.trimming import without_extras
from vpsolver.reductions.arc_rows import graph_root
from vpsolver.reductions.fee_cuts import fee_root
from vpsolver.reductions.graphless_root import graphless_root
from vpsolver.reductions.rule_graphs import RuleGraphs
from vpsolver.search.heuristics.rule_bins import RuleBins
from vpsolver.search.heuristics.rule_greedy import demanding_first, fill_by_rule
from vpsolver.search.heuristics.rule_search import improve
from vpsolver.search.interfaces import Reformulation, Stage
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root
from vpsolver.search.state.root_reduction import RootReduction
from vpsolver.search.state.scheduler import in_phase, up_to
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work
from vpsolver.support.exact import Exact

NO_BOUND = (
    "There is no bound, since %s. Any state that was not visited might be a bargain, unless the "
    "rule promises monotone=True."
)

_ON_DEMAND = "The rule's patterns are sought on demand, which is slower: %s."

_REACH = 20
"""A second greedy packing takes the largest of so many next item types. More fill bins better, but
mix item types that cost less apart."""


class RuleRoot(RootReduction):
    """A problem with a rule, as a root whose tags count what the rule adds to a bin's cost.

    The root's costs may be rounded down, so packings are priced by replaying the rule instead.
    """

    def cost(self, packing: Packing) -> int:
        """Return the replayed cost of a packing in the root's unit, rounded up."""
        cost = full_cost(self.original, packing) * self.original.cost_unit
        return -(-cost // self.problem.cost_unit)

    def evaluate(self, bins: Packing, cutoff: Exact | float) -> tuple[Packing, int]:
        """Return bins without their tags and surplus, and their replayed cost.

        Raises
        ------
        VerificationError
            If the bins are paths of the graph, whose costs the replay does not confirm.
        """
        plain = without_extras(self.original, bins)
        if self.root.on_graph:
            on_paths = Node.first(self.root).fix_packing(bins).fixed_cost
            if on_paths != self.cost(plain):
                raise VerificationError(f"the rule named a cost for each bin, {FICKLE}")
        packing = trim_by_rule(self.original, plain)
        return packing, self.cost(packing)


def exact_rule_root(problem: Problem, options: SolveOptions, monitor: Monitor) -> Root:
    """Return a root that has the rule's very costs, as a relaxation and a proof need.

    Raises
    ------
    GraphTooLargeError
        If the rule has costs, and its graph does not fit the budget.
    """
    assert problem.rule is not None
    has_costs = problem.rule.has_costs
    problem = _ordered(problem, demanding_first(problem, monitor.clock))
    graphs = RuleGraphs(problem, options, monitor)
    graph = graphs.small_graph(costs_vary=has_costs)
    if graph is None and not has_costs:
        return graphless_root(problem, RuleBins(problem, Budget()), ())
    return graph_root(problem, graph or graphs.any_graph())


def _apply(search: Search) -> Work[RuleRoot]:
    """Pack greedily, which shows whether the rule's costs vary, and then find the best root."""
    monitor, rule = search.monitor, search.problem.rule
    assert rule is not None
    order = demanding_first(search.problem, monitor.clock)
    problem = _ordered(search.problem, order)
    bins = RuleBins(search.problem, Budget(search.options.graph_budget, monitor.clock))
    first = yield from in_phase(monitor, "greedy", _pack_greedily(search, bins, order))
    search.hints.rule_start = bins, first

    graphs = RuleGraphs(problem, search.options, monitor)
    graph = graphs.small_graph(costs_vary=len(bins.extras) > 1)
    if graph is None and rule.has_costs and not (graphs.tables or rule.rule.monotone):
        # Only a visit to every state can give a bound, and that may take all the time there is.
        local_search = improve(search.incumbent, bins, first, search.random)
        first_work = search.options.parameters.rules.first_search_work
        yield from in_phase(monitor, "annealing", up_to(first_work, local_search))
        try:
            if not graphs.list_states(math.inf):
                graph = graphs.any_graph()
        except GraphTooLargeError as error:
            monitor.warn_once(NO_BOUND, error)
            yield from in_phase(monitor, "annealing", _until_stale(search, local_search))
            raise SearchOver from None

    if graph is None:
        monitor.warn_once(_ON_DEMAND, graphs.obstacle)
        return RuleRoot(search.problem, graphless_root(problem, bins, graphs.tables))
    with monitor.phase("graph"):
        if graphs.tables:
            root = replace(fee_root(problem, graph, monitor.clock), tables=graphs.tables)
        else:
            root = graph_root(problem, graph)
    return RuleRoot(search.problem, root)


def _ordered(problem: Problem, items: list[int]) -> Problem:
    """Return a problem whose rule takes the item types in this order, where that merges states."""
    assert problem.rule is not None
    if problem.rule.has_costs or problem.rule.rule.capacity is not None:
        return replace(problem, rule=problem.rule.ordered(items))
    return problem


def _pack_greedily(search: Search, bins: RuleBins, order: list[int]) -> Work[Packing]:
    """Offer each greedy attempt that is a packing, and return the last, whether it is or not."""
    problem = search.problem
    assert problem.rule is not None
    reaches = [1]
    if problem.rule.has_costs and len(order) > search.options.parameters.rules.many_items:
        reaches.append(_REACH)
    attempt: Packing = Counter()
    for reach in reaches:
        attempt = yield from fill_by_rule(bins, order, reach)
        costs = (rule_cost(problem, column) for column in problem.bins_of(attempt))
        if search.root_node.fix_packing(attempt).is_done and None not in costs:
            search.incumbent.offer_exact(attempt)
    return attempt


def _until_stale(search: Search, local_search: Work[None]) -> Work[None]:
    """Run the local search to the time limit, or without one for as long as it improves."""
    parameters = search.options.parameters.rules
    num_copies = min(search.root_node.num_copies, 1000)
    stretch = parameters.first_search_work + parameters.stale_work_per_copy * num_copies
    has_time_limit = search.monitor.clock.left < math.inf
    while True:
        before = search.incumbent.cost
        yield from up_to(stretch, local_search)
        if search.incumbent.cost == before and not has_time_limit:
            return


RULE_ROOT = Reformulation(
    "rule root", _apply, Stage.BEFORE_ROOT, accepts=~Feature.MODEL, needs=Feature.RULE
)
