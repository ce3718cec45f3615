"""The way from a rule to a search: a first packing, and then as much of the rule as can be known.

| the rule | its patterns come from |
| --- | --- |
| has a graph that is small enough | that graph |
| has no costs, or is `monotone`, or all its states can be listed | the beam of labels |
| is none of these | a larger graph, or else the local search alone, with no bound |
"""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import zip_longest

import numpy as np

from vpsolver.drivers.fees import FEE_PROGRAM, fee_root
from vpsolver.drivers.translation import rule_root
from vpsolver.errors import GraphTooLargeError, InputError
from vpsolver.graph import Graph, state_graph
from vpsolver.graph.budget import Budget
from vpsolver.graph.rule_table import RuleTable
from vpsolver.problem.postsolve import rule_cost
from vpsolver.problem.problem import Column, Packing, Problem
from vpsolver.problem.scaling import common_unit
from vpsolver.search.branch_and_price import open_search
from vpsolver.search.heuristics.rule_bins import UNFINISHED, RuleBins
from vpsolver.search.heuristics.rule_greedy import demanding_first, fill_by_rule
from vpsolver.search.heuristics.rule_search import RULE_SEARCH, improve
from vpsolver.search.state.bounds import Bounds
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root
from vpsolver.search.state.scheduler import Phase, run, up_to
from vpsolver.search.state.search import Search, SolveOptions
from vpsolver.search.state.work import Work
from vpsolver.support.clock import DeadlineError
from vpsolver.support.exact import Exact, simplest

_logger = logging.getLogger("vpsolver")

_NO_BOUND = (
    "There is no bound, since %s. Any state that was not visited might be a bargain, unless the "
    "rule promises monotone=True."
)

_MAX_LABELS = 5_000_000
"""A graph that heads for more labels takes longer to build and to price than it saves."""

_MAX_TABLES, _MAX_LISTED = 16, 5_000_000
"""The most bin types for which a rule's states are listed, and each list's budget of labels."""

_FIRST_WORK, _PATIENCE = 1_000_000, 20_000
"""The local search's work before a large graph is tried. Where it is alone and has no time
limit, it ends after as much more, and the second for each copy, have brought nothing."""

_FEW, _REACH = 500, 20
"""With more item types than the first, neighbours in the order cost much the same. So a second
packing picks the largest of so many."""

_HEADROOM, _FINEST = 4, 2**30
"""Without a graph, costs count up to so many times the highest seen, and in so many units."""


def open_rule_search(options: SolveOptions, bounds: Bounds) -> Search | None:
    """Return the search of a problem with a rule, or ``None`` if the local search had to do."""
    assert bounds.problem.rule is not None
    if bounds.problem.rule.rule.monotone and bounds.upper >= 0:
        bounds.prove(0)
    try:
        return _open(options, bounds)
    except DeadlineError:
        if bounds.lower == -math.inf:
            _logger.warning(_NO_BOUND, "the time ran out before every state was visited")
        raise


def _open(options: SolveOptions, bounds: Bounds) -> Search | None:
    order, budget = (
        demanding_first(bounds.problem, bounds.clock),
        Budget(options.graph_budget, bounds.clock),
    )
    problem, bins = _ordered(bounds.problem, order), RuleBins(bounds.problem, budget)
    assert problem.rule is not None
    first: Packing = Counter()

    def pack() -> Work[None]:
        is_long = len(order) > _FEW and bins.problem.rule and bins.problem.rule.has_costs
        for reach in (1, _REACH) if is_long else (1,):
            first.clear()
            first.update((yield from fill_by_rule(bins, order, reach)))
            costs = (rule_cost(bins.problem, column) for column in problem.bins_of(first))
            if Node.first(Root(problem)).fix_packing(first).is_done and None not in costs:
                bounds.offer_plain(first.copy())

    run(bounds, Phase("greedy", pack()))
    graph, tables, trouble = _explore(problem, options, bounds, len(bins.extras) > 1)
    if graph is None and problem.rule.has_costs and not (tables or problem.rule.rule.monotone):
        work = improve(bounds, bins, first, np.random.default_rng(options.seed))
        run(bounds, Phase("annealing", up_to(_FIRST_WORK, work)))
        try:
            tables = _tables(problem, options, bounds, math.inf)
            graph = None if tables else _build(problem, options, bounds, math.inf, None)
        except GraphTooLargeError as error:
            _logger.warning(_NO_BOUND, error)
            with suppress(DeadlineError):
                run(bounds, Phase("annealing", _until_stale(bounds, work, problem)))
            return None
    if graph is None:
        _logger.warning("The rule's patterns are sought on demand, which is slower: %s.", trouble)
        search = open_search(bounds, options, _graphless_root(problem, bins, tables))
    else:
        with bounds.phase("graph"):
            root = fee_root(problem, graph, bounds.clock) if tables else rule_root(problem, graph)
        if tables and RULE_SEARCH in options.components:
            options = replace(options, components=(*options.components, FEE_PROGRAM))
        search = open_search(bounds, options, root)
    assert search is not None
    search.hints.rule_start = bins, first
    return search


def relaxed_root(options: SolveOptions, bounds: Bounds) -> Root:
    """Return a root that has the rule's very costs, and its graph if it needs one."""
    problem = _ordered(bounds.problem, demanding_first(bounds.problem, bounds.clock))
    assert problem.rule is not None
    graph, tables, _ = _explore(problem, options, bounds, problem.rule.has_costs)
    if graph is None and not problem.rule.has_costs:
        return _graphless_root(problem, RuleBins(problem, Budget()), ())
    return rule_root(problem, graph or _build(problem, options, bounds, math.inf, tables or None))


def _ordered(problem: Problem, items: list[int]) -> Problem:
    assert problem.rule is not None
    if problem.rule.has_costs or problem.rule.rule.capacity is not None:
        return replace(problem, rule=problem.rule.ordered(items))
    return problem


def _explore(
    problem: Problem, options: SolveOptions, bounds: Bounds, costs_vary: bool
) -> tuple[Graph | None, Sequence[RuleTable], str]:
    """Return a small graph or ``None``; the tables that it is of, or else any; and what failed."""
    assert problem.rule is not None
    tables: Sequence[RuleTable] = ()
    rule, trouble = problem.rule.rule, ""
    has_offsets = costs_vary or rule.capacity is not None or rule.add_cost is not None
    is_exact = state_graph.has_exact_table(problem)
    for by_table in (True, False) if has_offsets and is_exact else (False, True):
        try:
            if not by_table:
                return _build(problem, options, bounds, _MAX_LABELS, None), (), ""
            if has_offsets or problem.rule.has_costs:
                tables = _tables(problem, options, bounds, _MAX_LISTED)
            # Where few states have merged, nearly every arc would have a cost of its own.
            if tables and max(len(table.costs) for table in tables) <= 2 * problem.num_pieces + 50:
                return _build(problem, options, bounds, _MAX_LABELS, tables), tables, ""
        except GraphTooLargeError as error:
            trouble = str(error)
            if by_table and tables:
                break
    return None, tables, trouble


def _tables(
    problem: Problem, options: SolveOptions, bounds: Bounds, max_labels: float
) -> Sequence[RuleTable]:
    """Return the table of each bin type, or none if the rule's states are too many."""
    # A table that asks about bins that cannot occur may make the rule raise.
    spared = GraphTooLargeError, *[InputError] * (not state_graph.has_exact_table(problem))
    with bounds.phase("graph"), suppress(*spared):
        if problem.num_bin_types <= _MAX_TABLES:
            budget = Budget(options.graph_budget, bounds.clock, max_labels)
            return state_graph.rule_tables(problem, budget)
    return ()


def _build(
    problem: Problem,
    options: SolveOptions,
    bounds: Bounds,
    max_labels: float,
    tables: Sequence[RuleTable] | None,
) -> Graph:
    assert problem.rule is not None
    with bounds.phase("graph"):
        budget = Budget(options.graph_budget, bounds.clock, max_labels)
        if tables or problem.rule.rule.add_cost is not None:
            graph = state_graph.build_by_type(problem, 4, budget, tables)
        else:
            graph = state_graph.build_one(problem, 4, budget)
        bounds.note_graph(graph)
    return graph


def _graphless_root(problem: Problem, bins: RuleBins, tables: Sequence[RuleTable]) -> Root:
    """Return the root whose one tag counts what a bin costs beyond the least of its type.

    Costs are rounded down to a unit, and cut off at a limit. So its bounds hold whatever an
    unvisited state costs, and they are the best ones if no state needs either.
    """
    rule = problem.rule
    assert rule is not None
    root = Root(problem, exact=not rule.rule.monotone, tables=tables)
    if not rule.has_costs:
        return root
    known = [table.least_costs() for table in tables] or _costs_alone(problem, bins)
    least = [min(own.values(), default=0) for own in known]
    costs = [cost * problem.cost_unit for cost in problem.costs.tolist()]
    seen = [*bins.extras, *least]
    span = _HEADROOM * (max(seen) - min(seen) + max(costs)) or 1
    unit = common_unit([problem.cost_unit, *seen, *(table.unit for table in tables)])
    if span > unit * _FINEST and not tables:
        unit = simplest(Fraction(problem.cost_unit) / math.ceil(problem.cost_unit * _FINEST / span))
    whole = [(cost + extra) // unit for cost, extra in zip_longest(costs, least, fillvalue=0)]
    problem = replace(problem, costs=np.array(whole, np.int64), cost_unit=unit)
    tag = np.append(np.zeros(problem.num_pieces + problem.num_kinds, np.int64), 1)
    root = replace(root, problem=problem, costs=tag, num_tags=1, tag_span=math.ceil(span / unit))
    root = replace(
        root,
        least_rule_costs=np.array(
            [new - cost // unit for new, cost in zip(whole, costs, strict=True)]
        ),
    )
    if min(whole) < 0:
        return root
    totals = np.full(problem.num_pieces, max(whole) + root.tag_span)
    for cost, own in zip(costs, known, strict=False):
        for piece, extra in own.items():
            totals[piece] = min(int(totals[piece]), (cost + extra) // unit)
    return replace(root, least_bin_costs=np.minimum.reduceat(totals, problem.first_pieces[:-1]))


def _costs_alone(problem: Problem, bins: RuleBins) -> list[dict[int, Exact]]:
    """Return for each bin type what the rule adds for a piece alone, if it allows that."""
    is_wanted = problem.demands[problem.items] > 0
    return [
        {
            piece: rule_cost(problem, Column(kind, ((piece, 1),))) or 0
            for piece in np.flatnonzero(problem.fitting(kind) & is_wanted).tolist()
            if bins.price(kind, (bins.ranks[piece],)) < UNFINISHED
        }
        for kind in range(problem.num_bin_types)
    ]


def _until_stale(bounds: Bounds, work: Work[None], problem: Problem) -> Work[None]:
    """Search to the time limit, or without one for as long as that pays."""
    patience = _FIRST_WORK + _PATIENCE * min(problem.demands.sum(dtype=float), 1000)
    before: float | None = None
    while before != bounds.upper or bounds.clock.left < math.inf:
        before = bounds.upper
        yield from up_to(patience, work)
