"""A rule of the user's own about what may go into one bin."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import repeat
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from vpsolver.errors import InputError
from vpsolver.support.arguments import is_sequence, to_list
from vpsolver.support.exact import Exact, Number, to_count, to_exact, to_text

_UNHASHABLE = "which is not hashable: use a tuple for a list, and a frozenset for a set"


@dataclass(frozen=True, init=False)
class Rule:
    """A small state machine that says which patterns are allowed, and what they cost.

    It adds to everything else that an `Instance` says. Part of an allowed pattern need not be
    allowed, nor cheaper. An empty bin is never used. Keep the states few: bins that end up in equal
    states share the rest of the search. `capacity` and `add_cost` keep loads and sums out of them.

    Parameters
    ----------
    start
        The state of an empty bin: any hashable value but ``None``.
    add
        ``add(state, item, option)`` returns the state after one more copy, or ``None`` where that
        copy may not go in. It is only asked about copies that fit.
    accepts
        ``accepts(state, bin_type)`` says whether a bin may end in this state. By default it may.
    cost
        ``cost(state, bin_type)`` is added to the bin type's cost. It may be negative.
    order
        All the item types, in the order in which `add` meets them; the options of one type come in
        rising order. Without it the engine chooses, so the rule must not depend on the order:
        `vpsolver.validation.check_rule` tests that.
    capacity
        ``capacity(state, bin_type)`` is the most that a bin which ends in this state may hold: one
        number for every dimension, or one for each. The bin type's own capacity holds too.
    add_cost
        ``add_cost(state, item, option, bin_type)`` is the cost of adding this copy to a bin in this
        state. It may be negative.
    monotone
        A promise: an allowed pattern with one copy taken out is still allowed in that bin type and
        costs no more, and no bin costs less than 0 in all. Without it, a rule with costs and too
        many states to visit gets no bound.

    Examples
    --------
    Every bin holds at least two copies:

    >>> import vpsolver as vp
    >>> pairs = Rule(0, lambda count, item, option: min(count + 1, 2), lambda count, _: count == 2)
    >>> print(vp.solve(vp.Instance(capacity=8, weights=[7, 2, 2], rule=pairs)).status)
    infeasible
    """

    start: Hashable
    add: Callable[[Any, int, int], Hashable]
    accepts: Callable[[Any, int], object] | None
    cost: Callable[[Any, int], Number] | None
    order: tuple[int, ...] | None
    capacity: Callable[[Any, int], Number | Iterable[Number]] | None
    add_cost: Callable[[Any, int, int, int], Number] | None
    monotone: bool

    def __init__(
        self,
        start: Hashable,
        add: Callable[[Any, int, int], Hashable],
        accepts: Callable[[Any, int], object] | None = None,
        cost: Callable[[Any, int], Number] | None = None,
        order: Iterable[int] | None = None,
        *,
        capacity: Callable[[Any, int], Number | Iterable[Number]] | None = None,
        add_cost: Callable[[Any, int, int, int], Number] | None = None,
        monotone: bool = False,
    ):
        if start is None:
            raise InputError("the rule's start is None, which stands for a copy that may not go in")
        try:
            hash(start)
        except TypeError:
            raise InputError(f"the rule's start is {start!r:.60}, {_UNHASHABLE}") from None
        if not isinstance(monotone, bool | np.bool_):
            raise InputError(f"the rule's monotone must be True or False, not {monotone!r:.60}")
        functions: dict[str, Any] = {
            "add": add,
            "accepts": accepts,
            "cost": cost,
            "capacity": capacity,
            "add_cost": add_cost,
        }
        for name, function in functions.items():
            is_left_out = function is None and name != "add"
            if not (is_left_out or callable(function)):
                raise InputError(f"the rule's {name} must be a function, not {function!r:.60}")
        if order is not None:
            listed = to_list(order, "the rule's order")
            order = tuple(to_count(item, "an item type in the rule's order") for item in listed)
        vars(self).update(functions, start=start, order=order, monotone=bool(monotone))


Copy: TypeAlias = tuple[int, int]
"""An item type and its option."""


class RuleTrace(NamedTuple):
    """What a rule makes of the copies of one bin.

    Attributes
    ----------
    states
        The state of the empty bin and after each copy, as far as the rule lets the copies in.
    extra
        What the rule adds to the bin's cost, or ``None`` if it forbids the bin.
    overflow
        How the bin exceeds the rule's capacity, if that is why it is forbidden.
    """

    states: list[Hashable]
    extra: Exact | None
    overflow: str | None = None


class BoundRule:
    """A rule with the sizes of its instance. It turns the rule's faults into clear errors.

    Attributes
    ----------
    rule
        The user's `Rule`.
    places
        Each item type's place in the rule's order. It is empty if there is no order.
    has_costs
        Whether a bin may cost something other than its bin type does.
    """

    def __init__(self, instance: Any):
        rule = instance.rule
        if not isinstance(rule, Rule):
            raise InputError(f"rule must be a Rule, not {rule!r:.60}")
        self.rule = rule
        self.places = {} if rule.order is None else _places(rule.order, instance)
        self.has_costs = rule.cost is not None or rule.add_cost is not None
        self._instance = instance
        # The user's numbers for our item types and bin types, which differ after `restricted`.
        self._items: Sequence[int] = range(instance.num_items)
        self._bin_types: Sequence[int] = range(len(instance.bins))

    def ordered(self, items: Iterable[int]) -> BoundRule:
        """Return the rule with `items` as its order, unless the user gave it one."""
        twin = copy(self)
        if self.rule.order is None:
            twin.places = {item: place for place, item in enumerate(items)}
        return twin

    def restricted(self, items: Sequence[int], bin_types: Sequence[int]) -> BoundRule:
        """Return the rule for only `items` and `bin_types`, which are numbered anew from 0."""
        part = copy(self)
        part._items = [self._items[item] for item in items]
        part._bin_types = [self._bin_types[kind] for kind in bin_types]
        if self.places:
            part.places = {new: self.places[old] for new, old in enumerate(items)}
        return part

    def add(self, state: Hashable, item: int, option: int) -> Hashable:
        """Return the state after one more copy, or ``None`` if that copy may not go in."""
        try:
            after = self.rule.add(state, self._items[item], option)
        except Exception as error:
            raise self._fault("add", _cause(error), state, item, option) from error
        try:
            hash(after)
        except TypeError:
            cause = f"returned {after!r:.60}, {_UNHASHABLE}"
            raise self._fault("add", cause, state, item, option) from None
        return after

    def add_to_all(self, states: Sequence[Hashable], item: int, option: int) -> list[Hashable]:
        """Return what `add` does for each of `states`, several times as quickly as a loop would."""
        try:
            after = list(map(self.rule.add, states, repeat(self._items[item]), repeat(option)))
            hash(tuple(after))
        except Exception:  # One by one, the error can name its state.
            return [self.add(state, item, option) for state in states]
        return after

    def add_cost(self, state: Hashable, item: int, option: int, bin_type: int) -> Exact:
        """Return the cost of adding a copy that may go in."""
        function = self.rule.add_cost
        if function is None:
            return 0
        try:
            return _exact(function(state, self._items[item], option, self._bin_types[bin_type]))
        except Exception as error:
            raise self._fault("add_cost", _cause(error), state, item, option) from error

    def end(self, state: Hashable, bin_type: int) -> Exact | None:
        """Return what a bin that ends in a state costs extra, or ``None`` if it may not end so."""
        rule = self.rule
        users_type = self._bin_types[bin_type]
        try:
            if rule.accepts is not None and not rule.accepts(state, users_type):
                return None
        except Exception as error:
            raise _end_fault("accepts", error, state, users_type) from error
        try:
            return 0 if rule.cost is None else _exact(rule.cost(state, users_type))
        except Exception as error:
            raise _end_fault("cost", error, state, users_type) from error

    def room(self, state: Hashable, bin_type: int) -> Sequence[Exact]:
        """Return the rule's capacity in each dimension, or the bin type's where that is less."""
        assert self.rule.capacity is not None
        users_type = self._bin_types[bin_type]
        capacity = self._instance.bins[users_type].capacity
        try:
            given: Any = self.rule.capacity(state, users_type)
            if type(given) is int or not is_sequence(given):  # The first test is only quicker.
                sizes = [given] * len(capacity)
            else:
                sizes = list(given)
            if len(sizes) != len(capacity):
                raise InputError(f"it has {len(sizes)} numbers, for {len(capacity)} dimensions")
            pairs = zip(sizes, capacity, strict=True)
            return [most if size == math.inf else min(_exact(size), most) for size, most in pairs]
        except Exception as error:
            raise _end_fault("capacity", error, state, users_type) from error

    def whole_room(self, state: Hashable, bin_type: int, units: Sequence[Exact]) -> list[int]:
        """Return a state's `room` as a `Problem` counts it: with the kerf, and in whole `units`.

        There is an entry for each of the instance's own dimensions. Any negative room is -1.
        """
        triples = zip(self.room(state, bin_type), self._instance.kerf, units, strict=False)
        return [max(-1, min((room + kerf) // unit, 2**62 - 1)) for room, kerf, unit in triples]

    def overflow(self, copies: Sequence[Copy], state: Hashable, bin_type: int) -> str | None:
        """Say how a bin's copies exceed the rule's capacity in its last `state`, if they do."""
        if self.rule.capacity is None:
            return None
        options = self._instance.options
        items = self._items
        for d, room in enumerate(self.room(state, bin_type)):
            load = self._instance.kerf[d] * (len(copies) - 1)
            for item, option in copies:
                load += options[items[item]][option][d]
            if load > room:
                return f"a load of {to_text(load)} is over the rule's capacity of {to_text(room)}"
        return None

    def in_order(self, copies: Iterable[Copy]) -> list[Copy]:
        """Sort ``(item, option)`` pairs into the rule's order, or else by index."""
        return sorted(copies, key=lambda pair: (self.places.get(pair[0], 0), pair))

    def follow(self, copies: Sequence[Copy], bin_type: int) -> RuleTrace:
        """Put copies into a bin in the order given, for as long as the rule lets them in."""
        states = [self.rule.start]
        is_priced = self.rule.add_cost is not None
        extra: Exact = 0
        for item, option in copies:
            state = self.add(states[-1], item, option)
            if state is None:
                return RuleTrace(states, None)
            if is_priced:
                extra += self.add_cost(states[-1], item, option, bin_type)
            states.append(state)
        overflow = self.overflow(copies, states[-1], bin_type)
        if overflow:
            return RuleTrace(states, None, overflow)
        end_cost = self.end(states[-1], bin_type)
        if end_cost is None:
            return RuleTrace(states, None)
        return RuleTrace(states, extra + end_cost)

    def replay(self, copies: Iterable[Copy], bin_type: int) -> Exact | None:
        """Return what a bin of these copies costs extra, or ``None`` if it is not allowed."""
        return self.follow(self.in_order(copies), bin_type).extra

    def breach(self, copies: Iterable[Copy], bin_type: int, cause: str) -> InputError:
        """Return the error for a bin that breaks the promise `monotone`."""
        items = [self._items[item] for item, _ in self.in_order(copies)]
        where = self._instance.describe_bin(self._bin_types[bin_type])
        return InputError(
            f"the rule is not monotone, as it promises: the items {items!r:.200} in {where} {cause}"
        )

    def _fault(self, name: str, cause: str, state: Hashable, item: int, option: int) -> InputError:
        """Return the error for the rule's function `name`, which failed on a state and a copy."""
        item = self._items[item]
        who = self._instance.describe_item(item)
        if option:
            who += f" (option {option})"
        return InputError(
            f"the rule's {name}, for {who} in the state {state!r:.200}, {cause}", item=item
        )


def _exact(number: Any) -> Exact:
    """Return a number exactly. A comparison counts as 0 or 1."""
    if type(number) is int and abs(number) < 2**62:
        return number
    if isinstance(number, bool | np.bool_):
        return int(number)
    return to_exact(number, "it", signed=True)


def _cause(error: Exception) -> str:
    """Say what went wrong in a rule's function: an `InputError` is about what it returned."""
    if isinstance(error, InputError):
        return f"is not valid: {error}"
    return f"raised {type(error).__name__}: {error}"


def _places(order: tuple[int, ...], instance: Any) -> dict[int, int]:
    """Return each item type's place in a rule's order, which must list each exactly once."""
    places: dict[int, int] = {}
    for item in order:
        if item >= instance.num_items:
            raise InputError(f"the rule's order has the unknown item {item}")
        if item in places:
            who = instance.describe_item(item)
            raise InputError(f"the rule's order has {who} twice", item=item)
        places[item] = len(places)
    if len(places) < instance.num_items:
        item = min(set(range(instance.num_items)) - places.keys())
        raise InputError(f"the rule's order lacks {instance.describe_item(item)}", item=item)
    return places


def _end_fault(name: str, error: Exception, state: Hashable, bin_type: int) -> InputError:
    """Return the error for the rule's function `name`, which failed at the end of a bin."""
    return InputError(
        f"the rule's {name}, for bin type {bin_type} in the state {state!r:.200}, {_cause(error)}",
        bin_type=bin_type,
    )
