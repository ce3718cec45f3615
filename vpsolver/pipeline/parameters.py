"""The tuned limits that decide which route a solve takes.

Users do not set these. Tests lower them to force a route on a small instance, and benchmarks vary
them to measure one. A constant that only one function needs stays beside that function.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class RuleParameters:
    """How much of a rule is explored before its patterns are sought on demand.

    Attributes
    ----------
    max_graph_labels
        A graph that heads for more labels takes longer to build and to price than it saves.
    max_tables, max_table_labels
        The most bin types for which the rule's states are listed, and the labels for each list.
    first_search_work
        The work of the local search before a large graph is tried. More gives a better packing if
        time runs out in the building, and delays the bound.
    stale_work_per_copy
        With neither a graph nor a time limit, the local search stops after `first_search_work`,
        and this much for each copy, with no improvement.
    many_items
        With more item types, neighbours in the order cost much the same, so a second greedy packing
        that looks further ahead is worth its time.
    """

    max_graph_labels: float = 5_000_000
    max_tables: int = 16
    max_table_labels: float = 5_000_000
    first_search_work: float = 1_000_000
    stale_work_per_copy: float = 20_000
    many_items: int = 500


@dataclass(frozen=True)
class GoalParameters:
    """How far the exact searches for a goal go.

    Attributes
    ----------
    max_patterns
        The most patterns to list. With more, that takes long and the integer program seldom ends.
    program_seconds
        Without a time limit, the seconds for all the integer programs of one goal. Most that end at
        all do so sooner, and one that counts patterns can run for days on a handful of item types.
    max_frequency_steps
        The steps for trying every frequency of a few patterns. These take a few seconds.
    max_frequency_depth
        The most item types times patterns for that. It recurses so deep, and would not end anyway.
    """

    max_patterns: int = 20_000
    program_seconds: float = 10
    max_frequency_steps: int = 3_000_000
    max_frequency_depth: int = 300


@dataclass(frozen=True)
class Parameters:
    """The tuned limits of one solve.

    Attributes
    ----------
    min_barrier_rows, max_barrier_rows
        With fewer rows the simplex method is quicker, and with more a barrier step takes too long.
    max_root_patterns, max_node_patterns
        The most patterns to list at the root and below it. A longer list allows cuts sooner, but
        each later node looks at all of it several times.
    max_open_entries
        With more entries than this in the open nodes' columns, 240 MB, the tree goes depth first.
    dive_small, dive_stride
        Of the patterns in use beyond the first number, a dive fixes one in so many at once. Bolder
        steps save solves of a large relaxation, and meet more dead ends.
    """

    min_barrier_rows: int = 30
    max_barrier_rows: int = 2000
    max_root_patterns: int = 100_000
    max_node_patterns: int = 20_000
    max_open_entries: int = 20_000_000
    dive_small: int = 100
    dive_stride: int = 6
    rules: RuleParameters = RuleParameters()
    goals: GoalParameters = GoalParameters()
