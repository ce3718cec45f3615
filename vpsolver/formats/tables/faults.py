"""The errors of a table's rows, gathered so that the user can mend them all at once."""

import re
from collections.abc import Sequence
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.source import Row
from vpsolver.instance import Instance

MAX_SHOWN = 20
"""The most rows that one error names."""

_PER_ROW = 3
_PER_ITEM = ("weights", "demands", "optional", "penalties", "max_copies", "classes", "names")
_CHUNK = 500
"""The rows checked at a time. More would repeat more work after each bad row."""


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

    def __contains__(self, row: Row) -> bool:
        return row.line in self._messages

    def add(self, row: Row, cause: str, column: int | None = None) -> None:
        """Record what is wrong with a row, or with one of its cells."""
        message = f"{self._source.place(row.line, column)}: {cause}"
        messages = self._messages.setdefault(row.line, [])
        if len(messages) < _PER_ROW and message not in messages and row.line not in self.rejected:
            messages.append(message)

    def reject(self, row: Row, cause: str) -> None:
        """Record that a row is wrong as a whole."""
        self.add(row, cause)
        self.rejected.add(row.line)

    def add_items(self, rows: Sequence[Row], arguments: dict[str, Any], suffix: str) -> None:
        """Record what `Instance` refuses in the other rows. It names one row per call."""
        shared: dict[str, Any] = {key: arguments.get(key) for key in ("bins", "dimensions")}
        sound = [item for item, row in enumerate(rows) if row not in self]
        start = num_found = 0
        while start < len(sound) and num_found <= MAX_SHOWN:
            chunk = sound[start : start + _CHUNK]
            own: dict[str, Any] = {
                k: [arguments[k][item] for item in chunk] for k in _PER_ITEM if arguments.get(k)
            }
            try:
                Instance(**shared | own)
            except InputError as error:
                if error.item is not None:
                    item, cause = chunk[error.item], str(error)
                    if "names" not in own:
                        cause = re.sub(r"\bitem [0-9]+", f"item {item}", cause, count=1)
                    self.add(rows[item], cause + suffix * (" has size " in cause))
                    del chunk[error.item + 1 :]
                    num_found += 1
            start += len(chunk)

    def check(self, item: int | None = None) -> None:
        """Raise one error with a line for each message, if there are any."""
        lines = sorted(self._messages)
        messages = [message for line in lines[:MAX_SHOWN] for message in self._messages[line]]
        if len(lines) > MAX_SHOWN:
            messages.append(f"{self._source.title}: these are only the first {MAX_SHOWN} bad rows")
        if messages:
            raise InputError("\n".join(messages), item=item) from None
