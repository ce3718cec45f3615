"""The most that is taken in. Each is far above real use, and is checked before the work it bounds.

The limits on a single number are `exact.MAX_DIGITS` and `exact.MAX_COUNT`.
"""

from vpsolver.errors import InputError

MAX_FILE_BYTES = 128 * 2**20
"""Most bytes of a file, and of a workbook once it is unpacked. All of it is held in memory."""

MAX_LINES = 10**7
"""Most lines of a text file. Each becomes an object, which takes far more than its bytes."""

MAX_ITEM_TYPES = 10**6
"""Most item types of an instance. Each is checked in Python."""

MAX_BIN_TYPES = 10**4
"""Most bin types of an instance. Each item type may have to be tried in each."""

MAX_DIMENSIONS = 10**5
"""Most dimensions. Conflicts become dimensions in a ``.vbp`` file, so there may be very many."""

MAX_CELLS = 5 * 10**7
"""Most rows times columns of a table, whose short rows would otherwise cost nothing to write."""

MAX_NESTING = 20
"""Most JSON lists and objects inside one another. An instance needs four."""


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a count above its limit.

    >>> check_limit(10**11, MAX_ITEM_TYPES, "the number of items")
    Traceback (most recent call last):
    vpsolver.errors.InputError: the number of items is 100000000000, but the limit is 1,000,000
    """
    if count > limit:
        raise InputError(f"{what} is {count}, but the limit is {limit:,}")
