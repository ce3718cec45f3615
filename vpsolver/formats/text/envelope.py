"""What may surround the numbers of a ``.vbp`` or ``.mvp`` file: wrappers and options."""

import re
from collections.abc import Iterator
from itertools import islice

from vpsolver.formats.text.decoding import is_number
from vpsolver.formats.text.source import InputRow, Source, Words

BINARY_OPTION = "$BINARY{1};\n"
"""The line that asks for binary patterns."""

_PUNCTUATION = re.compile(r"[{};]")

# CTYPE, METHOD and RELAX shape the model and not its optimum, so they are checked and left unused.
_OPTIONS = {
    "$BINARY": (r"[01]", "0 or 1"),
    "$VTYPE": (r"[IC]", "I or C"),
    "$CTYPE": (r"([=>*]( ?, ?[=>*])*)?", "a list of =, > and *"),
    "$METHOD": (r"-?[0-9]+", "a whole number"),
    "$RELAX": (r"[01]", "0 or 1"),
}

_WRAPPERS = re.compile(r"\s*+(#INSTANCE_BEGIN#)?\s*+(\$INSTANCE\s*+\{)?", re.IGNORECASE)
_LINE = re.compile(r"\S[^\n]*")
# A whole file may stand on one line, which is then taken in pieces that end between words.
_PIECE = re.compile(r"[^\n]{1,65536}+\S*+\n?|\n")


def line_lengths(source: Source) -> tuple[int, list[int]]:
    """Return the number that is alone on the first line, and the word counts of the next three.

    In files written a record a line, these tell ``.vbp``, ``.mvp`` and BPPLIB apart. Without such
    a first line, return 0 and no counts.
    """
    wrappers = _WRAPPERS.match(source.text)
    start = wrappers.end() if wrappers else 0
    matches = islice(_LINE.finditer(source.text, start), 4)
    lines = [match[0].partition("}")[0].split() for match in matches]
    if not lines or len(lines[0]) != 1 or not re.fullmatch("[0-9]{1,9}", lines[0][0]):
        return 0, []
    return int(lines[0][0]), list(map(len, lines[1:]))


class Envelope:
    """Opens the wrappers of a file. Read the numbers from `words`, then call `close`."""

    def __init__(self, source: Source):
        self._source = source
        self.words = Words(_rows(source))
        self._marked = self.words.skip("#INSTANCE_BEGIN#")
        self._wrapped = self.words.skip("$INSTANCE")
        if self._wrapped:
            self.words.expect("{")

    def close(self, num_items: int) -> bool:
        """Read the rest of the file, and return whether it asks for binary patterns."""
        words = self.words
        if is_number(words.peek()):
            raise words.row.error(
                f"{words.peek():.60} is one number too many: the count of item types is {num_items}"
            )
        if self._wrapped:
            words.expect("}")
            words.expect(";")
        options: dict[str, str] = {}
        # pyvpsolver writes its options without the dollar sign.
        while words.peek().startswith("$") or f"${words.peek().upper()}" in _OPTIONS:
            self._read_option(options)
        if self._marked:
            words.expect("#INSTANCE_END#")
        if words.peek():
            raise words.row.error(f"{words.peek()!r:.60} follows the end of the instance")
        if options.get("$VTYPE") == "C":
            self._source.warn(
                "$VTYPE{C} asks for the linear relaxation, but solving packs whole bins: "
                "use `vpsolver bound` or lp_bound"
            )
        return options.get("$BINARY") == "1"

    def _read_option(self, options: dict[str, str]) -> None:
        """Take one option, such as ``$BINARY{1};``, and add its value to `options`."""
        words = self.words
        row = words.row
        name = "$" + words.word("an option").upper().removeprefix("$")
        if name not in _OPTIONS:
            raise row.error(f"the option {name:.60} is unknown: there are {', '.join(_OPTIONS)}")
        if name in options:
            raise row.error(f"the option {name} is given twice")
        words.expect("{")
        parts = []
        while not words.skip("}"):
            parts.append(words.word(f"the '}}' that closes {name}"))
        words.expect(";")
        options[name] = " ".join(parts).upper()
        pattern, allowed = _OPTIONS[name]
        if not re.fullmatch(pattern, options[name]):
            raise row.error(f"{name} takes {allowed}, not {options[name]!r:.60}")


def _rows(source: Source) -> Iterator[InputRow]:
    """Yield the words of a file, in which each brace and semicolon is a word of its own."""
    line = 1
    for match in _PIECE.finditer(source.text):
        if words := _PUNCTUATION.sub(r" \g<0> ", match[0]).split():
            yield InputRow(source, line, words)
        if match[0].endswith("\n"):
            line += 1
