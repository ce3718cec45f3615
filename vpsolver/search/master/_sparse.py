"""The compiled loops over lists of columns. See `columns.Columns` and `rows.Rows`."""

from typing import NamedTuple

import numpy as np

from vpsolver.support.compiling import Floats, Ints, Places, helper, kernel

BRIEF = True


class Lists(NamedTuple):
    """For each column, from its start to the next, its elements and how many of each it has."""

    starts: Places
    elements: Places
    copies: Ints


class Terms(NamedTuple):
    """For each element, from its start to the next, the rows that count it, and how."""

    starts: Ints
    rows: Ints
    weights: Ints
    caps: Ints
    divisors: Ints


@helper
def _count(lists: Lists, column: int, terms: Terms, sums: Ints, touched: Ints) -> int:
    """Add a column to the sums of the rows, list those rows, and return the list's length."""
    length = 0
    for k in range(lists.starts[column], lists.starts[column + 1]):
        element = lists.elements[k]
        for term in range(terms.starts[element], terms.starts[element + 1]):
            touched[length] = row = terms.rows[term]
            length += not sums[row]
            sums[row] += terms.weights[term] * min(lists.copies[k], terms.caps[term])
    return length


@helper
def _take_entry(terms: Terms, sums: Ints, row: int) -> int:
    entry: int = sums[row] if terms.divisors[row] == 1 else sums[row] // terms.divisors[row]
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
    """Write the matrix in compressed columns, and return its size. `sums` are zeros."""
    length = 0
    for column in range(len(ends)):
        for k in range(_count(lists, column, terms, sums, touched)):
            entry = _take_entry(terms, sums, touched[k])
            rows[length], entries[length] = touched[k], entry
            length += entry != 0
        ends[column] = length
    return length


@kernel
def add_up(lists: Lists, values: Ints, totals: Ints) -> None:
    """Write the sum of the values of each column's elements."""
    for column in range(len(totals)):
        total = 0
        for k in range(lists.starts[column], lists.starts[column + 1]):
            total += values[lists.elements[k]] * lists.copies[k]
        totals[column] = total


@kernel
def add_rows(
    lists: Lists, terms: Terms, duals: Ints, sums: Ints, touched: Ints, totals: Ints
) -> None:
    """Add to each column's total its entries times the duals. `sums` are zeros."""
    for column in range(len(totals)):
        for k in range(_count(lists, column, terms, sums, touched)):
            totals[column] += duals[touched[k]] * _take_entry(terms, sums, touched[k])


@kernel
def fingerprint(lists: Lists, keys: Ints) -> None:
    """Write a number for each column that does not depend on the order of its elements."""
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
    """Copy some columns, with no more of each group of elements than its allowance.

    `lost` gets the copies that each column gave up. Return the number of entries written.
    """
    length = 0
    for place in range(len(chosen)):
        first, lost[place] = length, 0
        for k in range(lists.starts[chosen[place]], lists.starts[chosen[place] + 1]):
            element = lists.elements[k]
            kept = min(lists.copies[k], allowance[groups[element]])
            allowance[groups[element]] -= kept
            lost[place] += lists.copies[k] - kept
            result.elements[length], result.copies[length] = element, kept
            length += kept > 0
        for k in range(first, length):
            allowance[groups[result.elements[k]]] += result.copies[k]
        result.starts[place + 1] = length
    return length
