"""The compiled loops that solve an exact cover within a budget: by beliefs, and depth first."""

import math
from typing import NamedTuple

from vpsolver.support.compiling import Floats, IntRows, Ints, Places, helper, kernel

REORDER_SUMS = True

BUDGET, COLDNESS = range(2)
NUM_LIVE, NUM_PICKS, STEP = range(3)
BEGIN, END, NEXT, ROW = range(4)


class Cover(NamedTuple):
    """Columns to choose, any number of times, so that each row is met exactly.

    Attributes
    ----------
    starts, rows, entries, losses
        The columns. The chosen ones may lose no more than the budget in all.
    demands, sums
        For each row, what is left of it, and scratch.
    messages, beliefs, weights
        For each entry, how much its column wants its row. For each column, how often it is likely
        to be chosen, and its weight at the present coldness.
    live, picks
        The columns that can still be chosen, and those that were.
    numbers, counters
        By the names above.
    """

    starts: Places
    rows: Places
    entries: Floats
    losses: Floats
    demands: Floats
    sums: Floats
    messages: Floats
    beliefs: Floats
    weights: Floats
    live: Ints
    picks: Ints
    numbers: Floats
    counters: Ints


@helper
def _fits(cover: Cover, column: int, budget: float) -> bool:
    fits = cover.losses[column] <= budget
    for k in range(cover.starts[column], cover.starts[column + 1]):
        fits &= cover.entries[k] <= cover.demands[cover.rows[k]]
    return bool(fits)


@helper
def _choose(cover: Cover, column: int, times: int) -> None:
    cover.numbers[BUDGET] -= times * cover.losses[column]
    for k in range(cover.starts[column], cover.starts[column + 1]):
        cover.demands[cover.rows[k]] -= times * cover.entries[k]


@helper
def _sweep(cover: Cover) -> float:
    """Update every column's messages once, and return the loss that the beliefs expect."""
    sums, messages, demands, expected = cover.sums, cover.messages, cover.demands, 0.0
    for column in cover.live[: cover.counters[NUM_LIVE]]:
        odds, most = cover.weights[column], 1e18
        for k in range(cover.starts[column], cover.starts[column + 1]):
            row = cover.rows[k]
            others = max(sums[row] * demands[row] - messages[k], 1e-9 * sums[row]) + 1e-30
            odds *= demands[row] ** 2 / others
            most = min(most, demands[row] + 1 - cover.entries[k])
            for copy in range(1, min(int(cover.entries[k]), 20)):
                odds *= (demands[row] - copy) * demands[row] / others / (copy + 1)
        odds = min(odds, 1e30)
        for k in range(cover.starts[column], cover.starts[column + 1]):
            row = cover.rows[k]
            others = max(sums[row] * demands[row] - messages[k], 1e-9 * sums[row]) + 1e-30
            fresh = min(max(cover.entries[k] * odds * others / demands[row] ** 2, 1e-20), 1e20)
            fresh = math.sqrt(fresh * messages[k])  # Damped, or the messages swing to and fro.
            sums[row] += fresh - messages[k]
            messages[k] = fresh
        cover.beliefs[column] = odds / (1 + odds / most)
        expected += cover.beliefs[column] * cover.losses[column]
    return expected


@kernel
def believe(cover: Cover, num_sweeps: int, least: float) -> bool:
    """Drop the columns that no longer fit or are believed in too little, and pass messages.

    The coldness then moves so that the expected loss nears the budget. Return whether every open
    row still has a column.
    """
    budget, coldness, length = cover.numbers[BUDGET], cover.numbers[COLDNESS], 0
    for row in range(len(cover.sums)):
        cover.sums[row] = 0.0
    for column in cover.live[: cover.counters[NUM_LIVE]]:
        if cover.beliefs[column] >= least and _fits(cover, column, budget):
            cover.live[length], length = column, length + 1
            cover.weights[column] = math.exp(-min(coldness * cover.losses[column], 100.0))
            for k in range(cover.starts[column], cover.starts[column + 1]):
                cover.sums[cover.rows[k]] += cover.messages[k]
    cover.counters[NUM_LIVE] = length
    for row in range(len(cover.sums)):
        if cover.demands[row] and not cover.sums[row]:
            return False
    expected = 0.0
    for _ in range(num_sweeps):
        expected = _sweep(cover)
    cover.numbers[COLDNESS] *= min(max(math.sqrt(expected / (0.9 * budget + 1e-30)), 0.8), 1.25)
    return True


@kernel
def commit(cover: Cover, number: int, noise: Floats) -> None:
    """Choose so many of the columns that are believed in most, after scaling by some noise."""
    for _ in range(number):
        cover.counters[STEP] += 7919
        chosen, best = -1, 0.0
        for column in cover.live[: cover.counters[NUM_LIVE]]:
            belief = (
                cover.beliefs[column] * noise[(column + cover.counters[STEP]) & (len(noise) - 1)]
            )
            if belief > best and _fits(cover, column, cover.numbers[BUDGET]):
                chosen, best = column, belief
        if chosen >= 0:
            _choose(cover, chosen, 1)
            cover.beliefs[chosen] = max(cover.beliefs[chosen] - 1, 0.01)
            cover.picks[cover.counters[NUM_PICKS]] = chosen
            cover.counters[NUM_PICKS] += 1


@helper
def _branch_row(cover: Cover, lists: Ints, begin: int, end: int, shares: Floats) -> int:
    """Return the open row with the fewest columns; -1 if there is none, and -2 for a dead end."""
    for row in range(len(shares)):
        cover.sums[row], shares[row] = 0.0, 1e300
    for column in lists[begin:end]:
        for k in range(cover.starts[column], cover.starts[column + 1]):
            cover.sums[cover.rows[k]] += 1
            shares[cover.rows[k]] = min(shares[cover.rows[k]], cover.weights[column])
    chosen, least_loss = -1, 0.0
    for row in range(len(shares)):
        if cover.demands[row]:
            least_loss += cover.demands[row] * shares[row]
            if chosen < 0 or cover.sums[row] < cover.sums[chosen]:
                chosen = row
    return -2 if least_loss > cover.numbers[BUDGET] else chosen


@kernel
def complete(cover: Cover, lists: Ints, stack: IntRows, shares: Floats, max_steps: int) -> int:
    """Search depth first for the rest of the cover, pick it if found, and return the steps.

    `lists` begins with the live columns, the likeliest first. `weights` must hold each one's loss
    for each unit of its entries.
    """
    depth, steps, first_pick = 0, 0, cover.counters[NUM_PICKS]
    stack[0, BEGIN], stack[0, END], stack[0, NEXT] = 0, cover.counters[NUM_LIVE], 0
    stack[0, ROW] = _branch_row(cover, lists, 0, stack[0, END], shares)
    while stack[depth, ROW] != -1:
        begin, end, row = stack[depth, BEGIN], stack[depth, END], stack[depth, ROW]
        place, found = stack[depth, NEXT], False
        while row >= 0 and place < end and not found:
            for k in range(cover.starts[lists[place]], cover.starts[lists[place] + 1]):
                found |= cover.rows[k] == row
            place += 1
        if not found or steps > max_steps or 2 * end - begin > len(lists):
            if not depth:
                return steps
            depth -= 1
            _choose(cover, cover.picks[first_pick + depth], -1)
            continue
        stack[depth, NEXT], cover.picks[first_pick + depth] = place, lists[place - 1]
        _choose(cover, lists[place - 1], 1)
        length = end
        for other in range(begin, end):
            column, fits = lists[other], _fits(cover, lists[other], cover.numbers[BUDGET])
            if fits and other < place - 1:  # One that was tried for this row need not come again.
                for k in range(cover.starts[column], cover.starts[column + 1]):
                    fits &= cover.rows[k] != row
            lists[length] = column
            length += fits
        depth, steps = depth + 1, steps + end - begin + len(shares) // 2
        stack[depth, BEGIN], stack[depth, END], stack[depth, NEXT] = end, length, end
        stack[depth, ROW] = _branch_row(cover, lists, end, length, shares)
    cover.counters[NUM_PICKS] += depth
    return steps
