"""The volume relaxation: spread the items over the bin types, as if they were liquid.

Each bin type must hold what is sent to it: by size in each dimension, and by the number of large
items. Each of those is a *measure*, which no pattern exceeds. The duals price the measures, and an
item's value is its least price in any bin type that holds it. So no pattern has a value above the
priced capacities of its bin, whatever the duals are.

To keep the program small, the items are spread in groups. A group is split where the duals send its
members apart.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from vpsolver.backends import Backend
from vpsolver.backends.linear import LinearModel
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.search.master.safe_bound import SafeBound, bound_from_values
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import ARRAY_ENTRIES, SMALL_PROGRAM, Work
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray
from vpsolver.support.clock import Clock

_COARSE_PARTS = (2, 3, 4)
"""Items are always counted in whole halves, thirds and quarters of a bin. Each is one more row."""

_FINE_PARTS = range(5, 33)
"""Finer parts of a bin, which help where all sizes are just over a round number."""

_NUM_FINE = 2
"""How many of the finer parts become measures: those that give the most bins. Each is a row."""

_NUM_SAMPLED = 2000
"""About how many item types choose the finer parts. More choose better, and slower."""

_MAX_MEASURES = 500
"""With more measures than this, the bin types share theirs. That is quicker, and weaker."""

_MAX_ENTRIES = 8_000_000
"""With more measures times item types than this, which take 64 MB, the bin types share theirs."""

_MAX_ROUNDS = 12
"""The most programs that are solved. Each later one gains less."""

_MAX_GROUPS = 400
"""Splitting stops before this many groups. More give a tighter bound, from a larger program."""

_CLOSE = 1e-5
"""Splitting stops once the bound is within this share of the program's value."""

_SHORTFALL = 1000
"""What it costs to leave a required copy out, in the costliest bins for each bin of its size. It
must exceed any real choice, and much more only harms the solver's accuracy."""

_TOP_VALUE = 2.0**40
"""The value of the most valuable bin. More loses less in rounding, and leaves fewer bits free."""

_ROUNDING = 1e-9
"""The share by which a bin's value is raised, to cover the errors of adding floats."""


class VolumeRound(NamedTuple):
    """The bound that one round's duals prove, and the fractional number of bins of each type."""

    safe_bound: SafeBound
    counts: FloatArray


class _Measures(NamedTuple):
    """The measures of a problem, in bins. Bin types that share their measures form a *family*.

    Attributes
    ----------
    sizes
        For each item type and measure.
    families
        The family of each measure.
    capacities
        For each measure and bin type.
    fits
        For each item type and family, whether a bin of the family can hold a copy.
    """

    sizes: FloatArray
    families: IntArray
    capacities: FloatArray
    fits: BoolArray


def solve_volume_lp(root: Node, clock: Clock) -> Work[list[VolumeRound]]:
    """Solve the volume relaxation of `root` with ever finer groups, and return each round."""
    problem = root.problem
    measures = _measure(problem)
    yield ARRAY_ENTRIES(measures.sizes.size / 4)
    program = _GroupedProgram(problem, measures)
    rounds = []
    for _ in range(_MAX_ROUNDS):
        model, bins_per_unit = program.build()
        solution = Backend().relax(model, clock)
        yield SMALL_PROGRAM(model.matrix.nnz) + ARRAY_ENTRIES(measures.sizes.size / 8)
        if solution.duals is None or solution.values is None:
            break
        duals = np.maximum(solution.duals[: len(measures.families)], 0)
        item_prices = _item_prices(measures, duals)
        safe_bound = _bound(root, measures, duals, item_prices)
        counts = solution.values[: problem.num_bin_types] * bins_per_unit
        rounds.append(VolumeRound(safe_bound, counts))

        value = solution.bound * bins_per_unit * program.cost_unit
        if safe_bound.bound >= value * (1 - _CLOSE) or not program.split(item_prices):
            break
    return rounds


def _item_prices(measures: _Measures, duals: FloatArray) -> FloatArray:
    """Return each item type's price in each family under `duals`; infinite where it has no room."""
    num_families = measures.fits.shape[1]
    is_member = measures.families[:, None] == np.arange(num_families)
    by_family = is_member * duals[:, None]
    is_priced = duals > 0
    prices: FloatArray = np.einsum("im,mp->ip", measures.sizes[:, is_priced], by_family[is_priced])
    prices[~measures.fits] = np.inf
    return prices


def _bound(
    root: Node, measures: _Measures, duals: FloatArray, item_prices: FloatArray
) -> SafeBound:
    """Return the bound of `duals`. The items' values are rounded down, and the bins' values up."""
    bin_prices = np.einsum("m,mt->t", duals, measures.capacities)
    scale = _TOP_VALUE / (bin_prices.max() or 1)
    values = np.minimum(item_prices.min(axis=1) * scale, _TOP_VALUE).astype(np.int64)
    best = np.ceil(bin_prices * scale * (1 + _ROUNDING)).astype(np.int64)
    return bound_from_values(root, values, best.tolist())


def _measure(problem: Problem) -> _Measures:
    """Return measures for each bin type by itself, or shared ones if those would be too many."""
    per_dimension = 1 + len(_COARSE_PARTS) + _NUM_FINE
    num_measures = problem.num_bin_types * problem.num_dimensions * per_dimension
    if num_measures > _MAX_MEASURES or num_measures * problem.num_items > _MAX_ENTRIES:
        return _shared_measures(problem)
    if problem.capacities.max() > 2**56:  # Counting parts would leave 64 bits.
        return _shared_measures(problem)
    return _separate_measures(problem)


def _shared_measures(problem: Problem) -> _Measures:
    """Return one family, whose measures are the dimensions."""
    largest = problem.capacities.max(axis=0, initial=1)
    return _Measures(
        sizes=problem.least_weights / largest,
        families=np.zeros_like(largest),
        capacities=(problem.capacities / largest).T,
        fits=np.ones((problem.num_items, 1), bool),
    )


def _separate_measures(problem: Problem) -> _Measures:
    """Return a family for each bin type, with the sizes and some counts of parts as measures."""
    fitting_pieces = [problem.fitting(bin_type) for bin_type in range(problem.num_bin_types)]
    fits = np.logical_or.reduceat(np.array(fitting_pieces).T, problem.first_pieces[:-1])
    sizes, bin_types, has_room = [], [], []
    for bin_type, dimension in np.ndindex(problem.capacities.shape):
        room = int(problem.capacities[bin_type, dimension])
        weights = problem.least_weights[:, dimension] * fits[:, bin_type]
        parts = _useful_parts(weights, problem.demands, room)
        for measure in [weights / (room or 1), *(_in_parts(weights, room, k) for k in parts)]:
            sizes.append(measure)
            bin_types.append(bin_type)
            has_room.append(room > 0)
    capacities = np.zeros((len(sizes), problem.num_bin_types))
    capacities[np.arange(len(sizes)), bin_types] = has_room
    return _Measures(
        sizes=np.ascontiguousarray(np.array(sizes).T),
        families=np.array(bin_types),
        capacities=capacities,
        fits=fits,
    )


def _in_parts(weights: IntArray, room: int, k: int) -> FloatArray:
    """Return the whole parts in each weight, as a share of the most that a bin of `room` holds.

    `k` parts are just over the capacity, so the items in one bin have fewer than `k` whole ones.
    """
    return k * weights // (room + 1) / (k - 1)


def _useful_parts(weights: IntArray, demands: IntArray, room: int) -> list[int]:
    """Return the numbers of parts of a bin in which `weights` are worth counting."""
    stride = 1 + len(weights) // _NUM_SAMPLED
    copies = demands[::stride].astype(float)

    def num_bins(k: int) -> float:
        return float(copies @ (k * weights[::stride] // (room + 1)) / (k - 1))

    fine = sorted(_FINE_PARTS, key=num_bins)[-_NUM_FINE:]
    return [k for k in (*_COARSE_PARTS, *fine) if k * weights.max() > room]


class _GroupedProgram:
    """The volume relaxation over groups of *lots*.

    A lot is the required copies of one item type, or its optional copies. The required lots come
    first. At first, lots share a group if they fit the same families and are of the same sort.

    Attributes
    ----------
    cost_unit
        What the program's costs are divided by.
    """

    def __init__(self, problem: Problem, measures: _Measures):
        self._problem = problem
        self._measures = measures
        self.cost_unit = float(problem.costs.max()) or 1.0

        num_bin_types = problem.num_bin_types
        self._items = np.append(np.arange(problem.num_items), problem.optional_items)
        self._copies = np.append(problem.demands - problem.optional, problem.stock[num_bin_types:])
        sizes = problem.shares.sum(axis=1)[problem.first_pieces[:-1]]
        self._leaving_costs = np.append(
            _SHORTFALL * (sizes + 1e-3), problem.costs[num_bin_types:] / self.cost_unit
        )
        is_required = np.arange(len(self._items)) < problem.num_items
        traits = np.column_stack([measures.fits[self._items], is_required])
        codes = traits @ 2 ** (np.arange(traits.shape[1]) % 62)
        _, self._groups = np.unique(codes, return_inverse=True)

    def split(self, item_prices: FloatArray) -> bool:
        """Split the groups by where each lot is cheapest, and say whether that could be done."""
        choices = np.column_stack([item_prices[self._items], self._leaving_costs])
        codes = self._groups * choices.shape[1] + choices.argmin(axis=1)
        _, groups = np.unique(codes, return_inverse=True)
        if not self._groups.max() < groups.max() < _MAX_GROUPS:
            return False
        self._groups = groups
        return True

    def build(self) -> tuple[LinearModel, float]:
        """Return the linear program, and the number of bins that one of its units stands for.

        Its variables are the bins of each type; and then, for each family and for leaving out, the
        share of each group that goes there. Its rows are the measures, and then the groups.
        """
        problem, measures = self._problem, self._measures
        lots = np.arange(len(self._items))
        members = csr_array((self._copies.astype(float), (self._groups, lots)))
        required, optional = members[:, : problem.num_items], members[:, problem.num_items :]
        loads = np.asarray(required @ measures.sizes)
        loads += np.asarray(optional @ measures.sizes[problem.optional_items])
        num_groups, num_measures = loads.shape
        bins_per_unit = max(1.0, float(loads.sum(axis=0).max()) / 1000)

        fits = np.asarray((members > 0).astype(float) @ measures.fits[self._items]) > 0
        is_allowed = np.append(fits.T.ravel(), np.ones(num_groups, bool))  # For each share.
        matrix = self._matrix(loads / bins_per_unit, is_allowed)
        stock = problem.stock[: problem.num_bin_types]
        model = LinearModel(
            costs=np.concatenate(
                [
                    problem.costs[: problem.num_bin_types] / self.cost_unit,
                    np.zeros(fits.size),
                    np.asarray(members @ self._leaving_costs) / bins_per_unit,
                ]
            ),
            matrix=matrix,
            row_lower=np.append(np.zeros(num_measures), np.ones(num_groups)),
            row_upper=np.full(matrix.shape[0], np.inf),
            upper=np.append(
                np.where(stock == UNLIMITED, np.inf, stock / bins_per_unit),
                np.where(is_allowed, np.inf, 0),
            ),
        )
        return model, bins_per_unit

    def _matrix(self, loads: FloatArray, is_allowed: BoolArray) -> "csc_array[np.float64]":
        """Return the matrix for the `loads` of each group and measure, and the allowed shares."""
        measures = self._measures
        num_groups, num_measures = loads.shape
        first_share = self._problem.num_bin_types

        # A bin adds its capacities to the measures.
        measure, bin_type = np.nonzero(measures.capacities)
        entries = [measures.capacities[measure, bin_type]]
        rows = [measure]
        columns = [bin_type]
        # A share takes its group's loads from the measures of its family.
        group, measure = np.nonzero(loads)
        entries.append(-loads[group, measure])
        rows.append(measure)
        columns.append(first_share + measures.families[measure] * num_groups + group)
        # The shares of a group add up to 1.
        share = np.arange(len(is_allowed))
        entries.append(is_allowed.astype(float))
        rows.append(num_measures + share % num_groups)
        columns.append(first_share + share)
        return csc_array((np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))))
