"""Settling the role of every column, from its heading and its cells."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.grid import Unreadable
from vpsolver.formats.tables.headings import (
    AS_MATERIAL,
    BIN_WORDS,
    IGNORE,
    LABELS,
    NUMERIC,
    Column,
    unheeded,
)
from vpsolver.formats.tables.totals import may_be_total
from vpsolver.formats.tables.unit_cells import UNITS, is_headed_unit, with_columns_of_units
from vpsolver.formats.tables.vocabulary import ASIDE, NAMES, SERIAL, TOTAL
from vpsolver.formats.text.measures import count_in, is_decimal
from vpsolver.formats.text.source import Row

_RATE = re.compile(r"(/|\bper\b) ?(mm|cm|m|lm|metre|meter|in|inch|ft|lf|foot|kg|lb|t)\b")
_CROSS_SECTION = re.compile(
    r"\b(dia|diam|diameter|thickness|thick|thk|gauge|section|size)\b|[øØ⌀φ]", re.IGNORECASE
)
_TIMES = re.compile(r"[x\u00d7] ?([0-4]?[0-9])")
_REPEATABLE = (IGNORE, TOTAL, UNITS, "material")
_ROW_NUMBER = ("", "#", "no", "nr", "number")


def settle(
    columns: Sequence[Column],
    header: Row,
    rows: Sequence[Row],
    words: Mapping[str, str],
) -> list[Column]:
    """Return the columns, each with a role. Sizes and materials may have several columns.

    Raises
    ------
    InputError
        If no column is a size, or if the meaning of a column is in doubt.
    """
    roles = [*dict.fromkeys(words.values()), IGNORE]
    remedy = f"use --column HEADING=ROLE or columns=, where ROLE is one of {', '.join(roles)}"
    if words is BIN_WORDS:
        remedy += " (a heading may have one role among the items and another here)"
    cells = [[word for row in rows if (word := cell(row, column.index))] for column in columns]
    spelled = {column.role for column in columns if not column.inferred}
    materials = {one.key for one in columns if one.role == "material" and not one.inferred}
    counts = Counter(column.role for column in columns)
    columns = [
        column
        if _is_borne_out(column, own, spelled, counts[column.role] == 1)
        # Beside "Material", a "Material code" is its other name, and no further part of it.
        and not (column.inferred and column.key in materials)
        else replace(column, role=None)
        for column, own in zip(columns, cells, strict=True)
    ]
    if not any(column.role == "size" for column in columns):
        listed = ", ".join(map(str, columns[:20]))
        raise header.error(
            f"none of {listed} is known as a size: {remedy}{header.source.elsewhere}"
        )
    columns = with_columns_of_units(columns, cells, header)
    spare = set(_names(columns, words)[1:])
    counted = any(column.role in ("demand", "available") for column in columns)
    first = next((index for index, own in enumerate(cells) if own), 0)
    settled, unknown = [], []
    for column, own in zip(columns, cells, strict=True):
        if column.role not in (None, ASIDE, TOTAL, UNITS, *roles):
            raise header.error(f"{column} cannot be {column.role} here: {remedy}")
        is_rate = column.role == "cost" and _RATE.search(column.heading.casefold())
        if is_rate and not column.is_given:
            raise header.error(f"{column} is a rate, but a cost is that of a whole bin: {remedy}")
        if (aside := unheeded(column)) and not column.is_given:
            header.source.warn(f"{column} is read as the {column.role}, whatever {aside!r} means")
        left_out = column.role in (None, ASIDE) or column in spare
        # Left out, a dimension or a demand would give a wrong plan that looks right.
        numbers_rows = column.index == first and _numbers_rows(column, own, counted)
        if (
            column.role is None
            and (_has_numbers(own) or _is_times(own, counted))
            and not numbers_rows
        ):
            unknown.append(column)
        elif left_out and own:
            header.source.warn(_not_read(column, own, counted))
        elif column.role is None and column.key == "count" and not counted:
            header.source.warn(f"{column} is empty, so it is not read")
        # A template's unused column says nothing, and so is in conflict with nothing.
        unused = not own and column.role in (*LABELS, "optional", "max_demand", "penalty")
        settled.append(replace(column, role=IGNORE) if left_out or unused else column)
    if unknown:
        raise header.error(unknown_columns(unknown, remedy))
    seen: dict[object, Column] = {}
    for column in settled:
        meaning: object = column.role
        if column.role == "size":
            # The user may ask for both "gpu" and "gpu_milli".
            meaning = ("size", column.key or column.index, column.unit if column.is_given else None)
        if column.role not in _REPEATABLE and seen.setdefault(meaning, column) is not column:
            raise header.error(
                f"both {seen[meaning]} and {column} could be the {column.role}: {remedy}"
            )
    return settled


def unknown_columns(columns: Sequence[Column], remedy: str) -> str:
    """Word the error about some columns of numbers that have no role."""
    listed = ", ".join(map(str, columns[:20]))
    verbs = "holds numbers, but its" if len(columns) == 1 else "hold numbers, but their"
    message = f"{listed} {verbs} meaning is unknown: {remedy}"
    if not all(column.heading for column in columns):
        message += ", and HEADING is the column's position"
    for column in columns[:20]:
        if _CROSS_SECTION.search(column.heading):
            return f"{message}. If pieces that differ in {column} never share a bin, use material"
    return message


def _not_read(column: Column, cells: list[str], counted: bool) -> str:
    """Word the warning about a column of text, with the harm that leaving it out may do."""
    message = f"{column} is not read (--column or columns= gives it a role)"
    if _CROSS_SECTION.search(column.heading) and len(set(cells)) > 1:
        return f"{message}, so pieces that differ in it may share a bin. {AS_MATERIAL}"
    if is_headed_unit(column):
        return f"{message}, so no size or quantity is converted by it"
    is_count = all(word[0].isdigit() or count_in(word) for word in cells)
    if column.role is None and not counted and is_count:
        return f"{message}, and no other column gives a quantity"
    return message


def _is_borne_out(column: Column, cells: list[str], spelled: set[str | None], alone: bool) -> bool:
    """Return whether a column's cells allow the role that the words of its heading suggest.

    `spelled` has the roles of the headings that are known whole. The column is `alone` if no other
    could have its role.
    """
    if not column.inferred or column.role == ASIDE or (column.role == "size" and alone):
        return True
    if column.role in (*NUMERIC, TOTAL):
        if column.role == "size" and "size" not in spelled and _has_digits(cells):
            return True
        # Left out, a quantity such as "2 off" would quietly become 1.
        return _has_numbers(cells) or (alone and column.key == "count" and _has_digits(cells))
    if column.key == SERIAL and all(map(is_decimal, cells)):
        return _counts_up(cells)
    return bool(cells) and (column.role in ("name", "material") or column.role not in spelled)


def _names(columns: Sequence[Column], words: Mapping[str, str]) -> list[Column]:
    """Return the columns that could name the rows, the best first."""
    order = list(words)

    def rank(column: Column) -> tuple[int, int]:
        if column.is_given:
            return 0, 0
        return (2, NAMES.index(column.key)) if column.inferred else (1, order.index(column.key))

    return sorted((column for column in columns if column.role == "name"), key=rank)


def _has_numbers(cells: list[str]) -> bool:
    """Return whether some cell is a number, or most are counts such as ``4 pcs``."""
    counts = [word for word in cells if word[0].isdigit() and count_in(word)]
    is_number = any(isinstance(word, Unreadable) or is_decimal(word) for word in cells)
    return is_number or 2 * len(counts) > len(cells)


def _is_times(cells: list[str], counted: bool) -> bool:
    """Return whether cells such as ``x4`` may be the quantities, unlike x1, x2, x3 or x86."""
    times = [int(match[1]) for word in cells if (match := _TIMES.fullmatch(word))]
    is_series = len(times) > 1 and times == list(range(times[0], times[0] + len(times)))
    return bool(times) and len(times) == len(cells) and not counted and not is_series


def _has_digits(cells: list[str]) -> bool:
    return any(letter.isnumeric() for word in cells for letter in word)


def _counts_up(cells: list[str]) -> bool:
    if not cells or not all(word.isdecimal() and len(word) < 20 for word in cells):
        return False
    return all(int(first) < int(second) for first, second in pairwise(cells))


def _numbers_rows(column: Column, cells: list[str], counted: bool) -> bool:
    """Return whether a first column only numbers the rows, and cannot be their quantity."""
    cells = [word for word in cells if not may_be_total(word)]
    if column.key not in _ROW_NUMBER or len(cells) < 2:
        return False
    starts = (0, 1) if counted else (0,)
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in starts)
