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
    """Drop the columns and numbers of bins that no packing below `cutoff` has, and slack cuts."""
    safe_bound = lp.safe_bound
    if safe_bound is None:
        return lp
    node = safe_bound.fix_bin_counts(lp.node, cutoff)
    if not lp.pool.is_complete:
        return replace(lp, node=node)
    columns = lp.pool.columns.take(safe_bound.within(lp.pool.columns, cutoff))
    start = lp.start.take(safe_bound.within(lp.start.columns, cutoff))
    pool = Pool(columns, min(cutoff, lp.pool.cutoff))
    return replace(lp, node=without_slack_cuts(node, start), pool=pool, start=start)


def without_slack_cuts(node: Node, start: WarmStart) -> Node:
    """Return a node without the cuts whose slack is in the basis, which only slow the master."""
    is_cut = node.rows.cuts
    if start.tight is None or not is_cut.any():
        return node
    return replace(node, rows=node.rows.take(~is_cut | np.isin(node.rows.names, start.tight)))


def absorb(
    node: Node, start: WarmStart, pool: Pool, branch: Branch, up: bool
) -> tuple[Node, WarmStart, Pool]:
    """Where a node's last branch only forbids columns of a complete pool, drop those and its row.

    That is so if no bin may hold the branch's copies together; and if one bin must, and one of
    them is the last copy of its item type, which then goes into no other pattern.
    """
    if not branch.copies:
        return node, start, pool
    problem = node.problem
    is_last = np.arange(len(node.rows)) == len(node.rows) - 1
    row = node.rows.take(is_last)
    items = [problem.items[element] for element in branch.elements if element < problem.num_pieces]
    single_items = [item for item in items if node.demands[item] == 1]
    is_single = np.zeros(node.num_elements, np.int64)
    is_single[: problem.num_pieces] = np.isin(problem.items, single_items)
    if row.rhs[0] != up or (up and not single_items):
        return node, start, pool

    def allowed(columns: Columns) -> BoolArray:
        entries = np.zeros(len(columns), np.int64)
        row.add_to(entries, columns, np.ones(1, np.int64), node.num_elements)
        kept: BoolArray = entries == 0
        if up:
            kept = ~kept | (columns.totals(is_single) == 0)
        return kept

    node = replace(node, rows=node.rows.take(~is_last))
    pool = replace(pool, columns=pool.columns.take(allowed(pool.columns)))
    return node, start.take(allowed(start.columns)), pool


def fix_singletons(node: Node, pool: Pool) -> Work[tuple[Node, Pool]]:
    """Fill, for good, each column that is the only one in a complete pool with some item type."""
    problem = node.problem
    while node.demands.min() >= 0:
        starts, elements, copies = pool.columns.lists
        columns_by_piece = np.bincount(elements, minlength=node.num_elements)[: problem.num_pieces]
        columns_by_item = np.bincount(problem.items, columns_by_piece)
        is_singleton = np.zeros(node.num_elements, bool)
        is_singleton[: problem.num_pieces] = columns_by_item[problem.items] == 1
        if not is_singleton.any():
            break
        entries = np.flatnonzero(is_singleton[elements])
        owners = np.searchsorted(starts, entries, side="right") - 1
        owners, firsts = np.unique(owners, return_index=True)
        entries = entries[firsts]
        demands = node.demands[problem.items[elements[entries]]]
        num_bins = -(-demands // copies[entries])
        node = node.fix(pool.columns.take(owners), num_bins.tolist())
        yield ARRAY_ENTRIES(pool.columns.size)
        pool = pool.at(node)
    return node, pool
