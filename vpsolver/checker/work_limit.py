"""The limit on a check's work and memory, in steps that are the same on every machine."""

from typing import Any

from numpy.typing import NDArray

_ENTRIES_PER_STEP = 25
"""The machine integers that NumPy handles in the time of a step."""

_STEPS_PER_CALL = 10
"""The steps that a call of NumPy takes, however short its arrays are."""

_STEPS_PER_WORD = 5
"""The steps of the limit that allow one word of memory. The default limit allows 480 MB."""

_FREE_SET_UP = 100_000
"""The steps of setting up that no limit counts, so that a small instance has its simple bounds."""


class WorkLimitError(Exception):
    """The check needs more steps or more memory than its limit allows."""


class WorkLimit:
    """The steps that a check may take. One is about the time of an addition and a comparison.

    Work is paid for before it is done, and each method raises `WorkLimitError` if it cannot be.

    Attributes
    ----------
    spent
        The steps paid for so far.
    """

    def __init__(self, limit: float):
        self.spent = 0
        self._limit = limit
        self._free = _FREE_SET_UP

    def spend(self, steps: int) -> None:
        """Pay for work of `steps` steps."""
        if self.spent + steps > self._limit:
            raise WorkLimitError
        self.spent += steps

    def set_up(self, steps: int) -> None:
        """Pay for work on the instance alone, of which the first steps are free."""
        free = min(steps, self._free)
        self._free -= free
        self.spend(steps - free)

    def spend_on(self, entries: int, like: NDArray[Any], calls: int = 0) -> None:
        """Pay for `calls` calls of NumPy, on `entries` entries in all of the type of `like`."""
        if like.dtype != object:
            entries //= _ENTRIES_PER_STEP
        self.spend(_STEPS_PER_CALL * calls + entries)

    def hold(self, words: int) -> None:
        """Check that the limit allows `words` words of memory at once."""
        if _STEPS_PER_WORD * words > self._limit:
            raise WorkLimitError
