"""What may surround the numbers of a ``.vbp`` or ``.mvp`` file: wrappers and options."""

import logging
import re

from vpsolver.formats.decoding import is_number
from vpsolver.formats.source import Source, Words

_PUNCTUATION = re.compile(r"[{};]")

# CTYPE, METHOD and RELAX shape the model and not its optimum, so they are checked and left unused.
_OPTIONS = {
    "$BINARY": (r"[01]", "0 or 1"),
    "$VTYPE": (r"[IC]", "I or C"),
    "$CTYPE": (r"([=>*]( ?, ?[=>*])*)?", "a list of =, > and *"),
    "$METHOD": (r"-?[0-9]+", "a whole number"),
    "$RELAX": (r"[01]", "0 or 1"),
}

_logger = logging.getLogger("vpsolver")


class Envelope:
    """Opens the wrappers of a file. Read the numbers from `words`, then call `close`."""

    def __init__(self, source: Source):
        self._source = source
        spaced = Source(source.path, _PUNCTUATION.sub(r" \g<0> ", source.text))
        self.words = Words(spaced.rows)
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
        while words.peek().startswith("$"):
            self._read_option(options)
        if self._marked:
            words.expect("#INSTANCE_END#")
        if words.peek():
            raise words.row.error(f"{words.peek()!r:.60} follows the end of the instance")
        if options.get("$VTYPE") == "C":
            _logger.warning(
                "%s: $VTYPE{C} asks for the linear relaxation, but solving packs whole bins: "
                "use `vpsolver bound` or lp_bound",
                self._source.place(),
            )
        return options.get("$BINARY") == "1"

    def _read_option(self, options: dict[str, str]) -> None:
        words = self.words
        row, name = words.row, words.word("an option")
        if name not in _OPTIONS:
            raise row.error(f"the option {name:.60} is unknown: there are {', '.join(_OPTIONS)}")
        if name in options:
            raise row.error(f"the option {name} is given twice")
        words.expect("{")
        parts = []
        while not words.skip("}"):
            parts.append(words.word(f"the '}}' that closes {name}"))
        words.expect(";")
        options[name] = " ".join(parts)
        pattern, allowed = _OPTIONS[name]
        if not re.fullmatch(pattern, options[name]):
            raise row.error(f"{name} takes {allowed}, not {options[name]!r:.60}")
