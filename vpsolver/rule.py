"""A rule of the user's own about what may go into one bin."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

from vpsolver.errors import InputError
from vpsolver.support.arguments import to_list
from vpsolver.support.exact import Exact, Number, to_count, to_exact


@dataclass(frozen=True, init=False)
class Rule:
    """A small state machine that says which patterns are allowed, and what they cost.

    It adds to everything else that an `Instance` says. Part of an allowed pattern need not be
    allowed, nor cheaper. An empty bin is never used. Keep the states few: bins that end up in equal
    states share the rest of the graph.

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

    def __init__(
        self,
        start: Hashable,
        add: Callable[[Any, int, int], Hashable],
        accepts: Callable[[Any, int], object] | None = None,
        cost: Callable[[Any, int], Number] | None = None,
        order: Iterable[int] | None = None,
    ):
        if start is None:
            raise InputError("the rule's start is None, which stands for a copy that may not go in")
        try:
            hash(start)
        except TypeError:
            raise InputError(f"the rule's start is {start!r:.60}, {_UNHASHABLE}") from None
        for name, function in {"add": add, "accepts": accepts, "cost": cost}.items():
            if not callable(function) and (function is not None or name == "add"):
                raise InputError(f"the rule's {name} must be a function, not {function!r:.60}")
        if order is not None:
            listed = to_list(order, "the rule's order")
            order = tuple(to_count(item, "an item type in the rule's order") for item in listed)
        vars(self).update(start=start, add=add, accepts=accepts, cost=cost, order=order)


_UNHASHABLE = "which is not hashable: use a tuple for a list, and a frozenset for a set"


class BoundRule:
    """A rule with the item types of its instance. It turns the rule's faults into clear errors."""

    def __init__(self, rule: Rule, num_items: int, describe_item: Callable[[int], str]):
        if not isinstance(rule, Rule):
            raise InputError(f"rule must be a Rule, not {rule!r:.60}")
        self.rule, self._describe_item = rule, describe_item
        self._items: Sequence[int] = range(num_items)
        self._bin_types: Sequence[int] = range(sys.maxsize)
        self.places: dict[int, int] = {}
        """Each item type's place in the rule's order, if it has one."""
        for item in rule.order or ():
            if item >= num_items:
                raise InputError(f"the rule's order has the unknown item {item}")
            if item in self.places:
                raise InputError(f"the rule's order has {describe_item(item)} twice", item=item)
            self.places[item] = len(self.places)
        if rule.order is not None and len(self.places) < num_items:
            item = min(set(range(num_items)) - self.places.keys())
            raise InputError(f"the rule's order lacks {describe_item(item)}", item=item)

    def restricted(self, items: Sequence[int], bin_types: Sequence[int]) -> BoundRule:
        """Return the rule for some item types and bin types, which are numbered anew from 0."""
        part = copy(self)
        part._items = [self._items[item] for item in items]
        part._bin_types = [self._bin_types[kind] for kind in bin_types]
        part.places = {new: self.places[old] for new, old in enumerate(items) if self.places}
        return part

    def add(self, state: Hashable, item: int, option: int) -> Hashable:
        """Return the state after one more copy, or ``None``."""
        item = self._items[item]
        try:
            after = self.rule.add(state, item, option)
        except Exception as error:
            cause = f"raised {type(error).__name__}: {error}"
            raise self._fault(cause, state, item, option) from error
        try:
            hash(after)
        except TypeError:
            raise self._fault(
                f"returned {after!r:.60}, {_UNHASHABLE}", state, item, option
            ) from None
        return after

    def end(self, state: Hashable, bin_type: int) -> Exact | None:
        """Return what a bin that ends in a state costs extra, or ``None`` if it may not end so."""
        rule, name, bin_type = self.rule, "accepts", self._bin_types[bin_type]
        try:
            if rule.accepts is not None and not rule.accepts(state, bin_type):
                return None
            name = "cost"
            return (
                0 if rule.cost is None else to_exact(rule.cost(state, bin_type), "it", signed=True)
            )
        except Exception as error:
            cause = (
                "is not valid"
                if isinstance(error, InputError)
                else f"raised {type(error).__name__}"
            )
            raise InputError(
                f"the rule's {name}, for bin type {bin_type} in the state {state!r:.200}, "
                f"{cause}: {error}",
                bin_type=bin_type,
            ) from error

    def in_order(self, copies: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        """Sort ``(item, option)`` pairs into the rule's order, or else by index."""
        return sorted(copies, key=lambda pair: (self.places.get(pair[0], 0), pair))

    def replay(self, copies: Iterable[tuple[int, int]], bin_type: int) -> Exact | None:
        """Return what a bin of these copies costs extra, or ``None`` if it is not allowed."""
        state = self.rule.start
        for item, option in self.in_order(copies):
            if (state := self.add(state, item, option)) is None:
                return None
        return self.end(state, bin_type)

    def _fault(self, cause: str, state: Hashable, item: int, option: int) -> InputError:
        who = self._describe_item(item) + f" (option {option})" * bool(option)
        return InputError(
            f"the rule's add, for {who} in the state {state!r:.200}, {cause}", item=item
        )
