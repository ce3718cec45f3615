"""Making a node smaller: by reduced costs, and by what a complete pool forces."""

from dataclasses import replace

import numpy as np

from vpsolver.problem.integers import BoolArray
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.relaxed import Pool, Relaxed
from vpsolver.search.master.restricted import Start
from vpsolver.search.node import Node
from vpsolver.search.tree.branching import Branch
from vpsolver.search.work import Work


def narrow(relaxed: Relaxed, ceiling: int | float) -> Relaxed:
    """Drop the columns and numbers of bins that no packing below a ceiling has, and idle cuts."""
    proof, pool, node, start = relaxed.proof, relaxed.pool, relaxed.node, relaxed.start
    if proof is None:
        return relaxed
    node = proof.narrowed(node, ceiling)
    if pool.is_complete:
        pool = Pool(
            pool.columns.take(proof.within(pool.columns, ceiling)), min(ceiling, pool.ceiling)
        )
        start = start.take(proof.within(start.columns, ceiling))
        if start.tight is not None and (cuts := node.rows.cuts).any():
            node = replace(node, rows=node.rows.take(~cuts | np.isin(node.rows.names, start.tight)))
    return replace(relaxed, node=node, pool=pool, start=start)


def absorb(
    node: Node, start: Start, pool: Pool, branch: Branch, up: bool
) -> tuple[Node, Start, Pool]:
    """Where the last branch only forbids columns of a complete pool, drop those and its row."""
    if not branch.copies:
        return node, start, pool
    problem, last = node.problem, np.arange(len(node.rows)) == len(node.rows) - 1
    row = node.rows.take(last)
    # If some bin must hold an item type's only copy in a certain company, no other bin can.
    items = [problem.items[feature] for feature in branch.features if feature < problem.num_pieces]
    lone = np.zeros(node.num_features, np.int64)
    lone[: problem.num_pieces] = np.isin(problem.items, [i for i in items if node.demands[i] == 1])
    if row.sides[0] != up or (up and not lone.any()):
        return node, start, pool

    def allowed(columns: Columns) -> BoolArray:
        entries = np.zeros(len(columns), np.int64)
        row.add_to(entries, columns, np.ones(1, np.int64), node.num_features)
        kept: BoolArray = (entries > 0) | (columns.totals(lone) == 0) if up else entries == 0
        return kept

    pool = replace(pool, columns=pool.columns.take(allowed(pool.columns)))
    return replace(node, rows=node.rows.take(~last)), start.take(allowed(start.columns)), pool


def force(node: Node, pool: Pool) -> Work[tuple[Node, Pool]]:
    """Fill the bins that are the only way in a complete pool to pack some item type."""
    problem = node.problem
    while node.demands.min() >= 0:
        starts, features, copies = pool.columns.lists
        counts = np.bincount(features, minlength=node.num_features)[: problem.num_pieces]
        alone = np.zeros(node.num_features, bool)
        alone[: problem.num_pieces] = (np.bincount(problem.items, counts) == 1)[problem.items]
        if not alone.any():
            break
        places = np.flatnonzero(alone[features])
        owners, firsts = np.unique(
            np.searchsorted(starts, places, side="right") - 1, return_index=True
        )
        needed = -(-node.demands[problem.items[features[places[firsts]]]] // copies[places[firsts]])
        node = node.fix(pool.columns.take(owners), needed.tolist())
        yield 300 + 0.02 * pool.columns.size
        pool = pool.at(node)
    return node, pool
