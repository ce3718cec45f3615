"""Making a node smaller: by reduced costs, and by what a complete pool forces."""

from dataclasses import replace

import numpy as np

from vpsolver.search.branching.candidate import Branch
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import WarmStart
from vpsolver.search.master.solution import LPSolution, Pool
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import ARRAY_ENTRIES, Work
from vpsolver.support.arrays import BoolArray


def fix_by_reduced_cost(lp: LPSolution, cutoff: int | float) -> LPSolution:
    """Drop the columns and numbers of bins that no packing below a cutoff has, and idle cuts."""
    safe_bound, pool, node, start = lp.safe_bound, lp.pool, lp.node, lp.start
    if safe_bound is None:
        return lp
    node = safe_bound.narrowed(node, cutoff)
    if pool.is_complete:
        pool = Pool(
            pool.columns.take(safe_bound.within(pool.columns, cutoff)), min(cutoff, pool.cutoff)
        )
        start = start.take(safe_bound.within(start.columns, cutoff))
        if start.tight is not None and (cuts := node.rows.cuts).any():
            node = replace(node, rows=node.rows.take(~cuts | np.isin(node.rows.names, start.tight)))
    return replace(lp, node=node, pool=pool, start=start)


def absorb(
    node: Node, start: WarmStart, pool: Pool, branch: Branch, up: bool
) -> tuple[Node, WarmStart, Pool]:
    """Where the last branch only forbids columns of a complete pool, drop those and its row."""
    if not branch.copies:
        return node, start, pool
    problem, last = node.problem, np.arange(len(node.rows)) == len(node.rows) - 1
    row = node.rows.take(last)
    # If some bin must hold an item type's only copy beside certain others, no other bin can.
    items = [problem.items[element] for element in branch.elements if element < problem.num_pieces]
    lone = np.zeros(node.num_elements, np.int64)
    lone[: problem.num_pieces] = np.isin(problem.items, [i for i in items if node.demands[i] == 1])
    if row.rhs[0] != up or (up and not lone.any()):
        return node, start, pool

    def allowed(columns: Columns) -> BoolArray:
        entries = np.zeros(len(columns), np.int64)
        row.add_to(entries, columns, np.ones(1, np.int64), node.num_elements)
        kept: BoolArray = (entries > 0) | (columns.totals(lone) == 0) if up else entries == 0
        return kept

    pool = replace(pool, columns=pool.columns.take(allowed(pool.columns)))
    return replace(node, rows=node.rows.take(~last)), start.take(allowed(start.columns)), pool


def fix_singletons(node: Node, pool: Pool) -> Work[tuple[Node, Pool]]:
    """Fill the bins that are the only way in a complete pool to pack some item type."""
    problem = node.problem
    while node.demands.min() >= 0:
        starts, elements, copies = pool.columns.lists
        counts = np.bincount(elements, minlength=node.num_elements)[: problem.num_pieces]
        alone = np.zeros(node.num_elements, bool)
        alone[: problem.num_pieces] = (np.bincount(problem.items, counts) == 1)[problem.items]
        if not alone.any():
            break
        places = np.flatnonzero(alone[elements])
        owners, firsts = np.unique(
            np.searchsorted(starts, places, side="right") - 1, return_index=True
        )
        needed = -(-node.demands[problem.items[elements[places[firsts]]]] // copies[places[firsts]])
        node = node.fix(pool.columns.take(owners), needed.tolist())
        yield ARRAY_ENTRIES(pool.columns.size)
        pool = pool.at(node)
    return node, pool
