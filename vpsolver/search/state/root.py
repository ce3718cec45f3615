"""What holds in every node of one search: the problem, and what a rule or a model adds to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vpsolver.graph import Graph
from vpsolver.graph.rule_table import RuleTable
from vpsolver.problem.features import STANDARD, Feature, features_of
from vpsolver.problem.problem import Problem
from vpsolver.search.master.rows import NO_ROWS, Rows
from vpsolver.support.arrays import IntArray


@dataclass(frozen=True, eq=False)
class Root:
    """A problem as branch-and-price takes it. ``Root(problem)`` adds nothing to the problem.

    Rows and costs are stated over *elements*: the pieces, then the kinds, then the tags.

    Attributes
    ----------
    rows
        What a packing must satisfy beyond the demands and the stock.
    exact
        Whether a surplus is forbidden. If not, it is taken out of the packing afterwards.
    costs
        A cost for each element, on top of that of the kinds; or ``None`` if all costs are those of
        the kinds, and none is negative.
    graph, on_graph
        A graph of the patterns, if one is built already; and whether the patterns are just its
        paths, so that part of a pattern may be none.
    num_tags, tag_span
        The number of tags, and the most that they add to or take off one bin's cost.
    has_model_objective
        Whether the problem has a rule, but the objective is a model's and not the rule's cost.
    tables
        The table of the rule's states for each bin type, if they are all known.
    least_rule_costs
        For a rule without a graph: the least that it adds to each bin type, whose cost has that.
    least_bin_costs
        For a rule without a graph: the least cost of a bin that holds each item type, if known.
    """

    problem: Problem
    rows: Rows = NO_ROWS
    exact: bool = False
    costs: IntArray | None = None
    graph: Graph | None = None
    on_graph: bool = False
    num_tags: int = 0
    tag_span: int = 0
    has_model_objective: bool = False
    tables: Sequence[RuleTable] = ()
    least_rule_costs: IntArray | None = None
    least_bin_costs: IntArray | None = None

    @cached_property
    def num_elements(self) -> int:
        """The number of pieces, kinds and tags."""
        return self.problem.num_pieces + self.problem.num_kinds + self.num_tags

    @cached_property
    def objective_step(self) -> int:
        """What every cost is a multiple of. It may exceed 1 once presolve has dropped bin types."""
        element_costs = [] if self.costs is None else self.costs.tolist()
        return math.gcd(*self.problem.costs.tolist(), *element_costs) or 1

    @cached_property
    def max_bin_cost(self) -> int:
        """A bound on the absolute value of any one bin's cost."""
        problem = self.problem
        if self.costs is None:
            return int(problem.costs.max())
        piece_costs = np.abs(self.costs[: problem.num_pieces])
        kind_costs = np.abs(self.costs[problem.num_pieces :][: problem.num_kinds])
        dearest_first = np.sort(piece_costs * problem.max_copies[problem.items].astype(float))[::-1]
        contents = dearest_first[: problem.most_pieces].sum() + kind_costs.max() + self.tag_span
        return int(np.abs(problem.costs).max()) + math.ceil(float(contents))

    @cached_property
    def has_credits(self) -> bool:
        """Whether any element or kind costs less than nothing."""
        if self.costs is None:
            return False
        return bool(min(self.costs.min(), self.problem.costs.min()) < 0)

    @property
    def least_cost(self) -> int:
        """A lower bound on the cost of every packing, which has no more bins than copies."""
        if not self.has_credits:
            return 0
        num_copies: int = sum(self.problem.demands.tolist())
        return -self.max_bin_cost * num_copies

    @cached_property
    def features(self) -> Feature:
        """The problem's features, and those that a model or a rule has added."""
        features = features_of(self.problem)
        if len(self.rows):
            features |= Feature.ROWS
        if self.costs is not None:
            features |= Feature.CONTENT_COSTS
        if self.has_model_objective:
            features |= Feature.MODEL
        if self.on_graph:
            features |= Feature.FIXED_GRAPH
        if self.on_graph and self.tables:
            features |= Feature.ARC_FEES
        return features

    @property
    def is_standard(self) -> bool:
        """Whether any packing of the problem will do, and costs what its bins do."""
        return self.features in STANDARD

    @property
    def takes_parts(self) -> bool:
        """Whether a pattern is still one, at a known cost, when some copies are taken out."""
        rule = self.problem.rule
        if rule is None:
            return not self.on_graph
        return rule.rule.monotone and not (rule.has_costs or self.has_model_objective)
