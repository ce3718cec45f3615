"""Cells of text: how they stay text in a spreadsheet, and how labels in them compare."""

import re
from collections.abc import Iterable

SEPARATOR = "|"
"""What stands between the names or labels in one cell."""

# Spreadsheets skip white space before a formula, and some take the full-width signs too.
# Apostrophes count as well, so that taking the added one off again is never ambiguous.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")


def as_text_cell(text: str) -> str:
    """Return text, after an apostrophe if a spreadsheet would take it for a formula.

    >>> as_text_cell("=SUM(A1)"), as_text_cell("shelf")
    ("'=SUM(A1)", 'shelf')
    """
    return f"'{text}" if _FORMULA.match(text) else text


def from_text_cell(cell: str) -> str:
    """Return the text that `as_text_cell` was given.

    >>> from_text_cell("'=SUM(A1)"), from_text_cell("'tis")
    ('=SUM(A1)', "'tis")
    """
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def folded(label: str) -> str:
    """Return the key by which labels are compared. It is empty for a cell that gives no label.

    >>> folded(" IPE 200"), folded("None"), folded("-")
    ('ipe 200', '', '')
    """
    key = label.strip().casefold()
    return "" if key in ("-", "none", "n/a") else key


def listed_labels(cell: str) -> list[str]:
    """Return the labels that a cell lists."""
    return [part.strip() for part in cell.split(SEPARATOR) if folded(part)]


def without_empty_end(cells: Iterable[str]) -> list[str]:
    """Return the `cells` of a row, up to the last that is not empty."""
    words = list(cells)
    while words and not words[-1]:
        words.pop()
    return words
