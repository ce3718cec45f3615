"""The errors of a table's rows, gathered so that the user can mend them all at once."""

import re
from collections.abc import Sequence
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.source import InputRow
from vpsolver.instance import Instance

MAX_SHOWN = 20
"""The most rows that one error names. More save the user a run, but bury the first."""

_MAX_PER_ROW = 3
"""The most messages about one row. More name more bad cells, but crowd out the other rows."""

_CHUNK = 500
"""The rows checked at a time. More make fewer instances, but repeat more work after a bad row."""

_PER_ITEM = ("weights", "demands", "optional", "penalties", "max_copies", "classes", "names")
"""The arguments of `Instance` that a table gives for each row."""


def with_note_on_sizes(error: InputError, note: str) -> str:
    """Return the message of `error`, and then `note` if it is about an item that fits no bin."""
    return f"{error}{note}" if error._is_too_large else str(error)


class Faults:
    """The messages about each bad row of a table.

    Attributes
    ----------
    rejected
        The lines that are wrong as a whole, so that nothing is said about their cells.
    """

    def __init__(self, source: Origin):
        self._source = source
        self._messages: dict[int, list[str]] = {}
        self.rejected: set[int] = set()

    def __bool__(self) -> bool:
        return bool(self._messages)

    def __contains__(self, row: InputRow) -> bool:
        return row.line in self._messages

    def add(self, row: InputRow, cause: str, column: int | None = None) -> None:
        """Record what is wrong with a row, or with one of its cells."""
        message = f"{self._source.place(row.line, column)}: {cause}"
        messages = self._messages.setdefault(row.line, [])
        is_new = message not in messages and row.line not in self.rejected
        if is_new and len(messages) < _MAX_PER_ROW:
            messages.append(message)

    def reject(self, row: InputRow, cause: str) -> None:
        """Record that a row is wrong as a whole."""
        self.add(row, cause)
        self.rejected.add(row.line)

    def add_items(self, rows: Sequence[InputRow], arguments: dict[str, Any], note: str) -> None:
        """Record what `Instance` refuses in the `rows` that have no fault so far.

        `arguments` are those of `Instance` for all the rows. The `note` ends each message about an
        item that is too large.
        """
        unchecked = [item for item, row in enumerate(rows) if row not in self]
        start = 0
        num_found = 0
        while start < len(unchecked) and num_found <= MAX_SHOWN:
            chunk = unchecked[start : start + _CHUNK]
            error = _first_error(arguments, chunk)
            if error is None or error.item is None:
                start += len(chunk)
                continue
            item = chunk[error.item]
            cause = with_note_on_sizes(error, note)
            if not arguments.get("names"):  # The message has the item's index in the chunk.
                cause = re.sub(r"\bitem [0-9]+", f"item {item}", cause, count=1)
            self.add(rows[item], cause)
            num_found += 1
            start += error.item + 1

    def check(self, item: int | None = None) -> None:
        """Raise one error about `item`, with a line for each message, if there are any."""
        lines = sorted(self._messages)
        messages = [message for line in lines[:MAX_SHOWN] for message in self._messages[line]]
        if len(lines) > MAX_SHOWN:
            messages.append(f"{self._source.title}: these are only the first {MAX_SHOWN} bad rows")
        if messages:
            raise InputError("\n".join(messages), item=item) from None


def _first_error(arguments: dict[str, Any], items: list[int]) -> InputError | None:
    """Return the error, if any, of the instance that has only some `items` of `arguments`."""
    chosen: dict[str, Any] = {key: arguments.get(key) for key in ("bins", "dimensions")}
    for key in _PER_ITEM:
        if arguments.get(key):
            chosen[key] = [arguments[key][item] for item in items]
    try:
        Instance(**chosen)
    except InputError as error:
        return error
    return None
