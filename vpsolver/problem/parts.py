"""The parts of a problem that share nothing, and so can be solved apart."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from vpsolver.problem.problem import Column, Packing, Problem
from vpsolver.support.arrays import BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Part:
    """A part of a problem, with the whole's number for each of its items, pieces and kinds."""

    problem: Problem
    items: IntArray
    pieces: list[int]
    kinds: list[int]

    def reduce(self, packing: Packing) -> Packing:
        """Undo `restore`."""
        kinds = {old: new for new, old in enumerate(self.kinds)}
        places = {old: new for new, old in enumerate(self.pieces)}
        return Counter(
            {
                Column(kinds[kind], tuple((places[p], n) for p, n in pieces)): count
                for (kind, pieces), count in packing.items()
            }
        )

    def restore(self, packing: Packing) -> Packing:
        """Return one of the part's packings in the whole's terms."""
        return Counter(
            {
                Column(self.kinds[kind], tuple((self.pieces[p], n) for p, n in pieces)): count
                for (kind, pieces), count in packing.items()
            }
        )


def label_parts(problem: Problem) -> IntArray:
    """Return the number of each item type's part, the smallest first; -1 if it has no copies.

    A bin type joins all the item types that it can hold. One that never runs out, and can hold only
    one class at a time, joins just those of each class. Item types that fit nothing go with the
    first part.
    """
    num_items, wanted = problem.num_items, problem.demands > 0
    if problem.num_bin_types == 1 and problem.max_classes > 1:
        return wanted - 1
    total, is_wanted = sum(problem.demands.tolist()), wanted[problem.items]
    tails, heads = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    # Each item type is linked to its leader already, so only links between leaders are new.
    leaders, placed = np.arange(num_items), np.zeros(num_items, bool)
    largest_first = np.argsort(-problem.bin_volumes)
    for kind in largest_first[problem.stock[largest_first] > 0].tolist():
        items = problem.items[problem.fitting(kind) & is_wanted]
        old = leaders[items]
        new = old[:1].repeat(len(old))
        if problem.max_classes == 1 and problem.stock[kind] >= total:
            classes = problem.classes[items]
            if (classes >= 0).all():
                _, firsts, places = np.unique(classes, return_index=True, return_inverse=True)
                new = old[firsts][places]
        if len(items) == np.count_nonzero(is_wanted) and (new == new[:1]).all():
            return wanted - 1
        tails.append(old[is_new := old != new])
        heads.append(new[is_new])
        leaders[items], placed[items] = new, True
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.concatenate(tails), np.concatenate(heads)
    links = coo_array((np.ones(len(ends[0]), bool), ends), (num_items, num_items))
    labels = connected_components(links, directed=False)[1]
    _, places, sizes = np.unique(labels[placed], return_inverse=True, return_counts=True)
    numbers: IntArray = wanted - 1
    numbers[placed] = np.argsort(np.argsort(sizes, kind="stable"))[places]
    return numbers


def part_of(problem: Problem, chosen: BoolArray) -> Part:
    """Return the part with some item types, and the bin types that can hold any of them."""
    pieces = np.flatnonzero(chosen[problem.items])
    part = problem.restricted(pieces, np.arange(problem.num_bin_types))
    useful = np.flatnonzero([part.fitting(kind).any() for kind in range(part.num_bin_types)])
    bin_types = useful if len(useful) else np.zeros(1, np.int64)
    part = part.restricted(np.arange(len(pieces)), bin_types)
    leaving = problem.num_bin_types + np.flatnonzero(chosen[problem.optional_items])
    kinds = np.append(bin_types, leaving)
    return Part(part, np.flatnonzero(chosen), pieces.tolist(), kinds.tolist())
