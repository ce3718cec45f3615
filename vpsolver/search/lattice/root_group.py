"""The root as a small integer program, solved by correcting the solution of its relaxation.

With large demands, many solutions of the relaxation may cost the same. A branch then only moves a
fraction on to the next of them, and the tree grows with the demands. This search does not.
"""

import math

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.lattice.exact_tree import ExactTree
from vpsolver.search.lattice.tableau import ExactTableau
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.solution import LPSolution
from vpsolver.search.master.stop_rules import UntilOptimal
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import DELAY, IDLE, Work

_MAX_ROWS = 24
"""With more rows in the master, the group is nearly always too large for its table."""

_MAX_LISTED = 20_000
"""The most patterns. Each is a column of Python's integers, in every node."""

_NARROWING = 8
"""Where a gap has too many patterns, it is divided by this."""


def _run(search: Search) -> Work[None]:
    incumbent = search.incumbent
    if len(search.root_lp.rows) > _MAX_ROWS:
        return
    yield DELAY
    lp = yield from search.relax(search.root_node, search.start, search.pool, UntilOptimal())
    if lp.safe_bound is None or lp.value == math.inf:
        return
    while True:
        tried = incumbent.upper
        yield from _solve(search, lp)
        while incumbent.upper == tried:  # A narrower gap has fewer patterns and fewer remainders.
            yield IDLE


def _solve(search: Search, lp: LPSolution) -> Work[None]:
    """Offer the best packing of the listed patterns, and prove the bound that they give."""
    incumbent, root = search.incumbent, search.root_node
    listed, complete_below = yield from _list_patterns(search, lp)
    basic = lp.start.columns.take(np.arange(lp.start.num_basic))
    columns = Columns.join([basic, listed])
    tableau = _tableau(lp, columns)
    assert lp.start.tight is not None
    is_loose = ~np.isin(lp.rows.names, lp.start.tight)[lp.rows.senses != 0]
    slacks = len(columns) + np.flatnonzero(is_loose)
    if not (yield from tableau.solve_from([*range(len(basic)), *slacks.tolist()])):
        return
    tree, step = ExactTree(tableau), root.objective_step
    while tree.is_open:
        cutoff = incumbent.upper if incumbent.upper == math.inf else -(-incumbent.upper // step)
        if solution := (yield from tree.step(cutoff)):
            used = [variable for variable in solution if variable < len(columns)]
            counts = [solution[variable] for variable in used]
            search.offer(root.fix(columns.take(np.array(used, np.int64)), counts))
        incumbent.prove(min(tree.bound * step, complete_below, incumbent.upper))


def _list_patterns(search: Search, lp: LPSolution) -> Work[tuple[Columns, int | float]]:
    """Return some patterns, and the cost below which every packing consists of those alone."""
    found, lower, cutoff = lp.safe_bound, search.incumbent.lower, search.incumbent.upper
    assert found is not None
    while True:
        columns = yield from search.pricing.enumerate(found, found.floors(cutoff), _MAX_LISTED)
        if columns is not None:
            return columns, cutoff
        if not lower + search.root.objective_step < cutoff < math.inf:
            return lp.start.columns, -math.inf
        cutoff = lower + max(search.root.objective_step, (cutoff - lower) // _NARROWING)


def _tableau(lp: LPSolution, columns: Columns) -> ExactTableau:
    """Return the master over some patterns and then the slacks, with costs in objective steps."""
    node, rows = lp.node, lp.rows
    places, owners, entries = rows.entries(columns, node.num_elements)
    matrix = np.zeros((len(rows), len(columns)), np.int64)
    matrix[places, owners] = entries
    slacks = np.diag(-rows.senses)[:, rows.senses != 0]
    costs = node.problem.costs[columns.kinds]
    if node.root.costs is not None:
        costs = costs + columns.totals(node.root.costs)
    costs = costs // node.objective_step
    return ExactTableau(
        np.hstack([matrix, slacks]), rows.rhs.tolist(), costs.tolist() + [0] * slacks.shape[1]
    )


GROUP = Heuristic("group", _run, Stage.BESIDE_TREE, accepts=ANY)
