"""Every component of branch-and-price. Those with the same interface are asked in this order."""

from vpsolver.problem.features import Component
from vpsolver.reductions import presolve, rule_root, slots, stock_cutoff
from vpsolver.search.branching import (
    bin_counts,
    ryan_foster,
    tag_sums,
    tags,
    type_sums,
    whole_pattern,
)
from vpsolver.search.heuristics import (
    count_dive,
    decimation,
    diving,
    exchange,
    greedy,
    integer_program,
    path_greedy,
    refilling,
    repacking,
    rule_search,
)
from vpsolver.search.lattice import root_group
from vpsolver.search.lower_bounds import bin_mix, cliques, dual_feasible, layers, volume, whole_bins
from vpsolver.search.pricing import beam, fixed_graph, knapsack, lazy_graph
from vpsolver.search.separators import remainders, subset_rows
from vpsolver.search.state import search
from vpsolver.search.tree import branch_and_bound, packing_policy, reduced_root

COMPONENTS: tuple[Component, ...] = (
    # Reductions.
    presolve.PRESOLVE,
    stock_cutoff.STOCK_CUTOFF,
    rule_root.RULE_ROOT,
    slots.SLOTS,
    # Bounds.
    volume.VOLUME,
    dual_feasible.DUAL_FEASIBLE,
    cliques.CLIQUES,
    layers.LAYERS,
    bin_mix.BIN_MIX,
    whole_bins.WHOLE_BINS,
    # Heuristics.
    greedy.GREEDY,
    path_greedy.PATH_GREEDY,
    exchange.EXCHANGING,
    repacking.REPACKING,
    refilling.REFILLING,
    rule_search.RULE_SEARCH,
    diving.FIRST_DIVE,
    diving.RANDOM_DIVES,
    count_dive.COUNT_DIVE,
    decimation.DECIMATION,
    root_group.GROUP,
    integer_program.INTEGER_PROGRAM,
    # Pricers.
    fixed_graph.FIXED_GRAPH,
    lazy_graph.LAZY_GRAPH,
    knapsack.KNAPSACK,
    beam.BEAM,
    # Separators.
    subset_rows.SUBSET_ROWS,
    remainders.REMAINDERS,
    # Branching rules.
    type_sums.TYPE_SUMS,
    bin_counts.BIN_COUNTS,
    tag_sums.TAG_SUMS,
    tags.TAGS,
    ryan_foster.PAIRS,
    whole_pattern.WHOLE_PATTERN,
    # Techniques of the master and the tree.
    search.BARRIER,
    search.DENSE_SIMPLEX,
    reduced_root.LITTLE_WASTE,
    packing_policy.ENUMERATION,
    branch_and_bound.STRONG_BRANCHING,
)

REQUIRED = (
    "presolve",
    "rule root",
    "fixed graph",
    "knapsack",
    "beam",
    "bin counts",
    "tags",
    "pairs",
    "whole pattern",
)
"""Without one of these components the search may not end in a proof. Any other can be left out."""

GILMORE_GOMORY = (
    *REQUIRED,
    "stock as cutoff",
    "whole bins",
    "path greedy",
    "first dive",
    "count dive",
    "group",
    "subset rows",
    "remainder cuts",
    "type sums",
    "barrier",
    "dense simplex",
    "little waste",
    "enumeration",
    "strong branching",
)
"""The components that the method ``"gilmore-gomory"`` uses."""
