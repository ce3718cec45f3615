"""The compiled loops over lists of columns. See `columns.Columns` and `rows.Rows`."""

from typing import NamedTuple

import numpy as np

from vpsolver.support.compiling import Floats, Ints, Places, helper, kernel

BRIEF = True


class Lists(NamedTuple):
    """The entries of columns: column c has those from ``starts[c]`` to ``starts[c + 1]``.

    Each entry is an element, and the copies of it in the column.
    """

    starts: Places
    elements: Places
    copies: Ints


class Terms(NamedTuple):
    """The terms of rows: element e has those from ``starts[e]`` to ``starts[e + 1]``.

    Each term is a row, with the element's weight and cap there. `divisors` is for each row.
    """

    starts: Ints
    rows: Ints
    weights: Ints
    caps: Ints
    divisors: Ints


@helper
def _sum_rows(lists: Lists, column: int, terms: Terms, sums: Ints, touched: Ints) -> int:
    """Add a column to the rows' `sums`, list those rows in `touched`, and return the list's length.

    A row whose sum passes through 0 is listed again. That is harmless, since `_take_entry` gives 0
    the second time.
    """
    length = 0
    for k in range(lists.starts[column], lists.starts[column + 1]):
        element = lists.elements[k]
        for term in range(terms.starts[element], terms.starts[element + 1]):
            row = terms.rows[term]
            touched[length] = row
            length += sums[row] == 0  # Without a branch, which would often be mispredicted.
            sums[row] += terms.weights[term] * min(lists.copies[k], terms.caps[term])
    return length


@helper
def _take_entry(terms: Terms, sums: Ints, row: int) -> int:
    """Return a row's entry from its sum, and set the sum back to 0."""
    entry: int = sums[row]
    if terms.divisors[row] != 1:
        entry //= terms.divisors[row]
    sums[row] = 0
    return entry


@kernel
def tabulate(
    lists: Lists,
    terms: Terms,
    sums: Ints,
    touched: Ints,
    ends: Places,
    rows: Places,
    entries: Floats,
) -> int:
    """Write the matrix to `ends`, `rows` and `entries`, in compressed columns; return its size.

    `sums` has a zero for each row, and `touched` a free place for each term.
    """
    length = 0
    for column in range(len(ends)):
        num_touched = _sum_rows(lists, column, terms, sums, touched)
        for k in range(num_touched):
            entry = _take_entry(terms, sums, touched[k])
            rows[length] = touched[k]
            entries[length] = entry
            length += entry != 0
        ends[column] = length
    return length


@kernel
def add_up(lists: Lists, values: Ints, totals: Ints) -> None:
    """Write to `totals` each column's copies times the `values` of their elements."""
    for column in range(len(totals)):
        total = 0
        for k in range(lists.starts[column], lists.starts[column + 1]):
            total += values[lists.elements[k]] * lists.copies[k]
        totals[column] = total


@kernel
def add_rows(
    lists: Lists, terms: Terms, duals: Ints, sums: Ints, touched: Ints, totals: Ints
) -> None:
    """Add to each column's place in `totals` its entries in the rows, times their `duals`.

    `sums` has a zero for each row, and `touched` a free place for each term.
    """
    for column in range(len(totals)):
        num_touched = _sum_rows(lists, column, terms, sums, touched)
        for k in range(num_touched):
            totals[column] += duals[touched[k]] * _take_entry(terms, sums, touched[k])


@kernel
def fingerprint(lists: Lists, keys: Ints) -> None:
    """Write to `keys` a hash of each column that does not depend on the order of its elements."""
    for column in range(len(keys)):
        total = np.uint64(0)
        for k in range(lists.starts[column], lists.starts[column + 1]):
            code = np.uint64(lists.copies[k]) * np.uint64(0x9E3779B97F4A7C15) + lists.elements[k]
            for _ in range(2):
                code = (code ^ (code >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
            total += code ^ (code >> np.uint64(32))
        keys[column] = total >> np.uint64(1)


@kernel
def gather(
    lists: Lists, chosen: Ints, groups: Ints, allowance: Ints, result: Lists, lost: Ints
) -> int:
    """Copy the `chosen` columns to `result`, and return the number of entries written.

    `groups` has each element's group, of which a column keeps no more copies than its `allowance`.
    `lost` gets the copies that each column gave up. `allowance` ends as it began.
    """
    length = 0
    for place in range(len(chosen)):
        first = length
        lost[place] = 0
        for k in range(lists.starts[chosen[place]], lists.starts[chosen[place] + 1]):
            element = lists.elements[k]
            kept = min(lists.copies[k], allowance[groups[element]])
            allowance[groups[element]] -= kept
            lost[place] += lists.copies[k] - kept
            result.elements[length] = element
            result.copies[length] = kept
            length += kept > 0
        for k in range(first, length):
            allowance[groups[result.elements[k]]] += result.copies[k]
        result.starts[place + 1] = length
    return length
