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
from vpsolver.search.master.master import column_costs
from vpsolver.search.master.solution import LPSolution
from vpsolver.search.master.stop_rules import UntilOptimal
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import DELAY, IDLE, Work

_MAX_ROWS = 24
"""With more rows in the master, the group is nearly always too large for its table."""

_MAX_LISTED = 20_000
"""The most patterns. More cover a wider gap, but each is a column of Python's integers in every
node."""

_NARROWING = 8
"""A gap with too many patterns is divided by this. More fits sooner, and proves less."""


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
    is_solved = yield from tableau.solve_from(_basis(lp, len(columns)))
    if not is_solved:
        return

    tree = ExactTree(tableau)
    step = root.objective_step
    while tree.is_open:
        cutoff = incumbent.upper
        if cutoff < math.inf:
            cutoff = -(-cutoff // step)
        solution = yield from tree.step(cutoff)
        if solution:
            used = [variable for variable in solution if variable < len(columns)]
            counts = [solution[variable] for variable in used]
            search.offer(root.fix(columns.take(np.array(used, np.int64)), counts))
        # A packing with a pattern that is not listed costs at least `complete_below`.
        incumbent.prove(min(tree.bound * step, complete_below, incumbent.upper))


def _list_patterns(search: Search, lp: LPSolution) -> Work[tuple[Columns, int | float]]:
    """Return a list of patterns, and the cost below which every packing consists of those alone."""
    safe_bound = lp.safe_bound
    assert safe_bound is not None
    step = search.root.objective_step
    lower, cutoff = search.incumbent.lower, search.incumbent.upper
    while True:
        floors = safe_bound.floors(cutoff)
        columns = yield from search.pricing.enumerate(safe_bound, floors, _MAX_LISTED)
        if columns is not None:
            return columns, cutoff
        if not lower + step < cutoff < math.inf:
            return lp.start.columns, -math.inf
        cutoff = lower + max(step, (cutoff - lower) // _NARROWING)


def _tableau(lp: LPSolution, columns: Columns) -> ExactTableau:
    """Return the master over `columns` and then the slacks, with costs in objective steps."""
    node, rows = lp.node, lp.rows
    entry_rows, owners, entries = rows.entries(columns, node.num_elements)
    matrix = np.zeros((len(rows), len(columns)), np.int64)
    matrix[entry_rows, owners] = entries
    slacks = np.diag(-rows.senses)[:, rows.senses != 0]
    costs = column_costs(node, columns) // node.objective_step
    return ExactTableau(
        matrix=np.hstack([matrix, slacks]),
        rhs=rows.rhs.tolist(),
        costs=costs.tolist() + [0] * slacks.shape[1],
    )


def _basis(lp: LPSolution, num_patterns: int) -> list[int]:
    """Return the basis of `lp` as columns of its tableau, whose first patterns are the basic."""
    assert lp.start.tight is not None
    has_slack = lp.rows.senses != 0
    is_loose = ~lp.start.tight_among(lp.rows)[has_slack]
    slacks = num_patterns + np.flatnonzero(is_loose)
    return [*range(lp.start.num_basic), *slacks.tolist()]


GROUP = Heuristic("group", _run, Stage.BESIDE_TREE, accepts=ANY)
