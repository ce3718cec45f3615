"""Holding a rule to a plain statement of the same thing, and to itself in other orders."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import permutations
from random import Random
from typing import NamedTuple

from vpsolver.errors import InputError
from vpsolver.instance import Instance
from vpsolver.result import Pattern
from vpsolver.rule import BoundRule
from vpsolver.support.exact import Exact, Number, to_count, to_text
from vpsolver.validation._bin_search import BinSearch, RuleReply, to_pattern
from vpsolver.validation._judges import excess_over
from vpsolver.validation.brute_force import Filling
from vpsolver.validation.checking import CounterExample

_MAX_PERMUTED = 4
"""The most item types in a bin that is tried in every order. One more takes five times as long."""

_NUM_SHUFFLES = 3
"""The random orders for a bin with too many item types to permute. Each costs one more replay."""

_MAX_SHOWN = 12
"""The most copies or states that a message lists."""


def check_rule(
    instance: Instance,
    allowed: Callable[[Pattern], object] | None = None,
    cost: Callable[[Pattern], Number] | None = None,
    *,
    examples: int = 10_000,
    seed: int = 0,
) -> CounterExample | None:
    """Hold an instance's rule to plain functions of a whole pattern, and shrink where it differs.

    With or without those functions, the rule must not raise, and a rule without an order must say
    the same of a bin in every order of its item types. One that promises `monotone` is held to
    that. An exception from `allowed` or `cost` is not caught.

    Parameters
    ----------
    instance
        Has the rule. Only patterns that keep all else that it says are tried, and none with more
        copies than there are.
    allowed
        Takes a `Pattern`, and says whether the rule should allow it. The copies come in the rule's
        order, or else by index.
    cost
        Takes a pattern that is allowed, and returns what the rule should add to its bin type's
        cost. Floats may be off by 1e-5, and other numbers must be exact.
    examples
        How many patterns to try in turn, from those with the fewest copies up. If the instance has
        more, as many again are drawn at random. A long pattern counts as several.
    seed
        The same seed draws the same patterns.

    Returns
    -------
    CounterExample or None
        Its `pattern` has the fewest copies of all the wrong ones if it was found in turn, and
        otherwise has no copy that can be taken out. ``None`` if no pattern was wrong.

    Examples
    --------
    At most two copies per bin, with a mistake:

    >>> import vpsolver as vp
    >>> rule = vp.Rule(0, lambda count, item, option: count + 1 if count <= 2 else None)
    >>> instance = vp.Instance(capacity=9, weights=[1], demands=[9], rule=rule)
    >>> print(check_rule(instance, lambda pattern: len(pattern.items) <= 2))
    the rule allows the items [0, 0, 0], but allowed says no; its states are 0 -> 1 -> 2 -> 3
    """
    if not isinstance(instance, Instance):
        raise InputError(f"give an Instance that has the rule, not {instance!r:.60}")
    if instance.rule is None:
        raise InputError("the instance has no rule to check: give it one with rule=Rule(...)")
    for name, function in {"allowed": allowed, "cost": cost}.items():
        if function is not None and not callable(function):
            raise InputError(f"{name} must be a function of a pattern, not {function!r:.60}")
    if not to_count(examples, "examples"):
        raise InputError("examples is 0, which would check nothing: give 1 or more")
    rule = BoundRule(instance)
    judge = _Judge(instance, rule, allowed, cost)
    search = BinSearch(instance, judge.reply, to_count(seed, "seed"))
    smallest = search.smallest_failure(int(examples))
    return None if smallest is None else judge.faults[smallest]


class _Replay(NamedTuple):
    """What a rule makes of the copies of one bin, in the order given."""

    filling: Filling
    states: list[Hashable]
    """The rule's states from the start on, as far as the rule lets the copies in."""
    extra: Exact | None
    """What the rule adds to the bin's cost, or ``None`` if it forbids the bin."""
    overflow: str | None = None
    """How the bin exceeds the rule's capacity, if it does."""

    @property
    def refused(self) -> tuple[int, int] | None:
        """The copy that the rule does not let in, if there is one."""
        num_added = len(self.states) - 1
        copies = self.filling.copies
        return copies[num_added] if num_added < len(copies) else None


class _Judge:
    """Finds what is wrong with a rule on one bin, and puts it into words."""

    def __init__(
        self,
        instance: Instance,
        rule: BoundRule,
        allowed: Callable[[Pattern], object] | None,
        cost: Callable[[Pattern], Number] | None,
    ):
        self._instance = instance
        self._rule = rule
        self._allowed = allowed
        self._cost = cost
        self.faults: dict[Filling, CounterExample] = {}
        """What was wrong with each bin that got the reply ``WRONG``."""

    def reply(self, filling: Filling) -> RuleReply:
        """Judge the rule on a bin whose copies are in any order."""
        found = self._judge(Filling(filling.bin_type, tuple(self._rule.in_order(filling.copies))))
        if isinstance(found, CounterExample):
            self.faults[filling] = found
            return RuleReply.WRONG
        if found.extra is not None:
            return RuleReply.ALLOWED
        return RuleReply.UNFINISHED if found.refused is None else RuleReply.REFUSED

    def _judge(self, filling: Filling) -> CounterExample | _Replay:
        """Return what is wrong with the rule on a bin in the rule's order, or else its replay."""
        ordered = filling
        try:
            run = self._run(filling)
            for ordered in self._other_orders(filling):
                other = self._run(ordered)
                if other.extra != run.extra:
                    reason = (
                        f"the rule has no order, but depends on it: it {self._verdict(run)}, but "
                        f"{self._verdict(other)}; {self._trace(run)}, and in the other order "
                        f"{self._trace(other)}. Give the rule an order, or make its state the same "
                        "in every order"
                    )
                    return self._example(other, run.extra, reason)
            ordered = filling
            broken = self._broken_promise(run)
            if broken is not None:
                return broken
        except InputError as error:
            reason = f"with {self._contents(ordered)}, {error}"
            found = error.__cause__ or error
            return CounterExample(self._instance, None, found, reason, to_pattern(ordered))
        return self._compare(run) or run

    def _compare(self, run: _Replay) -> CounterExample | None:
        """Hold the rule's answer on a bin to the functions `allowed` and `cost`."""
        pattern = to_pattern(run.filling)
        allows = run.extra is not None
        if self._allowed is not None and bool(self._allowed(pattern)) != allows:
            if allows:
                return self._disagreement(run, None, "allowed says no")
            expected = 0 if self._cost is None else self._cost(pattern)
            return self._disagreement(run, expected, "allowed says yes")
        if allows and self._cost is not None:
            expected = self._cost(pattern)
            if excess_over(expected, run.extra) != 0:
                return self._disagreement(run, expected, f"cost says {expected!s:.60}")
        return None

    def _disagreement(self, run: _Replay, expected: object, said: str) -> CounterExample:
        reason = f"the rule {self._verdict(run)}, but {said}; {self._trace(run)}"
        return self._example(run, expected, reason)

    def _run(self, filling: Filling) -> _Replay:
        return _Replay(filling, *self._rule.follow(filling.copies, filling.bin_type))

    def _broken_promise(self, run: _Replay) -> CounterExample | None:
        """Hold an allowed pattern to `monotone`, if the rule promises that."""
        kind, copies = run.filling
        extra = run.extra
        if extra is None or not self._rule.rule.monotone:
            return None
        head = f"the rule is not monotone, as it promises: it {self._verdict(run)}"
        total = self._instance.bins[kind].cost + extra
        if total < 0:
            return self._example(run, 0, f"{head}, so that the bin costs {to_text(total)} in all")
        if len(copies) == 1:
            return None
        last_places = {copy: place for place, copy in enumerate(copies)}
        for place in last_places.values():
            part = self._run(Filling(kind, copies[:place] + copies[place + 1 :]))
            if part.extra is None or part.extra > extra:
                reason = f"{head}, but {self._verdict(part)}; {self._trace(part)}"
                return self._example(run, extra, reason)
        return None

    def _other_orders(self, filling: Filling) -> Iterator[Filling]:
        """Yield the bin in other orders that the rule could have declared, if it declared none."""
        if self._rule.rule.order is not None:
            return
        runs: dict[int, list[tuple[int, int]]] = {}
        for copy in filling.copies:
            runs.setdefault(copy[0], []).append(copy)
        items = tuple(runs)
        if len(items) <= _MAX_PERMUTED:
            orders = list(permutations(items))[1:]
        else:
            random = Random(hash(items))
            shuffles = (tuple(random.sample(items, len(items))) for _ in range(_NUM_SHUFFLES))
            orders = [items[::-1], *shuffles]
        for order in orders:
            yield Filling(filling.bin_type, tuple(copy for item in order for copy in runs[item]))

    def _example(self, run: _Replay, expected: object, reason: str) -> CounterExample:
        return CounterExample(self._instance, expected, run.extra, reason, to_pattern(run.filling))

    def _verdict(self, run: _Replay) -> str:
        if run.extra is None:
            return f"forbids {self._contents(run.filling)}"
        text = f"allows {self._contents(run.filling)}"
        if self._rule.has_costs or self._cost is not None:
            text += f" at an extra cost of {to_text(run.extra)}"
        return text

    def _contents(self, filling: Filling) -> str:
        instance = self._instance
        pattern = to_pattern(filling)
        items = [item if instance.names is None else instance.names[item] for item in pattern.items]
        text = f"the items [{_listed(items, ', ')}]"
        if any(pattern.options):
            text += f" with the options [{_listed(pattern.options, ', ')}]"
        if len(instance.bins) > 1:
            text += f" in {instance.describe_bin(filling.bin_type)}"
        return text

    def _trace(self, run: _Replay) -> str:
        text = f"its states are {_listed(run.states, ' -> ')}"
        if run.refused is not None:
            item, _ = run.refused
            text += f", where add returns None for {self._instance.describe_item(item)}"
        elif run.extra is None:
            text += f", where {run.overflow or 'accepts is false'}"
        return text


def _listed(values: Sequence[object], separator: str) -> str:
    """Join the values, without the middle of a long list."""
    texts = [f"{value!r:.80}" for value in values]
    if len(texts) > _MAX_SHOWN:
        texts[_MAX_SHOWN // 2 : -_MAX_SHOWN // 2] = [f"({len(texts) - _MAX_SHOWN} more)"]
    return separator.join(texts)
