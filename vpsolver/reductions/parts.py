"""The parts of a problem that share nothing, and so can be solved apart."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from vpsolver.pipeline.incumbent import Incumbent
from vpsolver.pipeline.reduction import ItemValues, Reduction, Unchanged
from vpsolver.problem.problem import Column, Packing, Problem
from vpsolver.problem.rule_costs import full_cost
from vpsolver.support.arrays import BoolArray, IntArray
from vpsolver.support.exact import Exact


class Parts:
    """The best that is known of each independent part, in the whole problem's terms.

    Attributes
    ----------
    labels
        The number of each item type's part.
    packings, costs, bounds
        For each part: its best packing if it has one, that packing's cost, and its best bound.
    certified, values
        For each part, the bound that the values of its item types prove; and all those values.
    """

    def __init__(self, whole: Problem, labels: IntArray):
        num_parts = int(labels.max()) + 1
        self.whole = whole
        self.labels = labels
        self.packings: list[Packing] = [Counter() for _ in range(num_parts)]
        self.costs: list[Exact | float] = [math.inf] * num_parts
        self.bounds: list[Exact | float] = [Unchanged(whole).least_cost] * num_parts
        self.certified: list[Exact | float] = [0] * num_parts
        self.values = np.zeros(whole.num_items, np.int64)

    def __len__(self) -> int:
        return len(self.costs)

    def share_out(self, packing: Packing | None) -> None:
        """Give each part its bins of a packing of the whole, if they are the best that it has."""
        if packing is None:
            return
        shares: list[Packing] = [Counter() for _ in self.packings]
        for column, count in packing.items():
            first_piece, _ = column.pieces[0]
            shares[self.labels[self.whole.items[first_piece]]][column] = count
        for number, share in enumerate(shares):
            cost = full_cost(self.whole, share)
            if cost < self.costs[number]:
                self.packings[number], self.costs[number] = share, cost

    def joined(self) -> Packing | None:
        """Return the packing of the whole that the parts' best make up, if each part has one."""
        return None if math.inf in self.costs else _join(self.packings)


class OnePart(Reduction):
    """One part of a problem, while all the others stay at the best that is known of them."""

    def __init__(self, parts: Parts, number: int):
        whole = parts.whole
        is_member = parts.labels == number
        problem, bin_types = _restrict(whole, is_member)
        super().__init__(problem)
        self._parts = parts
        self._number = number
        # The whole's number for each of the part's item types, pieces and kinds.
        self._items = np.flatnonzero(is_member)
        self._pieces: list[int] = np.flatnonzero(is_member[whole.items]).tolist()
        leaving = whole.num_bin_types + np.flatnonzero(is_member[whole.optional_items])
        self._kinds: list[int] = np.append(bin_types, leaving).tolist()
        self._other_costs = self._sum_of_others(parts.costs)
        self._other_bounds = self._sum_of_others(parts.bounds)
        self._others_certified = self._sum_of_others(parts.certified)

    def reduce(self, packing: Packing) -> Packing:
        """Return this part's bins of a packing, in the part's own numbers."""
        kinds = {old: new for new, old in enumerate(self._kinds)}
        pieces = {old: new for new, old in enumerate(self._pieces)}
        reduced: Packing = Counter()
        for (kind, held), count in packing.items():
            if held[0][0] in pieces:
                reduced[Column(kinds[kind], tuple((pieces[p], n) for p, n in held))] = count
        return reduced

    def restore(self, packing: Packing) -> Packing:
        """Return a packing of this part together with the best of every other part."""
        packings = self._parts.packings.copy()
        packings[self._number] = self._renumbered(packing)
        return _join(packings)

    def restore_cost(self, cost: Exact | float) -> Exact | float:
        """Return a cost of this part plus those of the others; infinity if one has no packing."""
        return cost + self._other_costs

    def restore_bound(self, bound: Exact | float) -> Exact | float:
        """Return a bound on this part plus those on the others."""
        return math.inf if bound == math.inf else bound + self._other_bounds

    def restore_certificate(self, certificate: ItemValues) -> ItemValues:
        """Return this part's values beside those of the others, and the sum of their bounds."""

        def values() -> IntArray:
            joined = self._parts.values.copy()
            joined[self._items] = certificate.values()
            return joined

        return ItemValues(certificate.bound + self._others_certified, values)

    def keep(self, incumbent: Incumbent) -> None:
        """Record what this part's incumbent has found, for the turns of the other parts."""
        parts, number = self._parts, self._number
        if incumbent.cost < parts.costs[number]:
            assert incumbent.packing is not None
            parts.packings[number] = self._renumbered(incumbent.packing)
            parts.costs[number] = incumbent.cost
        parts.bounds[number] = max(parts.bounds[number], incumbent.bound)
        certificate = incumbent.certificate
        if certificate is not None and certificate.bound >= parts.certified[number]:
            parts.values[self._items] = certificate.values()
            parts.certified[number] = certificate.bound

    def _renumbered(self, packing: Packing) -> Packing:
        """Return a packing of this part in the whole's numbers."""
        renumbered: Packing = Counter()
        for (kind, held), count in packing.items():
            pieces = tuple((self._pieces[piece], copies) for piece, copies in held)
            renumbered[Column(self._kinds[kind], pieces)] = count
        return renumbered

    def _sum_of_others(self, by_part: list[Exact | float]) -> Exact | float:
        return sum(by_part[: self._number]) + sum(by_part[self._number + 1 :])


def independent_parts(problem: Problem) -> Iterator[Problem]:
    """Yield the problems whose optima, and whose relaxations, add up to those of `problem`."""
    labels = label_parts(problem)
    num_parts = labels.max(initial=-1) + 1
    for number in range(num_parts):
        yield problem if num_parts == 1 else _restrict(problem, labels == number)[0]


def label_parts(problem: Problem) -> IntArray:
    """Return the number of each item type's part, the smallest first; -1 if it has no copies.

    A bin type joins all the item types that it can hold. One that never runs out, and can hold only
    one class at a time, joins just those of each class. Item types that fit nothing go with the
    first part.
    """
    labels: IntArray = np.where(problem.demands > 0, 0, -1)
    if problem.num_bin_types == 1 and problem.max_classes > 1:
        return labels
    is_wanted = problem.demands[problem.items] > 0
    num_copies = sum(problem.demands.tolist())
    # Each item type is linked to its leader already, so only links between leaders are new.
    leaders = np.arange(problem.num_items)
    is_placed = np.zeros(problem.num_items, bool)
    links = [np.zeros((2, 0), np.int64)]
    largest_first = np.argsort(-problem.bin_volumes)
    for kind in largest_first[problem.stock[largest_first] > 0].tolist():
        items = problem.items[problem.fitting(kind) & is_wanted]
        by_class = problem.max_classes == 1 and problem.stock[kind] >= num_copies
        old = leaders[items]
        new = _shared_leaders(old, problem.classes[items] if by_class else None)
        if len(items) == np.count_nonzero(is_wanted) and (new == new[:1]).all():
            return labels
        links.append(np.array([old, new])[:, old != new])
        leaders[items] = new
        is_placed[items] = True

    components = _connected_components(np.hstack(links), problem.num_items)
    _, places, sizes = np.unique(components[is_placed], return_inverse=True, return_counts=True)
    labels[is_placed] = np.argsort(np.argsort(sizes, kind="stable"))[places]
    return labels


def _shared_leaders(leaders: IntArray, classes: IntArray | None) -> IntArray:
    """Return the first leader for all of some item types; or for each class, if all have one."""
    if classes is None or (classes < 0).any():
        return leaders[:1].repeat(len(leaders))
    _, firsts, places = np.unique(classes, return_index=True, return_inverse=True)
    return leaders[firsts][places]


def _connected_components(links: IntArray, num_items: int) -> IntArray:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    matrix = coo_array((np.ones(links.shape[1], bool), (links[0], links[1])), (num_items,) * 2)
    return connected_components(matrix, directed=False)[1].astype(np.int64)


def _restrict(whole: Problem, is_member: BoolArray) -> tuple[Problem, IntArray]:
    """Return the problem of some item types with the bin types that hold any, and those types."""
    pieces = np.flatnonzero(is_member[whole.items])
    part = whole.restricted(pieces, np.arange(whole.num_bin_types))
    bin_types = np.flatnonzero([part.fitting(kind).any() for kind in range(part.num_bin_types)])
    if not len(bin_types):  # Every problem has a bin type.
        bin_types = np.zeros(1, np.int64)
    return part.restricted(np.arange(len(pieces)), bin_types), bin_types


def _join(packings: list[Packing]) -> Packing:
    return Counter({column: count for packing in packings for column, count in packing.items()})
