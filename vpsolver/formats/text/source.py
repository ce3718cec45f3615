"""A file as lines and words, each of which can say where it stands."""

from __future__ import annotations

import re
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from vpsolver.errors import InputError
from vpsolver.formats.text.decoding import LEGACY, decode, to_number
from vpsolver.formats.text.notation import is_numeric, plain
from vpsolver.formats.text.origin import Origin
from vpsolver.instance import Instance
from vpsolver.problem.scaling import TooManyDigitsError
from vpsolver.support.exact import MAX_COUNT, Exact, to_count, to_exact
from vpsolver.support.limits import MAX_FILE_BYTES, MAX_LINES

_Value = TypeVar("_Value")


STANDARD_INPUT = Path("-")

_LINE = re.compile(r"[^\n]*+\n?")
_TITLE = re.compile(r"(?:\s*+(?!#INSTANCE)(?:[^\W\d]|#|//)[^\n]*+\n){1,10}+", re.IGNORECASE)


@dataclass(frozen=True)
class Source(Origin):
    """The text of a file that is not blank, and its decimal mark if the user gives one.

    If the user asks for rounding, `round_sizes` rounds the arguments of an instance that has too
    many digits to be made as it stands.
    """

    path: Path
    text: str
    decimal: str | None = None
    round_sizes: Callable[[dict[str, Any]], dict[str, Any]] | None = None

    @classmethod
    def load(cls, path: Path) -> Source:
        """Read and decode a file, or standard input if the path is ``-``."""
        return cls.decoded(path, load_bytes(path), None, None)

    @classmethod
    def decoded(cls, path: Path, data: bytes, encoding: str | None, decimal: str | None) -> Source:
        """Decode the bytes of a file."""
        file = cls(path, "")  # Names the file in messages, before there is a text.
        try:
            text, found = decode(data, encoding)
        except ValueError as error:
            raise file.error(str(error)) from None
        if not text.strip():
            raise file.error("the file is empty")
        file.check_limit(text.count("\n"), MAX_LINES, "the number of lines")
        if found == LEGACY and encoding is None:
            file.warn("not UTF-8, so read as Windows-1252 (--encoding or encoding= names another)")
        return cls(path, text, decimal)

    def untitled(self) -> Source:
        """Return the file with the lines of words that precede its numbers blanked."""
        title = _TITLE.match(self.text)
        if title is None or not self.text[title.end() :].strip():
            return self
        return replace(self, text="\n" * title[0].count("\n") + self.text[title.end() :])

    def rows(self) -> Iterator[InputRow]:
        """Yield the lines that are not blank, split at white space.

        They are split one by one, so that a bad header is refused before any work on the rest.
        """
        for line, match in enumerate(_LINE.finditer(self.text), start=1):
            if words := match[0].split():
                yield InputRow(self, line, words)

    @property
    def last_line(self) -> int:
        """The number of the last line that is not blank."""
        return self.text.rstrip().count("\n") + 1

    @property
    def title(self) -> str:
        """What messages call the file."""
        return "standard input" if self.path == STANDARD_INPUT else str(self.path)

    @property
    def stem(self) -> str:
        """The name of the file's instance, unless the file gives one."""
        return "stdin" if self.path == STANDARD_INPUT else self.path.stem

    def instance(
        self,
        item_rows: Sequence[InputRow] = (),
        bin_rows: Sequence[InputRow] = (),
        /,
        **arguments: Any,
    ) -> Instance:
        """Make an instance. The rows hold the line of each item type and bin type, for errors."""
        if arguments.get("name") is None:
            arguments["name"] = self.stem
        try:
            return self._rounded_if_needed(arguments)
        except InputError as error:
            line = None
            if item_rows and error.item is not None:
                line = item_rows[error.item].line
            elif bin_rows and error.bin_type is not None:
                line = bin_rows[error.bin_type].line
            error.args = (f"{self.place(line)}: {error}",)
            raise

    def _rounded_if_needed(self, arguments: dict[str, Any]) -> Instance:
        try:
            return Instance(**arguments)
        except TooManyDigitsError:
            if self.round_sizes is None:
                raise
        return Instance(**self.round_sizes(arguments))


def load_bytes(path: Path) -> bytes:
    """Return the bytes of a file, or of standard input if the path is ``-``."""
    try:
        return _bytes(path)
    except OSError as error:
        raise Source(path, "").error(f"the file cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise Source(path, "").error(str(error)) from None


def _bytes(path: Path) -> bytes:
    if path == STANDARD_INPUT:
        if not hasattr(sys.stdin, "buffer"):
            raise InputError("it is closed, or is not a stream of bytes")
        return _bounded(sys.stdin.buffer, 0)
    if path.is_dir():
        raise InputError("this is a folder: name the files in it")
    with path.open("rb") as file:
        return _bounded(file, path.stat().st_size)


def _bounded(stream: BinaryIO, size: int) -> bytes:
    """Read `stream` to its end. A pipe has no `size` to go by, so what arrives is counted too."""
    data = bytearray()
    while max(size, len(data)) <= MAX_FILE_BYTES:
        chunk = stream.read(2**16)
        if not chunk:
            return bytes(data)
        data += chunk
    raise InputError(f"the file exceeds the limit of {MAX_FILE_BYTES // 2**20} MiB")


@dataclass(frozen=True, slots=True)
class InputRow:
    """The words of one line of text, or the cells of one row of a table."""

    source: Origin
    line: int
    words: list[str]

    def error(self, message: str) -> InputError:
        """Return an error that names this line."""
        return self.source.error(message, self.line)

    def unexpected(self, what: str) -> InputError:
        """Return an error that quotes this line, and says what belongs in its place."""
        return self.error(f"expected {what}, but found {' '.join(self.words)!r:.60}")

    def expect(self, num_words: int, what: str) -> None:
        """Refuse the line unless it has `num_words` words. `what` says what belongs on it."""
        if len(self.words) != num_words:
            raise self.unexpected(what)

    def number(self, index: int, what: str) -> Exact:
        """Return a word as a number that is not negative."""
        return self._convert(index, what, to_exact)

    def count(self, index: int, what: str) -> int:
        """Return a word as a whole number that is not negative."""
        return self._convert(index, what, to_count)

    def length(self, index: int, what: str, most: int) -> int:
        """Return a word as the number of the things that follow, which is at most `most`."""
        length = self.count(index, what)
        self.source.check_limit(length, most, what, self.line)
        return length

    def item(self, index: int, what: str, num_items: int) -> int:
        """Return a word that is a one-based id as a zero-based index."""
        number = self.count(index, what)
        if not 1 <= number <= num_items:
            raise self.error(f"{what} is {number}, but ids run from 1 to {num_items}")
        return number - 1

    def check_length(self, announced: int, rows: Sequence[InputRow], what: str) -> None:
        """Refuse `rows` unless there are as many as this line announces."""
        counts = f"the number of {what} is {announced}, but the file lists {len(rows)}"
        if len(rows) < announced:
            raise self.error(counts)
        if len(rows) > announced:
            raise rows[announced].error(f"this line is one too many: {counts}")

    def _convert(self, index: int, what: str, check: Callable[[object, str], _Value]) -> _Value:
        """Return the word at `index` as `check` converts its number, or name this line."""
        if index >= len(self.words):
            raise self.error(f"the line ends before {what}")
        word = self.words[index]
        mark = self.source.decimal
        if mark:
            word = plain(word, mark) or word
        try:
            return check(to_number(word, what), what)
        except InputError as error:
            message = str(error)
            if not mark and "," in word and is_numeric(word):
                message += ": give the decimal mark with --decimal or decimal="
            raise self.error(message) from None


class Words:
    """A cursor over the words of some lines, for formats in which line ends mean nothing."""

    def __init__(self, rows: Iterable[InputRow]):
        self._rows = iter(rows)
        # The rows from that of the next word on, as far as they are fetched, and their words left.
        self._ahead = deque([next(self._rows)])
        self._num_ahead = len(self._ahead[0].words)
        self._index = 0

    @property
    def row(self) -> InputRow:
        """The line of the next word, or the last line at the end."""
        if self._index == len(self._ahead[0].words) and self._has(1):
            self._ahead.popleft()
            self._index = 0
        return self._ahead[0]

    def peek(self) -> str:
        """Return the next word, or an empty string at the end."""
        words = self.row.words
        return words[self._index] if self._index < len(words) else ""

    def skip(self, word: str) -> bool:
        """Take the next word if it is `word`, in any case, and return whether it was."""
        found = self.peek().upper() == word
        if found:
            self._take(word)
        return found

    def expect(self, word: str) -> None:
        """Take the next word, which must be `word`, in any case."""
        if not self.skip(word):
            found = f"{self.peek()!r:.60}" if self.peek() else "the end of the file"
            raise self.row.error(f"expected {word!r}, but found {found}")

    def word(self, what: str) -> str:
        """Take the next word."""
        row, index = self._take(what)
        return row.words[index]

    def number(self, what: str) -> Exact:
        """Take a number that is not negative."""
        row, index = self._take(what)
        return row.number(index, what)

    def vector(self, length: int, what: str) -> list[Exact]:
        """Take `length` numbers that are not negative."""
        return [self.number(what) for _ in range(length)]

    def count(self, what: str) -> int:
        """Take a whole number that is not negative."""
        row, index = self._take(what)
        return row.count(index, what)

    def length(self, what: str, least: int = 1, most: int = MAX_COUNT) -> int:
        """Take the number of the things that follow."""
        row, index = self._take(what)
        length = row.length(index, what, most)
        if length < least:
            raise row.error(f"{what} is {length}, but must be at least {least}")
        if not self._has(length):
            raise row.error(f"{what} is {length}, but the file is too short for so many")
        return length

    def _has(self, num_words: int) -> bool:
        """Return whether `num_words` words are left, and fetch the rows that hold them."""
        while self._num_ahead < num_words:
            row = next(self._rows, None)
            if row is None:
                return False
            self._ahead.append(row)
            self._num_ahead += len(row.words)
        return True

    def _take(self, what: str) -> tuple[InputRow, int]:
        """Step past the next word, and return its row and its index there."""
        row = self.row
        if not self._num_ahead:
            raise row.error(f"the file ends before {what}")
        self._num_ahead -= 1
        self._index += 1
        return row, self._index - 1
