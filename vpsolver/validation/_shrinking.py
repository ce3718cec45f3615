"""The instances that are one step simpler than a given one.

Hypothesis shrinks the choices that drew an instance, which seldom removes an item type. These steps
work on the instance itself. None adds a feature, and each lowers a count or a number, so they end.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from vpsolver.errors import InputError
from vpsolver.instance import Instance
from vpsolver.support.arguments import Vector
from vpsolver.support.exact import Exact
from vpsolver.validation._table_rules import (
    renumbered,
    simpler_rules,
    without_bin_type,
    without_item,
    without_option,
)

_T = TypeVar("_T")
_Changes = Iterator[dict[str, Any]]
"""Arguments of `Instance.replace`, of which each set makes the instance one step simpler."""


def simpler(instance: Instance, features: Mapping[str, object]) -> Iterator[Instance]:
    """Yield simpler instances, boldest first. They keep the features that must always appear."""
    for steps in (
        _fewer_items(instance, features),
        _fewer_bin_types(instance),
        _fewer_dimensions(instance, features),
        _fewer_conflicts(instance, features),
        _fewer_options(instance),
        _fewer_copy_limits(instance, features),
        _less_rule(instance, features),
        _fewer_classes(instance),
        _fewer_optional(instance),
        _smaller_numbers(instance),
    ):
        for changes in steps:
            with suppress(InputError):  # An item type may no longer fit.
                yield instance.replace(**changes)


def _fewer_items(instance: Instance, features: Mapping[str, object]) -> _Changes:
    if instance.num_items <= 1:
        return
    for item in range(instance.num_items):
        conflicts = [renumbered(entry, item) for entry in instance.conflicts]
        yield {
            "options": _without(instance.options, item),
            "demands": _without(instance.demands, item),
            "max_copies": _without(instance.max_copies, item),
            "optional": _without(instance.optional, item),
            "penalties": _without(instance.penalties, item),
            "classes": instance.classes and _without(instance.classes, item),
            "rule": without_item(instance.rule, item),
            "conflicts": [entry for entry in conflicts if len(entry) >= _least_conflict(features)],
        }


def _fewer_bin_types(instance: Instance) -> _Changes:
    if len(instance.bins) <= 1:
        return
    for kind in range(len(instance.bins)):
        yield {"bins": _without(instance.bins, kind), "rule": without_bin_type(instance.rule, kind)}


def _fewer_dimensions(instance: Instance, features: Mapping[str, object]) -> _Changes:
    """Yield changes that drop a dimension, the kerf, or the limit on pieces."""
    fewest = 2 if features.get("dimensions") else 1
    if instance.num_dimensions > fewest:
        for d in range(instance.num_dimensions):
            yield {
                "bins": [
                    replace(kind, capacity=_without(kind.capacity, d)) for kind in instance.bins
                ],
                "options": [[_without(size, d) for size in row] for row in instance.options],
                "kerf": _without(instance.kerf, d),
            }
    if any(instance.kerf):
        yield {"kerf": 0}
    if instance.max_items is not None:
        yield {"max_items": None}


def _fewer_conflicts(instance: Instance, features: Mapping[str, object]) -> _Changes:
    for index, entry in enumerate(instance.conflicts):
        yield {"conflicts": _without(instance.conflicts, index)}
        if len(entry) > _least_conflict(features):
            for member in range(len(entry)):
                yield {"conflicts": _with(instance.conflicts, index, _without(entry, member))}


def _least_conflict(features: Mapping[str, object]) -> int:
    """Return the fewest item types in a conflict. A group may not shrink to a pair that is off."""
    return 3 if features.get("conflicts") is False else 2


def _fewer_options(instance: Instance) -> _Changes:
    for item, row in enumerate(instance.options):
        if len(row) > 1:
            for option in range(len(row)):
                yield {
                    "options": _with(instance.options, item, _without(row, option)),
                    "rule": without_option(instance.rule, item, option),
                }


def _fewer_copy_limits(instance: Instance, features: Mapping[str, object]) -> _Changes:
    if not any(instance.max_copies) or features.get("binary"):
        return
    yield {"max_copies": None}
    if features.get("copy_limits") is not False:
        for item, limit in enumerate(instance.max_copies):
            if limit:
                yield {"max_copies": _with(instance.max_copies, item, None)}


def _less_rule(instance: Instance, features: Mapping[str, object]) -> _Changes:
    if instance.rule is not None:
        if not features.get("rules"):
            yield {"rule": None}
        yield from ({"rule": rule} for rule in simpler_rules(instance.rule))


def _fewer_classes(instance: Instance) -> _Changes:
    if instance.max_classes is not None:
        yield {"max_classes": None}
        yield from ({"max_classes": less} for less in _lower(instance.max_classes))
    for index, kind in enumerate(instance.bins):
        if kind.classes is not None:
            for taken in [None, *(_without(kind.classes, k) for k in range(len(kind.classes)))]:
                yield {"bins": _with(instance.bins, index, replace(kind, classes=taken))}
    classes = instance.classes or ()
    for item, label in enumerate(classes):
        if label is not None:
            yield {"classes": _with(classes, item, None)}


def _fewer_optional(instance: Instance) -> _Changes:
    demands = instance.demands
    optional = instance.optional
    penalties = instance.penalties
    for item, (number, penalty) in enumerate(zip(optional, penalties, strict=True)):
        if number:
            for less in [0, *_lower(number)]:
                if less or demands[item]:
                    yield {"optional": _with(optional, item, less)}
            required = _with(demands, item, demands[item] + number)
            yield {"demands": required, "optional": _with(optional, item, 0)}
            if demands[item]:
                yield {"demands": _with(demands, item, 0)}
        if penalty:
            for cheaper in [0, *_lower(penalty)]:
                yield {"penalties": _with(penalties, item, cheaper)}


def _smaller_numbers(instance: Instance) -> _Changes:
    bins = instance.bins
    options = instance.options
    for item, demand in enumerate(instance.demands):
        for less in _lower(demand):
            yield {"demands": _with(instance.demands, item, less)}
    for item, row in enumerate(options):
        for option, size in enumerate(row):
            for lighter in _lower_vectors(size):
                yield {"options": _with(options, item, _with(row, option, lighter))}
    yield from ({"kerf": less} for less in _lower_vectors(instance.kerf))
    yield from ({"max_items": less} for less in _lower(instance.max_items or 0))
    for index, kind in enumerate(bins):
        kinds = [] if kind.available is None else [replace(kind, available=None)]
        kinds += [replace(kind, cost=cost) for cost in _lower(kind.cost)]
        kinds += [replace(kind, capacity=room) for room in _lower_vectors(kind.capacity)]
        yield from ({"bins": _with(bins, index, other)} for other in kinds)


def _lower(number: Exact) -> list[Exact]:
    """Return simpler numbers: whole ones for a decimal, and otherwise smaller positive ones."""
    if number.denominator > 1:
        return [math.ceil(number)]
    return sorted({less for less in (1, number // 2, number - 1) if 0 < less < number})


def _lower_vectors(vector: Vector) -> list[Vector]:
    return [_with(vector, d, less) for d, number in enumerate(vector) for less in _lower(number)]


def _without(values: tuple[_T, ...], index: int) -> tuple[_T, ...]:
    return (*values[:index], *values[index + 1 :])


def _with(values: tuple[_T, ...], index: int, value: _T) -> tuple[_T, ...]:
    return (*values[:index], value, *values[index + 1 :])
