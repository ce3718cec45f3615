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
    MAX_LISTED,
    NUMERIC,
    TableColumn,
    ignored_qualifier,
    list_columns,
)
from vpsolver.formats.tables.totals import may_be_total
from vpsolver.formats.tables.unit_cells import UNITS, is_headed_unit, with_columns_of_units
from vpsolver.formats.tables.vocabulary import ASIDE, NAMES, SERIAL, TOTAL
from vpsolver.formats.text.measures import count_in, is_decimal
from vpsolver.formats.text.source import InputRow

_RATE = re.compile(r"(/|\bper\b) ?(mm|cm|m|lm|metre|meter|in|inch|ft|lf|foot|kg|lb|t)\b")
_CROSS_SECTION = re.compile(
    r"\b(dia|diam|diameter|thickness|thick|thk|gauge|section|size)\b|[øØ⌀φ]", re.IGNORECASE
)
_TIMES = re.compile(r"[x\u00d7] ?([0-4]?[0-9])")
_REPEATABLE = (IGNORE, TOTAL, UNITS, "material")
_ROW_NUMBER = ("", "#", "no", "nr", "number")


def settle(
    columns: Sequence[TableColumn],
    header: InputRow,
    rows: Sequence[InputRow],
    words: Mapping[str, str],
) -> list[TableColumn]:
    """Return the `columns`, each with a role. Sizes and materials may have several columns.

    `header` and `rows` are those of the table, and `words` has the role of each known heading.

    Raises
    ------
    InputError
        If no column is a size, or if the meaning of a column is in doubt.
    """
    cells = [list(filter(None, (cell(row, column.index) for row in rows))) for column in columns]
    columns = _without_unconfirmed_roles(columns, cells)
    if not any(column.role == "size" for column in columns):
        raise header.error(
            f"none of {list_columns(columns)} is known as a size: "
            f"{_remedy(words)}{header.source.elsewhere}"
        )
    columns = with_columns_of_units(columns, cells, header)
    columns = _with_unread_ignored(columns, cells, header, words)
    _check_distinct(columns, header, words)
    return columns


def unknown_columns(columns: Sequence[TableColumn], remedy: str) -> str:
    """Return the message about `columns` that hold numbers, but have no role."""
    verbs = "holds numbers, but its" if len(columns) == 1 else "hold numbers, but their"
    message = f"{list_columns(columns)} {verbs} meaning is unknown: {remedy}"
    if not all(column.heading for column in columns):
        message += ", and HEADING is the column's position"
    for column in columns[:MAX_LISTED]:
        if _CROSS_SECTION.search(column.heading):
            return f"{message}. If pieces that differ in {column} never share a bin, use material"
    return message


def _possible_roles(words: Mapping[str, str]) -> list[str]:
    return [*dict.fromkeys(words.values()), IGNORE]


def _remedy(words: Mapping[str, str]) -> str:
    """Return how the user gives a role to a column, in a table whose headings are `words`."""
    roles = ", ".join(_possible_roles(words))
    remedy = f"use --column HEADING=ROLE or columns=, where ROLE is one of {roles}"
    if words is BIN_WORDS:
        remedy += " (a heading may have one role among the items and another here)"
    return remedy


def _without_unconfirmed_roles(
    columns: Sequence[TableColumn], cells: list[list[str]]
) -> list[TableColumn]:
    """Return `columns`, without each inferred role that the column's `cells` do not bear out."""
    spelled = [column for column in columns if not column.inferred]
    spelled_roles = {column.role for column in spelled}
    materials = {column.key for column in spelled if column.role == "material"}
    num_columns_of = Counter(column.role for column in columns)
    confirmed = []
    for column in columns:
        if column.inferred:
            is_alone = num_columns_of[column.role] == 1
            is_borne_out = _is_borne_out(column, cells[column.index], spelled_roles, is_alone)
            # Beside "Material", a "Material code" is its other name, and no further part of it.
            if not is_borne_out or column.key in materials:
                column = replace(column, role=None)
        confirmed.append(column)
    return confirmed


def _with_unread_ignored(
    columns: Sequence[TableColumn],
    cells: list[list[str]],
    header: InputRow,
    words: Mapping[str, str],
) -> list[TableColumn]:
    """Return `columns`, with the role `IGNORE` for those that are not read, and warn of them.

    A column of numbers without a role is refused instead: left out, a dimension or a demand would
    give a wrong plan that looks right.
    """
    spare_names = set(_names(columns, words)[1:])
    has_count = any(column.role in ("demand", "available") for column in columns)
    first_filled = next((index for index, texts in enumerate(cells) if texts), 0)
    settled = []
    unknown = []
    for column, texts in zip(columns, cells, strict=True):
        _check_role(column, header, words)
        is_left_out = column.role in (None, ASIDE) or column in spare_names
        numbers_rows = column.index == first_filled and _numbers_rows(column, texts, has_count)
        may_matter = column.role is None and (_has_numbers(texts) or _is_times(texts, has_count))
        if may_matter and not numbers_rows:
            unknown.append(column)
        elif is_left_out and texts:
            header.source.warn(_not_read(column, texts, has_count))
        elif column.role is None and column.key == "count" and not has_count:
            header.source.warn(f"{column} is empty, so it is not read")
        # A template's unused column says nothing, and so is in conflict with nothing.
        is_unused = not texts and column.role in (*LABELS, "optional", "max_demand", "penalty")
        settled.append(replace(column, role=IGNORE) if is_left_out or is_unused else column)
    if unknown:
        raise header.error(unknown_columns(unknown, _remedy(words)))
    return settled


def _check_role(column: TableColumn, header: InputRow, words: Mapping[str, str]) -> None:
    """Refuse a role that this table cannot have. Refuse, or warn of, one that may be misread."""
    if column.role not in (None, ASIDE, TOTAL, UNITS, *_possible_roles(words)):
        raise header.error(f"{column} cannot be {column.role} here: {_remedy(words)}")
    if column.is_given:
        return
    if column.role == "cost" and _RATE.search(column.heading.casefold()):
        raise header.error(
            f"{column} is a rate, but a cost is that of a whole bin: {_remedy(words)}"
        )
    qualifier = ignored_qualifier(column)
    if qualifier:
        header.source.warn(f"{column} is read as the {column.role}, whatever {qualifier!r} means")


def _check_distinct(
    columns: Sequence[TableColumn], header: InputRow, words: Mapping[str, str]
) -> None:
    """Refuse two `columns` that mean the same."""
    seen: dict[object, TableColumn] = {}
    for column in columns:
        if column.role in _REPEATABLE:
            continue
        meaning: object = column.role
        if column.role == "size":
            # The user may ask for both "gpu" and "gpu_milli".
            unit = column.unit if column.is_given else None
            meaning = ("size", column.key or column.index, unit)
        if meaning in seen:
            raise header.error(
                f"both {seen[meaning]} and {column} could be the {column.role}: {_remedy(words)}"
            )
        seen[meaning] = column


def _not_read(column: TableColumn, cells: list[str], has_count: bool) -> str:
    """Return the warning about a column of text, with the harm that leaving it out may do."""
    message = f"{column} is not read (--column or columns= gives it a role)"
    if _CROSS_SECTION.search(column.heading) and len(set(cells)) > 1:
        return f"{message}, so pieces that differ in it may share a bin. {AS_MATERIAL}"
    if is_headed_unit(column):
        return f"{message}, so no size or quantity is converted by it"
    is_count = all(word[0].isdigit() or count_in(word) for word in cells)
    if column.role is None and not has_count and is_count:
        return f"{message}, and no other column gives a quantity"
    return message


def _is_borne_out(
    column: TableColumn, cells: list[str], spelled_roles: set[str | None], is_alone: bool
) -> bool:
    """Return whether a column's `cells` allow the role that the words of its heading suggest.

    `spelled_roles` are those of the headings that are known whole. The column `is_alone` if no
    other could have its role.
    """
    if column.role == ASIDE or (column.role == "size" and is_alone):
        return True
    if column.role in (*NUMERIC, TOTAL):
        if column.role == "size" and "size" not in spelled_roles and _has_digits(cells):
            return True
        # Left out, a quantity such as "2 off" would quietly become 1.
        return _has_numbers(cells) or (is_alone and column.key == "count" and _has_digits(cells))
    if column.key == SERIAL and all(map(is_decimal, cells)):
        return _counts_up(cells)
    return bool(cells) and (column.role in ("name", "material") or column.role not in spelled_roles)


def _names(columns: Sequence[TableColumn], words: Mapping[str, str]) -> list[TableColumn]:
    """Return the `columns` that could name the rows, the best first."""
    order = list(words)

    def rank(column: TableColumn) -> tuple[int, int]:
        if column.is_given:
            return 0, 0
        if not column.inferred:
            return 1, order.index(column.key)
        return 2, NAMES.index(column.key)

    return sorted((column for column in columns if column.role == "name"), key=rank)


def _has_numbers(cells: list[str]) -> bool:
    """Return whether some cell is a number, or most are counts such as ``4 pcs``."""
    counts = [word for word in cells if word[0].isdigit() and count_in(word)]
    is_number = any(isinstance(word, Unreadable) or is_decimal(word) for word in cells)
    return is_number or 2 * len(counts) > len(cells)


def _is_times(cells: list[str], has_count: bool) -> bool:
    """Return whether `cells` such as ``x4`` may be the quantities, unlike x1, x2, x3 or x86.

    They are not if the table `has_count` in another column.
    """
    times = [int(match[1]) for match in map(_TIMES.fullmatch, cells) if match]
    if has_count or not times or len(times) < len(cells):
        return False
    is_series = len(times) > 1 and times == list(range(times[0], times[0] + len(times)))
    return not is_series


def _has_digits(cells: list[str]) -> bool:
    return any(letter.isnumeric() for word in cells for letter in word)


def _counts_up(cells: list[str]) -> bool:
    """Return whether `cells` are whole numbers, each larger than the one before."""
    if not cells or not all(word.isdecimal() and len(word) < 20 for word in cells):
        return False
    return all(int(first) < int(second) for first, second in pairwise(cells))


def _numbers_rows(column: TableColumn, cells: list[str], has_count: bool) -> bool:
    """Return whether a first column only numbers the rows, and cannot be their quantity."""
    cells = [word for word in cells if not may_be_total(word)]
    if column.key not in _ROW_NUMBER or len(cells) < 2:
        return False
    starts = (0, 1) if has_count else (0,)
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in starts)
