"""The geometry of a pattern's bar, which the picture and the printed plan share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from vpsolver.instance import Instance
from vpsolver.reports import wording
from vpsolver.reports.cutting_plan import PlannedPattern
from vpsolver.support.arguments import Vector
from vpsolver.support.exact import Exact

_LEAST_PIECE_WIDTH = 4.0
"""Copies narrower than this many points make one block, since their edges would hide them."""
_LEAST_GROUP_WIDTH = 1.0
"""A group narrower than this many points cannot be seen, and joins its thin neighbours."""
_NAME_SIZE = 8.5
"""The size of a name in a block. Smaller would name more pieces, but be harder to read."""
_NUMBER_SIZE = 7.5
"""The size of a length in a block. It is below that of a name, so that both fit in one bar."""


class NamedPieces(NamedTuple):
    """The equal pieces of one bin, under the name that a drawing gives them."""

    item: int
    name: str
    copies: int
    sizes: Vector


class BarBlock(NamedTuple):
    """A rectangle in a bar, in points.

    It is one piece of `group`; or, if `is_merged`, all of its pieces. Without a group, it stands
    for neighbouring groups that are each too thin to see.
    """

    x: float
    width: float
    group: NamedPieces | None
    is_merged: bool

    @property
    def centre(self) -> float:
        """The middle of the block along its bar."""
        return self.x + self.width / 2


class TextLine(NamedTuple):
    """A line of text in a block: how far below the bar's middle it lies, its text and its size."""

    drop: float
    text: str
    size: float


def in_drawing_order(
    instance: Instance, pattern: PlannedPattern, names: Mapping[int, str]
) -> list[NamedPieces]:
    """Return a pattern's pieces with their names, from left to right: the longest first."""
    groups = []
    for group in pattern.pieces:
        name = names[group.item]
        if len(instance.options[group.item]) > 1:
            name += f" (option {group.option})"
        groups.append(NamedPieces(group.item, name, group.copies, group.sizes))
    return sorted(groups, key=lambda group: -group.sizes[0])


class Bars:
    """Lays out bars on one scale per dimension, so that bin types compare by length.

    Every bar starts at `left`, and the largest bin among `patterns` is `length` points long.
    """

    def __init__(
        self, instance: Instance, patterns: Sequence[PlannedPattern], left: float, length: float
    ):
        self.instance = instance
        self.left = left
        self.height = 26.0 if instance.num_dimensions == 1 else 17.0
        self._length = length
        capacities = [pattern.capacity for pattern in patterns]
        self._largest = [max(column) or 1 for column in zip(*capacities, strict=True)]

    def extent(self, pattern: PlannedPattern, dimension: int) -> tuple[float, float]:
        """Return the length of a pattern's bar, and that of its pieces with their kerf."""
        capacity = pattern.capacity[dimension]
        used = capacity - pattern.waste[dimension]
        return self._points(capacity, dimension), self._points(used, dimension)

    def size_text(self, size: Exact, dimension: int) -> str:
        """Write a size briefly, in the notation of its dimension."""
        return wording.number(size, wording.ruler(self.instance, dimension))

    def blocks(self, groups: Sequence[NamedPieces], dimension: int) -> Iterator[BarBlock]:
        """Yield the rectangles that show `groups` in one dimension, from left to right."""
        kerf = self._points(self.instance.kerf[dimension], dimension)
        x = self.left
        undrawn_from = x
        for group in groups:
            width = self._points(group.sizes[dimension], dimension)
            span = group.copies * (width + kerf)
            if span - kerf >= _LEAST_GROUP_WIDTH:
                if x - kerf > undrawn_from:
                    yield BarBlock(undrawn_from, x - kerf - undrawn_from, None, is_merged=True)
                if width < _LEAST_PIECE_WIDTH:
                    yield BarBlock(x, span - kerf, group, is_merged=True)
                else:
                    for copy in range(group.copies):
                        yield BarBlock(x + copy * (width + kerf), width, group, is_merged=False)
                undrawn_from = x + span
            x += span
        if x - kerf > undrawn_from:
            yield BarBlock(undrawn_from, x - kerf - undrawn_from, None, is_merged=True)

    def label(
        self, block: BarBlock, dimension: int, measure: Callable[[str, float], float]
    ) -> tuple[bool, list[TextLine]]:
        """Return whether a block's name fits in it, and as much of its name and size as does.

        `measure` gives the width of a text at a font size.
        """
        room = block.width - 4
        group = block.group
        if group is None:
            if measure("small pieces", _NAME_SIZE) < room:
                return False, [TextLine(0, "small pieces", _NAME_SIZE)]
            return False, []

        size = self.size_text(group.sizes[dimension], dimension)
        size_fits = measure(size, _NUMBER_SIZE) <= room
        name = group.name
        if block.is_merged:
            name = wording.times(group.copies, name or size)
        if not name or measure(name, _NAME_SIZE) > room:
            if size_fits and not block.is_merged:
                return False, [TextLine(0, size, _NUMBER_SIZE)]
            return False, []

        has_two_lines = self.height > 20
        if size_fits and has_two_lines:
            return True, [TextLine(-5, name, _NAME_SIZE), TextLine(6, size, _NUMBER_SIZE)]
        both = f"{name}: {size}"
        if measure(both, _NAME_SIZE) <= room:
            return True, [TextLine(0, both, _NAME_SIZE)]
        return True, [TextLine(0, name, _NAME_SIZE)]

    def _points(self, size: Exact, dimension: int) -> float:
        return self._length * float(Fraction(size) / self._largest[dimension])
