"""Where data comes from, as messages name it."""

import logging
from abc import ABC, abstractmethod

from vpsolver.errors import InputError
from vpsolver.support.limits import check_limit

_logger = logging.getLogger("vpsolver")


class Origin(ABC):
    """A text file, a sheet of a workbook or a data frame, and its decimal mark if that is given."""

    decimal: str | None
    elsewhere: str = ""
    """The end of a message on where else the table may be, for when it is not found here."""

    @property
    @abstractmethod
    def title(self) -> str:
        """What messages call the file, the sheet or the frame."""

    @property
    @abstractmethod
    def stem(self) -> str | None:
        """The name of the instance that is read, unless the data gives one."""

    def at(self, line: int, column: int | None = None) -> str:
        """Return how messages refer to a line or row, or to a cell if cells have names."""
        return f"line {line}"

    def place(self, line: int | None = None, column: int | None = None) -> str:
        """Return how messages refer to the whole, or to a place in it."""
        return self.title if line is None else f"{self.title}, {self.at(line, column)}"

    def inform(self, message: str) -> None:
        """Log how the data is read."""
        _logger.info("%s: %s", self.place(), message)

    def warn(self, message: str, line: int | None = None, column: int | None = None) -> None:
        """Log that a part of the data is left out, or is open to doubt."""
        _logger.warning("%s: %s", self.place(line, column), message)

    def check_limit(self, count: int, limit: int, what: str, line: int | None = None) -> None:
        """Refuse a count above its limit."""
        try:
            check_limit(count, limit, what)
        except InputError as error:
            raise self.error(str(error), line) from None

    def error(self, message: str, line: int | None = None) -> InputError:
        """Return an error that names the origin, and the line if there is one."""
        return InputError(f"{self.place(line)}: {message}")
