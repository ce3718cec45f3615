"""From the lists that ``pyvpsolver`` takes to an `Instance`."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from vpsolver.errors import InputError
from vpsolver.instance import BinType, Instance
from vpsolver.support.arguments import counted, is_sequence, to_column, to_list
from vpsolver.support.exact import MAX_COUNT, Exact, to_count, to_exact, to_text

_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+|inf)\s*")


class InfeasibleError(InputError, RuntimeError):
    """The bins cannot hold the items.

    It is a `RuntimeError` too, because that is what ``pyvpsolver`` raises and its callers catch.
    """


def as_numbers(value: Any) -> Any:
    """Read text as a number, and a dict with the keys 0, 1, ... as a list, at any depth.

    ``pyvpsolver`` takes both, since it only indexes its arguments and writes them to a file.
    """
    if isinstance(value, str):
        return Decimal(value) if _NUMBER.fullmatch(value) else value
    if isinstance(value, Mapping) and value.keys() == set(range(len(value))):
        return [as_numbers(value[index]) for index in range(len(value))]
    if isinstance(value, list | tuple):
        return list(map(as_numbers, value))
    dtype = getattr(value, "dtype", None)
    if getattr(dtype, "kind", None) in ("U", "O"):  # An array of text, or of Python's objects.
        return as_numbers(np.asarray(value).tolist())
    return value


def to_demands(b: object, num_items: int, weights: str) -> list[int]:
    """Return the demands, one for each entry of the argument that `weights` names."""
    listed = _matching(b, "b", num_items, weights)
    return [to_count(demand, f"the demand b[{item}]") for item, demand in enumerate(listed)]


def to_bins(capacities: object, costs: object, quantities: object, total: int) -> list[BinType]:
    """Return the bin types, for an order of `total` copies."""
    sizes = to_list(as_numbers(capacities), "Ws")
    rows = zip(
        sizes,
        _matching(costs, "Cs", len(sizes), "Ws"),
        _matching(quantities, "Qs", len(sizes), "Ws"),
        strict=True,
    )
    bins = []
    for k, (capacity, cost, quantity) in enumerate(rows):
        try:
            bins.append(BinType(capacity, _cost(cost), _stock(quantity, total)))
        except InputError as error:
            place = f"bin type {k} (Ws[{k}], Cs[{k}], Qs[{k}])"
            raise InputError(f"{place}: {error}", bin_type=k) from None
    return bins


def to_instance(bins: list[BinType], options: list[Any], demands: list[int]) -> Instance:
    """Return the instance of a call. A lone number in `options` is an item type's only option."""
    rows = [to_list(row, "ws") if is_sequence(row) else [row] for row in options]
    # An instance needs an option for every item type, even one of which no copy is wanted.
    nothing = [[0] * len(bins[0].capacity)]
    rows = [row if row or demand else nothing for row, demand in zip(rows, demands, strict=True)]
    # Without demands every fault of the data shows, but for an item that fits no bin.
    instance = Instance(bins=bins, options=rows, demands=[0] * len(rows))
    try:
        return instance.replace(demands=demands)
    except InputError as error:
        raise InfeasibleError(str(error), item=error.item) from None


def _matching(values: object, name: str, count: int, other: str) -> list[Any]:
    """Return the argument `name` as a list, which must have the `count` entries of `other`."""
    listed = to_column(as_numbers(values), name)
    if len(listed) != count:
        raise InputError(
            f"{name} has {counted(len(listed), 'entry', 'entries')}, but {other} has {count}"
        )
    return listed


def _cost(cost: object) -> Exact:
    """Return a bin's cost. Refuse a negative one, for which ``pyvpsolver`` has no one optimum."""
    number = to_exact(cost, "the cost", signed=True)
    if number < 0:
        raise InputError(
            f"the cost is {to_text(number)}, but negative costs are not supported, since "
            "pyvpsolver may then count empty bins: for bins that earn when they hold something, "
            "give an Instance a Rule with that cost"
        )
    return number


def _stock(quantity: Any, total: int) -> Any:
    """Return `quantity`, or ``None`` if it stands for no limit: if it is negative or huge."""
    if not isinstance(quantity, Real | Decimal) or math.isnan(quantity):
        return quantity
    is_limit = 0 <= float(quantity) <= max(total, MAX_COUNT)
    return quantity if is_limit else None
