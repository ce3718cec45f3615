"""What a solve returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from types import MappingProxyType
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vpsolver.support.display import to_html
from vpsolver.support.exact import Exact
from vpsolver.support.naming import Label

GOAL_SIGNS = {"cost": 1, "patterns": 1, "balance": 1, "offcut": -1, "packed": -1}
"""The goals by name, with -1 for those of which more is better."""


class Status(StrEnum):
    """How a solve ended. Each member equals its name in lower case."""

    OPTIMAL = "optimal"
    """The objective equals the bound; with goals, each goal's value equals its bound."""
    FEASIBLE = "feasible"
    """A limit or Ctrl-C ended the search. The packing and the bound are both valid."""
    INFEASIBLE = "infeasible"
    """It is proved that no packing exists."""
    UNKNOWN = "unknown"
    """A limit ended the search with no packing and no proof."""


@dataclass(frozen=True)
class Pattern:
    """Bins that are all filled in the same way.

    Attributes
    ----------
    count
        How many such bins there are.
    bin_type
        The index of their bin type.
    items
        The item types in one bin, with an index repeated once for each copy.
    options
        Beside each entry of `items`, the option that the copy takes.
    """

    count: int
    bin_type: int
    items: tuple[int, ...]
    options: tuple[int, ...]


@dataclass(frozen=True)
class Progress:
    """The state of a running solve, as its callback sees it.

    Attributes
    ----------
    phase
        What is running.
    objective, bound
        The best so far, as in a `Result`.
    seconds
        The time since the start.
    """

    phase: str
    objective: Exact | None
    bound: Exact | None
    seconds: float

    @property
    def gap(self) -> float | None:
        """The objective less the bound, as a share of the objective; ``None`` without both."""
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True)
class Statistics:
    """How a result was reached.

    Attributes
    ----------
    phase_seconds
        The time spent in each phase that ran, in the order in which they began.
    num_nodes, num_arcs
        The size of the graph, or ``None`` if none was built.
    packing_by, bound_by
        The phases that found the packing and proved the bound.
    closed_by
        The phase that closed the gap or proved infeasibility, or ``None`` if none did.
    interrupted
        Whether Ctrl-C ended the search.
    """

    phase_seconds: Mapping[str, float] = field(default_factory=dict)
    num_nodes: int | None = None
    num_arcs: int | None = None
    packing_by: str | None = None
    bound_by: str | None = None
    closed_by: str | None = None
    interrupted: bool = False


@dataclass(frozen=True)
class Certificate:
    """Whole numbers that prove a bound, which `certify` checks without a solver.

    Attributes
    ----------
    values
        A value for each item type. The bins must hold the whole demand's worth, and each holds at
        most that of its most valuable pattern.
    bound
        What the values prove: no packing costs less. ``None`` if they prove that there is none.
    needs_branching
        Whether the result claims more than that, from branching.
    proof
        With ``proof=True``, what closes the rest of the gap, as plain lists and dictionaries.
    """

    values: tuple[int, ...]
    bound: Exact | None
    needs_branching: bool = False
    proof: Any = field(default=None, repr=False, hash=False)


@dataclass(frozen=True)
class GoalValue:
    """How well a packing meets one goal.

    Attributes
    ----------
    value
        The packing's own, exactly; ``None`` without a packing.
    bound
        No packing does better that is at least as good as this one in each earlier goal. It is an
        upper bound for ``offcut`` and ``packed``, and ``None`` if none is known.
    """

    value: Exact | None
    bound: Exact | None


@dataclass(frozen=True)
class Labels:
    """What a notebook or a file needs to know of a result's instance."""

    names: tuple[str, ...] | None = None
    bin_names: tuple[str | None, ...] = ()
    classes: tuple[Label | None, ...] | None = None
    penalties: tuple[Exact, ...] = ()
    has_optional: bool = False
    has_rule: bool = False


class _Answer:
    """What the results of an instance and of a model share."""

    objective: Exact | None
    bound: Exact | None
    patterns: tuple[Pattern, ...]

    @property
    def gap(self) -> float | None:
        """The objective less the bound, as a share of the objective; ``None`` without both."""
        return relative_gap(self.objective, self.bound)

    @property
    def num_bins(self) -> int:
        """The number of bins used."""
        return sum(pattern.count for pattern in self.patterns)

    def _repr_html_(self) -> str:
        return to_html(self)


@dataclass(frozen=True)
class Result(_Answer):
    """A verified packing, and a bound on the cost of every packing.

    Costs are exact: an ``int`` when whole, and a ``Fraction`` otherwise.

    Attributes
    ----------
    status
        How the solve ended.
    objective
        The cost of the bins used plus the penalties, or ``None`` without a packing.
    bound
        No packing costs less. ``None`` for an infeasible instance; and under a rule with costs, if
        its states were not all visited and it does not promise `monotone`.
    patterns
        The packing. It meets each demand exactly, has no empty bin, and groups equal patterns.
    seconds
        The time that the solve took.
    statistics
        How the result was reached.
    certificate
        The proof of the bound or of a part of it, or ``None`` if the method left none.
    left_out
        For each item type, its optional copies that are not packed. It is empty without a packing,
        and in a loaded result of an instance that has no optional copies.
    goals
        The value and bound of each goal, by name and in order. Empty if no goals were given.
    """

    status: Status
    objective: Exact | None
    bound: Exact | None
    patterns: tuple[Pattern, ...] = ()
    seconds: float = field(default=0.0, compare=False)
    statistics: Statistics = field(default_factory=Statistics, compare=False, repr=False)
    certificate: Certificate | None = field(default=None, compare=False, repr=False)
    _labels: Labels = field(default=Labels(), compare=False, repr=False)
    left_out: tuple[int, ...] = field(default=(), compare=False, repr=False)
    goals: Mapping[str, GoalValue] = field(default_factory=dict, hash=False, repr=False)


@dataclass(frozen=True, eq=False)
class ModelResult(_Answer):
    """A solution of a `Model`. The status, objective and bound are the model's, not the instance's.

    It can be verified, plotted, saved and written as a plan, as a `Result` can.

    Attributes
    ----------
    status, objective, bound
        As in a `Result`, for the model's objective, constraints and graph. The bound is ``None`` if
        none is known.
    patterns
        The packing, verified against the instance.
    values
        The whole value of each variable. Without their surplus, if the model allows any, they are
        checked exactly against the added constraints. They are not saved.
    interrupted
        Whether Ctrl-C ended the search.
    left_out, seconds, statistics
        As in a `Result`.
    """

    status: Status
    objective: Exact | None = None
    bound: Exact | None = None
    patterns: tuple[Pattern, ...] = ()
    values: NDArray[np.int64] | None = field(default=None, repr=False)
    interrupted: bool = field(default=False, repr=False)
    left_out: tuple[int, ...] = field(default=(), repr=False)
    seconds: float = field(default=0.0, repr=False)
    statistics: Statistics = field(default_factory=Statistics, repr=False)
    _labels: Labels = field(default=Labels(), repr=False)
    _own_objective: bool = field(default=False, repr=False)
    """Whether the objective is something other than the cost of the packing."""

    certificate: ClassVar[None] = None
    goals: ClassVar[Mapping[str, GoalValue]] = MappingProxyType({})


AnyResult: TypeAlias = Result | ModelResult


def relative_gap(objective: Exact | None, bound: Exact | None) -> float | None:
    """Return ``(objective - bound) / abs(objective)``, or ``None`` if either is missing."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    size = objective or bound  # An objective of 0 can have a bound below it.
    return float((objective - bound) / max(size, -size))
