"""Trying to build a rule's graph, or at least the tables of its states, within the limits."""

import math
from collections.abc import Sequence

from vpsolver.errors import GraphTooLargeError, InputError
from vpsolver.graph import Graph, state_graph
from vpsolver.graph.budget import Budget
from vpsolver.graph.rule_table import RuleTable
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.options import SolveOptions
from vpsolver.problem.problem import Problem


class RuleGraphs:
    """The attempts to build the graph of a problem with a rule.

    A graph is built from the rule's own states, or *by tables*. A table merges the states that
    differ only in a cost so far or a capacity, which then stand on the arcs.

    Attributes
    ----------
    tables
        The table of each bin type if the latest graph is built by them; without a graph, if they
        are known.
    obstacle
        Why the latest graph was given up.
    """

    def __init__(self, problem: Problem, options: SolveOptions, monitor: Monitor):
        assert problem.rule is not None
        self.tables: Sequence[RuleTable] = ()
        self.obstacle = ""
        self._problem = problem
        self._rule = problem.rule
        self._monitor = monitor
        self._mebibytes = options.graph_budget
        self._parameters = options.parameters.rules

    def small_graph(self, *, costs_vary: bool) -> Graph | None:
        """Return a graph that is small enough to pay for itself, if either way gives one."""
        rule = self._rule.rule
        states_may_merge = costs_vary or rule.capacity is not None or rule.add_cost is not None
        max_labels = self._parameters.max_graph_labels
        if states_may_merge and state_graph.has_exact_table(self._problem):
            if self._has_few_costs(self.list_states(self._parameters.max_table_labels)):
                return self._try_to_build(max_labels, self.tables)
            return self._try_to_build(max_labels, ())

        graph = self._try_to_build(max_labels, ())
        if graph is None and (states_may_merge or self._rule.has_costs):
            tables = self.list_states(self._parameters.max_table_labels)
            if self._has_few_costs(tables):
                graph = self._try_to_build(max_labels, tables)
        return graph

    def any_graph(self) -> Graph:
        """Return a graph of any size within the memory budget, or raise `GraphTooLargeError`."""
        return self._build(math.inf, self.tables)

    def list_states(self, max_labels: float) -> Sequence[RuleTable]:
        """Set and return `tables`, which stay empty if the rule has too many states."""
        self.tables = ()
        with self._monitor.phase("graph"):
            if self._problem.num_bin_types > self._parameters.max_tables:
                return self.tables
            try:
                self.tables = state_graph.rule_tables(self._problem, self._budget(max_labels))
            except GraphTooLargeError:
                pass
            except InputError:
                # A table that asks about bins that cannot occur may make the rule raise.
                if state_graph.has_exact_table(self._problem):
                    raise
        return self.tables

    def _has_few_costs(self, tables: Sequence[RuleTable]) -> bool:
        """Say whether many states have merged. If not, nearly every arc has a cost of its own."""
        most = 2 * self._problem.num_pieces + 50
        return bool(tables) and all(len(table.costs) <= most for table in tables)

    def _try_to_build(self, max_labels: float, tables: Sequence[RuleTable]) -> Graph | None:
        try:
            return self._build(max_labels, tables)
        except GraphTooLargeError as error:
            self.obstacle = str(error)
            return None

    def _build(self, max_labels: float, tables: Sequence[RuleTable]) -> Graph:
        budget = self._budget(max_labels)
        with self._monitor.phase("graph"):
            if tables or self._rule.rule.add_cost is not None:
                graph = state_graph.build_by_type(self._problem, 4, budget, tables or None)
            else:
                graph = state_graph.build_one(self._problem, 4, budget)
            self._monitor.note_graph(graph)
        self.tables = tables
        return graph

    def _budget(self, max_labels: float) -> Budget:
        return Budget(self._mebibytes, self._monitor.clock, max_labels)
