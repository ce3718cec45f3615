"""The compiled loops that solve an exact cover within a budget: by beliefs, and depth first."""

import math
from typing import NamedTuple

from vpsolver.support.compiling import Floats, IntRows, Ints, Places, helper, kernel

REORDER_SUMS = True

BUDGET, COLDNESS = range(2)
"""The entries of `Cover.numbers`: the loss that is still allowed, and how much a loss lowers a
column's weight."""

NUM_LIVE, NUM_PICKS, NOISE_SHIFT = range(3)
"""The entries of `Cover.counters`: the lengths of `live` and `picks`, and where in the noise the
first column reads."""

STACK_FIELDS = _BEGIN, _END, _NEXT, _ROW = range(4)
"""What `complete` keeps at each depth: the stretch of its list with the columns that still fit, the
next of those to try, and the row that they must cover."""

_COVERED, _DEAD_END = -1, -2
"""What stands in place of a row to branch on, if every row is met, or if the budget cannot do."""

_AIM = 0.9
"""The share of the budget that the expected loss is steered to. Less is safer, but narrower."""


class Cover(NamedTuple):
    """Columns to choose, any number of times, so that each row is met exactly.

    Attributes
    ----------
    starts, rows, entries
        The matrix, in compressed columns.
    losses
        For each column. The chosen ones may lose no more than the budget in all.
    demands, sums
        For each row: what is left of it, and the sum of the messages to it.
    messages
        For each entry, how much its column wants its row.
    beliefs, weights
        For each column: how often it is likely to be chosen, and its weight at this coldness.
    live, picks
        The columns that can still be chosen, and those that were.
    numbers, counters
        `BUDGET` and `COLDNESS`; and `NUM_LIVE`, `NUM_PICKS` and `NOISE_SHIFT`.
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

    def copy(self) -> "Cover":
        """Return a cover that shares the columns, and has its own copy of all that changes."""
        return self._replace(
            demands=self.demands.copy(),
            sums=self.sums.copy(),
            messages=self.messages.copy(),
            beliefs=self.beliefs.copy(),
            weights=self.weights.copy(),
            live=self.live.copy(),
            picks=self.picks.copy(),
            numbers=self.numbers.copy(),
            counters=self.counters.copy(),
        )


@helper
def _fits(cover: Cover, column: int, budget: float) -> bool:
    """Say whether a column is within a budget, and within what is left of each row."""
    fits = cover.losses[column] <= budget
    for k in range(cover.starts[column], cover.starts[column + 1]):
        fits &= cover.entries[k] <= cover.demands[cover.rows[k]]
    return bool(fits)


@helper
def _covers(cover: Cover, column: int, row: int) -> bool:
    """Say whether a column has an entry in a row."""
    found = False
    for k in range(cover.starts[column], cover.starts[column + 1]):
        found |= cover.rows[k] == row
    return found


@helper
def _choose(cover: Cover, column: int, times: int) -> None:
    """Take a column off the rows and the budget, or give it back if `times` is -1."""
    cover.numbers[BUDGET] -= times * cover.losses[column]
    for k in range(cover.starts[column], cover.starts[column + 1]):
        cover.demands[cover.rows[k]] -= times * cover.entries[k]


@helper
def _sweep(cover: Cover) -> float:
    """Update every column's messages once, and return the loss that the beliefs expect.

    A column's odds are its weight, divided for each of its rows by how much the others want it.
    """
    sums = cover.sums
    messages = cover.messages
    demands = cover.demands
    expected = 0.0
    for column in cover.live[: cover.counters[NUM_LIVE]]:
        odds = cover.weights[column]
        most = 1e18  # How often the column can be chosen, at most.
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
def believe(cover: Cover, num_sweeps: int, min_belief: float) -> bool:
    """Drop the columns that no longer fit or are believed in too little, and pass messages.

    The coldness then moves so that the expected loss nears the budget. Return whether every open
    row still has a column.
    """
    budget = cover.numbers[BUDGET]
    coldness = cover.numbers[COLDNESS]
    for row in range(len(cover.sums)):
        cover.sums[row] = 0.0
    num_live = 0
    for column in cover.live[: cover.counters[NUM_LIVE]]:
        if cover.beliefs[column] >= min_belief and _fits(cover, column, budget):
            cover.live[num_live] = column
            num_live += 1
            cover.weights[column] = math.exp(-min(coldness * cover.losses[column], 100.0))
            for k in range(cover.starts[column], cover.starts[column + 1]):
                cover.sums[cover.rows[k]] += cover.messages[k]
    cover.counters[NUM_LIVE] = num_live
    for row in range(len(cover.sums)):
        if cover.demands[row] and not cover.sums[row]:
            return False
    expected = 0.0
    for _ in range(num_sweeps):
        expected = _sweep(cover)
    factor = math.sqrt(expected / (_AIM * budget + 1e-30))
    cover.numbers[COLDNESS] *= min(max(factor, 0.8), 1.25)
    return True


@kernel
def commit(cover: Cover, num_picks: int, noise: Floats) -> None:
    """Choose up to `num_picks` columns: those that are believed in most, after scaling by `noise`.

    The length of `noise` must be a power of 2.
    """
    mask = len(noise) - 1
    for _ in range(num_picks):
        cover.counters[NOISE_SHIFT] += 7919  # A prime, so that each pick sees other noise.
        shift = cover.counters[NOISE_SHIFT]
        chosen = -1
        best = 0.0
        for column in cover.live[: cover.counters[NUM_LIVE]]:
            belief = cover.beliefs[column] * noise[(column + shift) & mask]
            if belief > best and _fits(cover, column, cover.numbers[BUDGET]):
                chosen = column
                best = belief
        if chosen >= 0:
            _choose(cover, chosen, 1)
            cover.beliefs[chosen] = max(cover.beliefs[chosen] - 1, 0.01)
            cover.picks[cover.counters[NUM_PICKS]] = chosen
            cover.counters[NUM_PICKS] += 1


@helper
def _branch_row(cover: Cover, columns: Ints, least_losses: Floats) -> int:
    """Return the open row that the fewest of `columns` cover, or `_COVERED`, or `_DEAD_END`.

    Each unit of a row loses at least what its best column loses for each unit. It is a dead end if
    that adds up to more than the budget.
    """
    num_columns = cover.sums
    for row in range(len(least_losses)):
        num_columns[row] = 0.0
        least_losses[row] = 1e300
    for column in columns:
        for k in range(cover.starts[column], cover.starts[column + 1]):
            num_columns[cover.rows[k]] += 1
            least_losses[cover.rows[k]] = min(least_losses[cover.rows[k]], cover.weights[column])
    chosen = _COVERED
    total = 0.0
    for row in range(len(least_losses)):
        if cover.demands[row]:
            total += cover.demands[row] * least_losses[row]
            if chosen < 0 or num_columns[row] < num_columns[chosen]:
                chosen = row
    return _DEAD_END if total > cover.numbers[BUDGET] else chosen


@kernel
def complete(
    cover: Cover, lists: Ints, stack: IntRows, least_losses: Floats, max_steps: int
) -> int:
    """Search depth first for the rest of the cover, pick it if found, and return the steps.

    `lists` begins with the live columns, the likeliest first, and each depth appends those that
    still fit. `cover.weights` must hold each column's loss for each unit of its entries. `stack`
    and `least_losses` are scratch, for each depth and for each row.
    """
    depth = steps = 0
    first_pick = cover.counters[NUM_PICKS]
    num_live = cover.counters[NUM_LIVE]
    stack[0, _BEGIN] = stack[0, _NEXT] = 0
    stack[0, _END] = num_live
    stack[0, _ROW] = _branch_row(cover, lists[:num_live], least_losses)
    while stack[depth, _ROW] != _COVERED:
        begin = stack[depth, _BEGIN]
        end = stack[depth, _END]
        row = stack[depth, _ROW]
        place = end if row == _DEAD_END else stack[depth, _NEXT]
        while place < end and not _covers(cover, lists[place], row):
            place += 1
        is_out_of_room = 2 * end - begin > len(lists)
        if place == end or steps > max_steps or is_out_of_room:
            if not depth:
                return steps
            depth -= 1
            _choose(cover, cover.picks[first_pick + depth], -1)
            continue

        stack[depth, _NEXT] = place + 1
        cover.picks[first_pick + depth] = lists[place]
        _choose(cover, lists[place], 1)
        new_end = end
        for other in range(begin, end):
            column = lists[other]
            fits = _fits(cover, column, cover.numbers[BUDGET])
            if fits and other < place:  # One that was tried for this row need not come again.
                fits = not _covers(cover, column, row)
            lists[new_end] = column
            new_end += fits
        steps += end - begin + len(least_losses) // 2
        depth += 1
        stack[depth, _BEGIN] = stack[depth, _NEXT] = end
        stack[depth, _END] = new_end
        stack[depth, _ROW] = _branch_row(cover, lists[end:new_end], least_losses)
    cover.counters[NUM_PICKS] += depth
    return steps
