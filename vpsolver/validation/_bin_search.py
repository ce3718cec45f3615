"""The search for a small bin on which a rule is wrong, in an instance of any size."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from enum import Enum, auto
from random import Random

from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.result import Pattern
from vpsolver.support.exact import Exact
from vpsolver.validation.brute_force import Filling
from vpsolver.verification import BinLimits

_COPIES_PER_TRY = 16
"""A bin counts as one more try for each this many copies. Fewer would test fewer long bins."""

_MAX_MISSES = 6
"""Misses in a row that end the filling of a bin. More reach fuller bins, but fewer of them."""


class RuleReply(Enum):
    """What a rule says of a bin, or that it is wrong about the bin."""

    WRONG = auto()
    """The rule raises, or disagrees with what it is held to."""
    ALLOWED = auto()
    """The bin is valid as it is."""
    UNFINISHED = auto()
    """The copies may go in, but the bin may not end with them."""
    REFUSED = auto()
    """One of the copies may not go in."""


class BinSearch:
    """Looks among the bins that fit: all of them from the smallest up, and then random ones.

    Parameters
    ----------
    instance
        Bins keep all that it says but its rule, and hold no more copies than there are.
    ask
        Judges the rule on one bin.
    seed
        Chooses the random bins.
    """

    def __init__(self, instance: Instance, ask: Callable[[Filling], RuleReply], seed: int):
        self._instance = instance
        self._ask = ask
        self._limits = BinLimits(instance)
        self._random = Random(seed)
        # Sorted by their first weight, the pieces that may still fit are a run from the start.
        weighed = sorted(
            (size[0] + instance.kerf[0], (item, option))
            for item, options in enumerate(instance.options)
            for option, size in enumerate(options)
            if instance.demands[item] + instance.optional[item]
        )
        self._weights = [weight for weight, _ in weighed]
        self._pieces = [piece for _, piece in weighed]
        self._tries = 0

    def smallest_failure(self, tries: int) -> Filling | None:
        """Return a bin that fails, out of `tries` bins in turn and as many at random.

        It has the fewest copies of all if it was found in turn, and otherwise of those found.
        """
        self._tries = tries
        fewest = 1
        for filling in self._in_turn():
            fewest = len(filling.copies)
            if self._tries < 0:
                break
            if self._fits(filling) and self._fails(filling):
                return filling
        else:
            return None
        self._tries = tries
        best = None
        while self._tries > 0 and (best is None or len(best.copies) > fewest):
            max_copies = None if best is None else len(best.copies) - 1
            found = self._fill_at_random(max_copies)
            if found is not None:
                best = self._shrunk(found)
        return best

    def _in_turn(self) -> Iterator[Filling]:
        """Yield, fewest copies first, each bin that is one copy more than a bin that fits."""
        queue = deque((Filling(kind, ()), 0) for kind in range(len(self._instance.bins)))
        while queue:
            filling, first = queue.popleft()
            if not filling.copies or self._fits(filling):
                for place in range(first, bisect_right(self._weights, self._room(filling))):
                    larger = Filling(filling.bin_type, (*filling.copies, self._pieces[place]))
                    self._spend(larger)
                    yield larger
                    queue.append((larger, place))

    def _fill_at_random(self, max_copies: int | None) -> Filling | None:
        """Fill one bin, with at most `max_copies` copies, and stop where it fails."""
        random = self._random
        filling = Filling(random.randrange(len(self._instance.bins)), ())
        # A strict rule refuses nearly all random bins, so half go on only with what it lets in.
        guided = random.random() < 0.5
        misses = 0
        last_reply = None
        while misses < _MAX_MISSES and len(filling.copies) != max_copies and self._tries > 0:
            # Long bins grow in strides, or testing each would take the square of their length.
            stride = 1 if misses else 1 + len(filling.copies) // 8
            larger = self._extended(filling, stride)
            larger = Filling(larger.bin_type, larger.copies[:max_copies])
            self._spend(larger)
            if larger == filling:
                break
            misses += 1
            if not self._fits(larger):
                continue
            reply = self._ask(larger)
            if reply is RuleReply.WRONG:
                return larger
            if last_reply not in (None, reply):
                found = self._at_threshold(larger, reply)
                if found is not None:
                    return found
            if not guided or reply is not RuleReply.REFUSED:
                filling = larger
                last_reply = reply
                misses = 0
        return None

    def _at_threshold(self, filling: Filling, reply: RuleReply) -> Filling | None:
        """Bisect for the lightest last copy with which a bin gets `reply`; return a bin that fails.

        A limit on the load that is off by one shows only there, and chance seldom hits it.
        """
        rest = filling.copies[:-1]
        low = 0
        high = bisect_right(self._weights, self._weight(filling.copies[-1]))
        while low < high:
            middle = (low + high) // 2
            other = Filling(filling.bin_type, (*rest, self._pieces[middle]))
            self._spend(other)
            answer = self._ask(other) if self._fits(other) else None
            if answer is RuleReply.WRONG:
                return other
            if answer is reply:
                high = middle
            else:
                low = middle + 1
        return None

    def _extended(self, filling: Filling, number: int) -> Filling:
        """Add `number` random copies, as far as the first capacity lets them in."""
        copies = list(filling.copies)
        room = self._room(filling)
        for _ in range(number):
            end = bisect_right(self._weights, room)
            if not end:
                break
            # Faults gather where a bin is just full or an item type repeats, which chance misses.
            chance = self._random.random()
            if chance < 0.1:
                piece = self._pieces[end - 1]
            else:
                piece = self._pieces[self._random.randrange(end)]
            if copies and chance > 0.9:
                piece = self._random.choice(copies)
            copies.append(piece)
            room -= self._weight(piece)
        return Filling(filling.bin_type, tuple(copies))

    def _shrunk(self, filling: Filling) -> Filling:
        """Take out copies, in ever shorter runs, until no one copy can go."""
        run = len(filling.copies) // 2
        while run:
            copies = filling.copies
            rests = (copies[:at] + copies[at + run :] for at in range(0, len(copies), run))
            smaller = (Filling(filling.bin_type, rest) for rest in rests)
            filling = next(filter(self._fails, smaller), filling)
            if filling.copies == copies:
                run //= 2
            else:
                run = min(run, len(filling.copies) // 2)
        return filling

    def _fails(self, filling: Filling) -> bool:
        return self._ask(filling) is RuleReply.WRONG

    def _fits(self, filling: Filling) -> bool:
        try:
            copies = self._limits.check(to_pattern(filling), "the bin")
        except VerificationError:
            return False
        demands = self._instance.demands
        optional = self._instance.optional
        return all(number <= demands[item] + optional[item] for item, number in copies.items())

    def _weight(self, piece: tuple[int, int]) -> Exact:
        item, option = piece
        return self._instance.options[item][option][0] + self._instance.kerf[0]

    def _room(self, filling: Filling) -> Exact:
        capacity = self._instance.bins[filling.bin_type].capacity[0] + self._instance.kerf[0]
        return capacity - sum(map(self._weight, filling.copies))

    def _spend(self, filling: Filling) -> None:
        self._tries -= 1 + len(filling.copies) // _COPIES_PER_TRY


def to_pattern(filling: Filling) -> Pattern:
    """Return one bin that is not empty as a pattern, with its copies in the same order."""
    items, options = zip(*filling.copies, strict=True)
    return Pattern(1, filling.bin_type, items, options)
