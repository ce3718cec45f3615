"""The instance as the user states it: immutable, exact, and checked when made."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from operator import add, le
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vpsolver.errors import InputError
from vpsolver.problem.problem import Problem
from vpsolver.problem.scaling import scale
from vpsolver.rule import BoundRule, Rule
from vpsolver.support.allowances import Allowances
from vpsolver.support.arguments import (
    Vector,
    counted,
    is_gap,
    is_sequence,
    one_each,
    shortened,
    to_list,
    to_vector,
    vector_text,
)
from vpsolver.support.display import to_html
from vpsolver.support.exact import MAX_COUNT, Exact, Number, to_count, to_exact
from vpsolver.support.limits import MAX_BIN_TYPES, MAX_ITEM_TYPES, check_limit
from vpsolver.support.naming import (
    ConflictsLike,
    Label,
    to_conflicts,
    to_label,
    to_labels,
    to_names,
)
from vpsolver.support.rulers import Ruler

VectorLike: TypeAlias = Number | Sequence[Number] | NDArray[Any]


@dataclass(frozen=True, init=False, repr=False)
class BinType:
    """A kind of bin.

    Parameters
    ----------
    capacity
        A number, or one number per dimension. Kept as a tuple.
    cost
        The cost of each bin used.
    available
        How many bins there are; ``None`` for no limit.
    name
        What messages, reports and pictures call it.
    classes
        The classes of item types that it takes; ``None`` for all. It always takes item types that
        have no class.
    """

    capacity: Vector
    cost: Exact
    available: int | None
    name: str | None = field(default=None, compare=False)
    classes: tuple[Label, ...] | None = None

    def __init__(
        self,
        capacity: VectorLike,
        cost: Number = 1,
        available: int | None = None,
        name: str | None = None,
        classes: Iterable[Label] | None = None,
    ):
        if name is not None and not isinstance(name, str):
            raise InputError(f"the name of a bin type must be text, not {name!r:.60}")
        if _is_negative_or_infinite(available):
            raise InputError(
                f"the number available is {available}, but must be a whole number from 0: "
                "for no limit give None (null in JSON)"
            )
        vars(self).update(
            capacity=to_vector(capacity, "the capacity"),
            cost=to_exact(cost, "the cost"),
            available=None if available is None else to_count(available, "the number available"),
            name=None if name is None else str(name),
            classes=None if is_gap(classes) else to_labels(classes, "a bin type's classes"),
        )

    def takes(self, label: Label | None) -> bool:
        """Say whether this bin type takes item types of the class `label`."""
        return label is None or self.classes is None or label in self.classes

    def __repr__(self) -> str:
        fields = f"capacity={self.capacity!r}, cost={self.cost!r}, available={self.available!r}"
        if self.name is not None:
            fields += f", name={self.name!r}"
        if self.classes is not None:
            fields += f", classes={self.classes!r}"
        return f"BinType({fields})"


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """A packing problem. The arguments combine freely, and indices are zero-based.

    Numbers are kept exactly, as ``int`` or ``Fraction``; a float means the decimal that it prints
    as. The attributes hold the arguments in one normal form, as tuples.

    Parameters
    ----------
    capacity
        A number, or one number per dimension: one bin type, of cost 1, unlimited.
    bins
        Instead of `capacity`: one or more bin types.
    weights
        For each item type a number, or one number per dimension.
    options
        Instead of `weights`: for each item type its alternative weights. Each copy takes one.
    demands
        The copies of each item type; 1 each by default.
    max_copies
        The most copies of a type in one bin: one number, or one per type. ``None`` is no limit.
    binary
        Allow at most one copy of each item type per bin, whatever `max_copies` says.
    conflicts
        Pairs of item types that never share a bin, by index or by name. In a larger group, every
        two types conflict. ``(i, i)`` allows one copy of ``i`` per bin. A NetworkX graph whose
        nodes are indices or names gives a pair for each edge, as do its edges and its edge list.
    kerf
        The loss between neighbouring pieces, so that a piece as long as the bin still fits. A
        number is for the first dimension; or give one per dimension.
    max_items
        The most pieces in one bin.
    optional
        The copies of each item type, beyond its demand, that may be left out: one number, or one
        per type.
    penalties
        The cost of each optional copy that is left out: one number, or one per type.
    classes
        The class of each item type: text or a whole number. ``None``, or any missing value of
        pandas, is no class.
    max_classes
        The most different classes in one bin.
    rule
        A `Rule` of your own about which patterns are allowed, and what they cost.
    names, dimensions, name
        What messages and reports call the item types, the dimensions and the instance.

    Raises
    ------
    InputError
        Naming the item type or bin type at fault, and the cause.

    Examples
    --------
    >>> Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)
    <Instance: 3 item types, 10 copies, 1 dimension, 1 bin type, binary>
    >>> Instance(capacity=2000, weights=[2400], names=["shelf"])
    Traceback (most recent call last):
    vpsolver.errors.InputError: item 'shelf' has size 2400, but the largest bin holds 2000
    """

    bins: tuple[BinType, ...]
    options: tuple[tuple[Vector, ...], ...]
    demands: tuple[int, ...]
    max_copies: tuple[int | None, ...]
    conflicts: tuple[tuple[int, ...], ...]
    kerf: Vector
    max_items: int | None
    names: tuple[str, ...] | None
    name: str | None
    optional: tuple[int, ...]
    penalties: tuple[Exact, ...]
    classes: tuple[Label | None, ...] | None
    max_classes: int | None
    dimensions: tuple[str, ...] | None = field(compare=False)
    rule: Rule | None
    _problem: Problem = field(compare=False)
    _rulers: tuple[Ruler, ...] = field(default=(), compare=False)
    _allowances: Allowances = field(default=Allowances(), compare=False)

    def __init__(
        self,
        capacity: VectorLike | None = None,
        weights: Iterable[VectorLike] | None = None,
        demands: Iterable[int] | None = None,
        *,
        bins: BinType | Iterable[BinType] | None = None,
        options: Iterable[Iterable[VectorLike]] | None = None,
        max_copies: int | Iterable[int | None] | None = None,
        binary: bool = False,
        conflicts: ConflictsLike | None = None,
        kerf: VectorLike = 0,
        max_items: int | None = None,
        names: Iterable[str] | None = None,
        name: str | None = None,
        optional: int | Iterable[int] | None = None,
        penalties: Number | Iterable[Number] | None = None,
        classes: Iterable[Label | None] | None = None,
        max_classes: int | None = None,
        dimensions: Iterable[str] | None = None,
        rule: Rule | None = None,
    ):
        _check_one_of(weights=weights, options=options)
        if not isinstance(binary, bool | np.bool_):
            raise InputError(f"binary must be true or false, not {binary!r:.60}")
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text, not {name!r:.60}")
        if options is None:
            sizes = [[size] for size in to_list(weights, "weights")]
        else:
            sizes = to_list(options, "options")
        num_items = len(sizes)
        check_limit(num_items, MAX_ITEM_TYPES, "the number of item types")

        # The fields are set in stages, since the checks and messages of each use the earlier ones.
        self._set(name=name, names=to_names(names, num_items), bins=_bins(capacity, bins))
        self._set(
            classes=self._classes(classes, num_items),
            optional=self._per_item(optional, num_items, "optional", "optional", to_count),
            penalties=self._per_item(penalties, num_items, "penalties", "the penalty", to_exact),
            max_classes=_to_limit(max_classes, "max_classes"),
            dimensions=self._dimensions(dimensions),
            rule=rule,
        )
        self._set_items(sizes, demands=demands, max_copies=max_copies, binary=binary)
        self._set(
            conflicts=to_conflicts(conflicts, num_items, self.names),
            kerf=self._kerf(kerf),
            max_items=_to_limit(max_items, "max_items"),
        )
        expanded = self.expanded()
        problem = scale(self) if expanded is self else expanded._problem
        if rule is not None:
            problem = replace(problem, rule=BoundRule(self))
        self._set(_problem=problem)

    @property
    def num_items(self) -> int:
        """The number of item types."""
        return len(self.options)

    @property
    def num_dimensions(self) -> int:
        """The number of capacities of a bin."""
        return len(self.bins[0].capacity)

    @property
    def binary(self) -> bool:
        """Whether every item type is limited to one copy per bin."""
        return set(self.max_copies) == {1}

    @property
    def capacity(self) -> Vector:
        """The capacities, for an instance with one bin type."""
        if len(self.bins) > 1:
            raise AttributeError("this instance has several bin types: read `bins`")
        return self.bins[0].capacity

    @property
    def weights(self) -> tuple[Vector, ...]:
        """The weights of each item type, for an instance without alternatives."""
        if any(len(options) > 1 for options in self.options):
            raise AttributeError("this instance has alternative weights: read `options`")
        return tuple(options[0] for options in self.options)

    def replace(self, **changes: Any) -> Instance:
        """Return a copy with some of the constructor's arguments changed.

        >>> Instance(capacity=8, weights=[4, 3]).replace(demands=[2, 5]).demands
        (2, 5)
        """
        if changes.keys() == {"demands"} and changes["demands"] is not None:
            return self._with_demands(changes["demands"])
        twin = Instance(**self._arguments_beside(changes) | changes)
        if "weights" in changes or "options" in changes:
            return twin
        # The sizes are the same, and so is what reports say of their notation and rounding.
        twin = twin._with_rulers(self._rulers)
        if [kind.capacity for kind in twin.bins] != [kind.capacity for kind in self.bins]:
            return twin._with_allowances(Allowances(steps=self._allowances.steps))
        return twin._with_allowances(self._allowances)

    def expanded(self) -> Instance:
        """Return the instance that has the same packings, but no `kerf` or `max_items`.

        The kerf is added to every size and capacity, since n pieces have n - 1 cuts between them.
        The limit on pieces becomes a last dimension. Graphs and their labels are this instance's.

        >>> Instance(capacity=1500, weights=[1500, 700], kerf=4, max_items=2).expanded().weights
        ((1504, 1), (704, 1))
        """
        if not any(self.kerf) and self.max_items is None:
            return self

        def widened(vector: Vector, num_pieces: int) -> Vector:
            with_kerf = tuple(map(add, vector, self.kerf))
            return with_kerf if self.max_items is None else (*with_kerf, num_pieces)

        dimensions = self.dimensions
        if dimensions and self.max_items is not None:
            dimensions = (*dimensions, "pieces")
        return self.replace(
            bins=[
                replace(kind, capacity=widened(kind.capacity, self.max_items or 0))
                for kind in self.bins
            ],
            options=[[widened(option, 1) for option in options] for options in self.options],
            kerf=0,
            max_items=None,
            dimensions=dimensions,
        )

    def describe_item(self, item: int) -> str:
        """Return how messages refer to an item type: by its name, or else by its index."""
        return f"item {item if self.names is None else shortened(self.names[item])!r}"

    def describe_bin(self, bin_type: int) -> str:
        """Return how messages refer to a bin type: by its name, or else by its index."""
        name = self.bins[bin_type].name
        return f"bin type {bin_type if name is None else shortened(name)!r}"

    def describe_dimension(self, dimension: int) -> str:
        """Return how messages refer to a dimension: by its name, or else by its index."""
        names = self.dimensions
        return f"dimension {dimension if names is None else shortened(names[dimension])!r}"

    def __repr__(self) -> str:
        facts = [counted(self.num_items, "item type"), counted(sum(self.demands), "copy", "copies")]
        if any(self.optional):
            facts.append(f"{sum(self.optional)} optional")
        facts.append(counted(self.num_dimensions, "dimension"))
        facts.append(counted(len(self.bins), "bin type"))
        if self.binary:
            facts.append("binary")
        if self.classes:
            facts.append(counted(len(set(self.classes) - {None}), "class", "classes"))
        if self.conflicts:
            facts.append(counted(len(self.conflicts), "conflict"))
        if any(self.kerf):
            facts.append(f"kerf {vector_text(self.kerf)}")
        if self.max_items:
            facts.append(f"at most {self.max_items} per bin")
        if self.rule:
            facts.append("a rule")
        title = f"Instance {self.name!r}" if self.name else "Instance"
        return f"<{title}: {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        return to_html(self)

    def _set(self, **fields: object) -> None:
        """Set fields of an instance that is still being made, although the class is frozen."""
        vars(self).update(fields)

    def _arguments_beside(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Return the constructor's arguments for this instance that can go with `changes`.

        Those that say nothing are left out, so that the number of item types or of dimensions may
        change without them.
        """
        kept = ["demands", "conflicts", "max_items", "names", "name"]
        kept += ["classes", "max_classes", "dimensions", "rule"]
        kept += [key for key in ("kerf", "optional", "penalties") if any(getattr(self, key))]
        if "capacity" not in changes:
            kept.append("bins")
        if "weights" not in changes:
            kept.append("options")
        lifts_limits = self.binary and changes.get("binary") is False
        if set(self.max_copies) != {None} and not lifts_limits:
            kept.append("max_copies")
        return {key: getattr(self, key) for key in kept}

    def _with_rulers(self, rulers: tuple[Ruler, ...]) -> Instance:
        """Return the instance with the unit and notation of each dimension, for its reports."""
        twin = copy(self)
        twin._set(_rulers=rulers)
        return twin

    def _with_allowances(self, allowances: Allowances) -> Instance:
        """Return the instance with a record of its trim and rounding, for its reports."""
        twin = copy(self)
        twin._set(_allowances=allowances)
        return twin

    def _with_demands(self, demands: object) -> Instance:
        """Return the instance with other demands. Valid ones need no new checks or scaling."""
        problem = self._problem
        counts = one_each(demands, self.num_items, "demands")
        are_counts = all(type(count) is int and 0 <= count <= MAX_COUNT for count in counts)
        misfits = problem.items[problem.options < 0]
        if not are_counts or any(counts[item] for item in misfits):
            return self.replace(demands=counts, name=self.name)  # The full checks name the fault.
        twin = copy(self)
        all_copies = problem.optional + np.array(counts, np.int64)
        twin._set(demands=tuple(counts), _problem=replace(problem, demands=all_copies))
        return twin

    def _classes(self, classes: object, num_items: int) -> tuple[Label | None, ...] | None:
        """Return the class of each item type, or ``None`` if none has one."""
        if classes is None:
            return None
        labels = self._converted(one_each(classes, num_items, "classes"), "the class", _to_class)
        return labels if labels.count(None) < num_items else None

    def _per_item(
        self,
        values: object,
        num_items: int,
        argument: str,
        what: str,
        convert: Callable[[Any, str], Exact],
    ) -> tuple[Exact, ...]:
        """Return a number for each item type: from a list, from one for all, or else 0.

        Messages call the whole `argument`, and one entry `what`.
        """
        if values is None:
            return (0,) * num_items
        if not is_sequence(values):
            return (convert(values, argument),) * num_items
        return self._converted(one_each(values, num_items, argument), what, convert)

    def _converted(
        self, values: list[Any], what: str, convert: Callable[[Any, str], Any]
    ) -> tuple[Any, ...]:
        """Convert the value of each item type. An error names the item type at fault."""
        converted = []
        for item, value in enumerate(values):
            try:
                converted.append(convert(value, f"{what} of {self.describe_item(item)}"))
            except InputError as error:
                error.item = item
                raise
        return tuple(converted)

    def _set_items(
        self, sizes: list[Any], *, demands: object, max_copies: object, binary: bool
    ) -> None:
        """Check the item types one by one, and set their options, demands and copy limits."""
        num_items = len(sizes)
        counts = [1] * num_items if demands is None else one_each(demands, num_items, "demands")
        limits = _copy_limits(max_copies, num_items)
        rows = [
            self._item(item, sizes[item], demand=counts[item], limit=limits[item])
            for item in range(num_items)
        ]
        self._set(
            options=tuple(options for options, _, _ in rows),
            demands=tuple(demand for _, demand, _ in rows),
            max_copies=tuple(1 if binary else limit for _, _, limit in rows),
        )

    def _item(
        self, item: int, sizes: object, demand: object, limit: object
    ) -> tuple[tuple[Vector, ...], int, int | None]:
        """Check one item type, and return its options, demand and copy limit."""
        who = self.describe_item(item)
        try:
            listed = to_list(sizes, f"the options of {who}")
            options = tuple(to_vector(size, f"the weight of {who}") for size in listed)
            demand = to_count(demand, f"the demand of {who}")
            self._check_options(who, options)
            if demand:
                self._check_fit(who, options, self.classes[item] if self.classes else None)
            return options, demand, _to_limit(limit, f"max_copies of {who}")
        except InputError as error:
            error.item = item
            raise

    def _check_options(self, who: str, options: tuple[Vector, ...]) -> None:
        """Refuse an item type that has no option, or one with the wrong number of weights."""
        if not options:
            raise InputError(f"{who} has no options: give at least one")
        for option in options:
            if len(option) != self.num_dimensions:
                raise InputError(
                    f"{who} has {counted(len(option), 'weight')}, "
                    f"but bins have {counted(self.num_dimensions, 'dimension')}"
                )

    def _check_fit(self, who: str, options: tuple[Vector, ...], label: Label | None) -> None:
        """Refuse an item type of which no option fits a bin type that takes its class."""
        bins = self.bins if label is None else [kind for kind in self.bins if kind.takes(label)]
        if any(all(map(le, option, kind.capacity)) for option in options for kind in bins):
            return
        if not bins:
            raise InputError(f"{who} has the class {label!r:.80}, which no bin type takes")
        size = " or ".join(map(vector_text, options))
        noun = "bin" if len(bins) == len(self.bins) else f"bin for its class {label!r:.80}"
        if self.num_dimensions == 1:
            largest = vector_text(max(kind.capacity for kind in bins))
            cause = f"but the largest {noun} holds {largest}"
        else:
            if self.dimensions:
                size += f" in ({', '.join(self.dimensions)})"
            capacities = " or ".join(vector_text(kind.capacity) for kind in bins)
            cause = f"which fits no {noun}: they hold {capacities}"
        error = InputError(f"{who} has size {size}, {cause}")
        error._is_too_large = True
        raise error

    def _kerf(self, kerf: object) -> Vector:
        """Return the kerf in each dimension. A single number is for the first."""
        losses = to_vector(kerf, "the kerf")
        if not is_sequence(kerf):
            return losses + (0,) * (self.num_dimensions - 1)
        if len(losses) != self.num_dimensions:
            raise InputError(
                f"the kerf has {counted(len(losses), 'number')}, "
                f"but bins have {counted(self.num_dimensions, 'dimension')}"
            )
        return losses

    def _dimensions(self, names: object) -> tuple[str, ...] | None:
        """Return the name of each dimension, or ``None`` if they have none."""
        if names is None:
            return None
        listed = [names] if isinstance(names, str) else to_list(names, "dimensions")
        if len(listed) != self.num_dimensions:
            raise InputError(
                f"dimensions has {counted(len(listed), 'name')}, "
                f"but bins have {counted(self.num_dimensions, 'dimension')}"
            )
        for index, name in enumerate(listed):
            if not isinstance(name, str):
                raise InputError(f"the name of dimension {index} must be text, not {name!r:.60}")
        return tuple(map(str, listed))


def _check_one_of(**arguments: object) -> None:
    """Refuse two arguments unless exactly one of them is given."""
    num_given = sum(value is not None for value in arguments.values())
    if num_given != 1:
        cause = "not both" if num_given else "both are missing"
        raise InputError(f"give either {' or '.join(arguments)}: {cause}")


def _is_negative_or_infinite(number: object) -> bool:
    """Say whether a value is a number such as -1 or infinity, which users write for no limit."""
    if not isinstance(number, Real | Decimal):
        return False
    # The text is read because a decimal NaN cannot be compared.
    return str(number).lower().startswith(("-", "inf")) and bool(number)


def _bins(capacity: VectorLike | None, bins: object) -> tuple[BinType, ...]:
    """Return the bin types that either argument of `Instance` gives."""
    _check_one_of(capacity=capacity, bins=bins)
    if capacity is not None:
        return (BinType(capacity),)
    kinds = [bins] if isinstance(bins, BinType) else to_list(bins, "bins")
    if not kinds:
        raise InputError("bins is empty: give at least one bin type")
    check_limit(len(kinds), MAX_BIN_TYPES, "the number of bin types")
    for index, kind in enumerate(kinds):
        if not isinstance(kind, BinType):
            raise InputError(
                f"bin type {index} must be a BinType, not {kind!r:.60}", bin_type=index
            )
        if len(kind.capacity) != len(kinds[0].capacity):
            raise InputError(
                f"bin type {index} has {counted(len(kind.capacity), 'dimension')}, "
                f"but bin type 0 has {len(kinds[0].capacity)}",
                bin_type=index,
            )
    return tuple(kinds)


def _copy_limits(max_copies: object, num_items: int) -> list[Any]:
    """Return each item type's entry of `max_copies`, which may be one limit for all."""
    if max_copies is None:
        return [None] * num_items
    if not is_sequence(max_copies):
        return [to_count(max_copies, "max_copies")] * num_items
    limits = one_each(max_copies, num_items, "max_copies")
    return [None if is_gap(limit) else limit for limit in limits]


def _to_limit(limit: object, what: str) -> int | None:
    """Return a whole number from 1, or ``None`` for no limit."""
    if limit is None:
        return None
    count = to_count(limit, what)
    if not count:
        raise InputError(f"{what} is 0: give 1 or more, or None for no limit")
    return count


def _to_class(label: object, what: str) -> Label | None:
    return None if is_gap(label) else to_label(label, what)
