"""The picture of a packing: a bar for each pattern and dimension."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from vpsolver.errors import InputError
from vpsolver.instance import Instance
from vpsolver.plots import style
from vpsolver.plots.style import INK, LOSS_COLOUR, MUTED, PAPER
from vpsolver.reports import usage, wording
from vpsolver.reports.wording import counted, number
from vpsolver.result import AnyResult, Pattern
from vpsolver.support.exact import Exact, to_count
from vpsolver.support.extras import require
from vpsolver.verification import has_rule_costs, verify

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from vpsolver.plots.canvas import Canvas

MAX_BARS = 40
MAX_DIMENSIONS = 6

_LENGTH = 480.0
"""The length of the longest bar, in points."""
_TINT = 0.45
"""Pale enough for dark text."""
_NARROW = 4.0
"""Copies narrower than this are drawn as one block."""


class _Run(NamedTuple):
    """The copies of one piece in a pattern."""

    name: str
    colour: str
    copies: int
    sizes: Sequence[Exact]


def plot_packing(
    instance: Instance, result: AnyResult, *, max_patterns: int | None = None
) -> Figure:
    """Draw a packing to scale: each pattern with its count, its pieces, its kerf and its waste.

    A pattern has a bar for each dimension, or for the six fullest. The picture says what it omits,
    and which optional copies the packing leaves out.

    Parameters
    ----------
    instance, result
        An instance and its packing: a `Result`, or the `ModelResult` of a model of it.
    max_patterns
        Draw only so many patterns, the most used. By default, as many as make 40 bars.

    Raises
    ------
    InputError
        If the result has no packing.
    VerificationError
        If the packing is not one of this instance.
    """
    require("matplotlib", "plot")
    from vpsolver.plots.canvas import LINE, MARGIN, Canvas

    if result.objective is None:
        raise InputError(f"there is no packing to draw: the status is {result.status}")
    verify(instance, result)
    shares = _shares(instance, result.patterns)
    dimensions = sorted(sorted(shares, key=lambda d: -shares[d])[:MAX_DIMENSIONS])
    if max_patterns is None:
        max_patterns = MAX_BARS // len(dimensions)
    ranked = sorted(result.patterns, key=lambda pattern: -pattern.count)
    patterns = ranked[: to_count(max_patterns, "max_patterns")]

    canvas = Canvas()
    title = wording.plain(instance.name or "Packing")
    axis_names = wording.item_names(instance.dimensions, dimensions, 20, canvas.drawable)
    axes = axis_names if instance.dimensions else {d: f"dim {d}" for d in dimensions}
    y = canvas.heading(title, _notes(instance, result, shares, axes)) + 10
    counts = [f"{pattern.count:,} \N{MULTIPLICATION SIGN}" for pattern in patterns]
    left = MARGIN + 8 + max((canvas.width(text, 11, True) for text in counts), default=0)
    types = left
    tags = _tags(canvas, instance, patterns)
    if texts := [text for lines in tags for text in lines]:
        left += 8 + max(canvas.width(text, 8.5) for text in [f"type {len(instance.bins)}", *texts])
    if len(shares) > 1:
        left += max(36, *(canvas.width(text, 7.5) + 8 for text in axis_names.values()))
    items = sorted({item for pattern in patterns for item in pattern.items})
    names = wording.item_names(instance.names, items, 32, canvas.drawable)
    colours = _colours(patterns)
    bars = _Bars(canvas, instance, patterns, left)
    for pattern, count, lines in zip(patterns, counts, tags, strict=True):
        canvas.text(types - 8, y + bars.height / 2, count, 11, align="right", bold=True)
        for row, text in enumerate(lines):
            canvas.text(
                types, y + bars.height / 2 + 11 * row - 5.5 * len(lines[1:]), text, 8.5, MUTED
            )
        runs, named = _runs(instance, pattern, names, colours), set()
        for dimension in dimensions:
            named |= bars.draw(y, pattern, runs, dimension)
            if len(shares) > 1:
                canvas.text(left - 5, y + bars.height / 2, axes[dimension], 7.5, MUTED, "right")
            y += bars.height + 2
        rest = [
            (run.colour, _caption(run, instance, sized=True)) for run in runs if run not in named
        ]
        y = canvas.key((left, y), _LENGTH, rest, max_lines=3) + 8 + 6 * (len(lines) > 2)
    if omitted := ranked[len(patterns) :]:
        num_bins = counted(sum(pattern.count for pattern in omitted), "bin")
        note = f"Not shown: {counted(len(omitted), 'more pattern')}, in {num_bins}."
        canvas.text(left, y + LINE / 2, note, colour=MUTED)
        y += LINE + 8
    return canvas.finish(y - 8)


def _shares(instance: Instance, patterns: Sequence[Pattern]) -> dict[int, float]:
    """Return the share of the bins' room that the pieces fill, in each dimension."""
    rows = [(p.count, usage.loads(instance, p), instance.bins[p.bin_type]) for p in patterns]
    return {
        d: float(
            sum(count * loads[d] for count, loads, _ in rows)
            / (sum(count * kind.capacity[d] for count, _, kind in rows) or 1)
        )
        for d in range(instance.num_dimensions)
    }


def _notes(
    instance: Instance, result: AnyResult, shares: dict[int, float], axes: dict[int, str]
) -> list[str]:
    notes = [wording.outcome(result)]
    if len(shares) == 1:
        notes[0] += f", {shares[0]:.1%} full"
        notes[0] += f" by {axes[0]}" if instance.dimensions else ""
    else:
        notes.append("room used: " + ", ".join(f"{shares[d]:.1%} of {axes[d]}" for d in axes))
    if any(instance.kerf):
        notes.append(f"A dark gap is a kerf of {wording.vector(instance.kerf, instance)}.")
    if len(axes) < len(shares):
        notes.append(f"Only the {len(axes)} fullest of {len(shares):,} dimensions are shown.")
    if missing := usage.left_out(instance, result):
        names = wording.item_names(instance.names, missing, 20)
        texts = (wording.times(copies, names[item]) for item, copies in missing.items())
        penalty = usage.penalty(instance, missing)
        price = f". The penalties add {number(penalty)}." if penalty else ", at no cost."
        notes.append(f"Left out: {wording.some(texts, len(missing), limit=6)}{price}")
    return notes


def _tags(canvas: Canvas, instance: Instance, patterns: list[Pattern]) -> list[list[str]]:
    """Return the lines before each pattern's bars: its bin type, classes, and cost by a rule."""
    names = wording.bin_names(instance, 24, canvas.drawable)
    tags = []
    for pattern in patterns:
        lines = [names.get(pattern.bin_type, f"type {pattern.bin_type}")]
        lines *= bool(names) or len(instance.bins) > 1
        if labels := usage.classes(instance, pattern.items):
            lines.append(wording.class_list(labels, 24, 3))
        if has_rule_costs(instance):
            lines.append(f"cost {number(usage.bin_cost(instance, pattern))}")
        tags.append(lines)
    return tags


def _colours(patterns: list[Pattern]) -> dict[int, str]:
    """Give each item type one colour, and where it can, one that no other in its bins has."""
    used: list[Counter[int]] = [Counter() for _ in patterns]
    homes = defaultdict(list)
    for pattern, counts in zip(patterns, used, strict=True):
        for item in set(pattern.items):
            homes[item].append(counts)
    colours = {}
    for item, bins in sorted(homes.items()):
        choices = [(item + k) % style.NUM_COLOURS for k in range(style.NUM_COLOURS)]
        _, _, best = min((sum(b[c] for b in bins), k, c) for k, c in enumerate(choices))
        colours[item] = style.colour(best, _TINT)
        for counts in bins:
            counts[best] += 1
    return colours


def _runs(
    instance: Instance, pattern: Pattern, names: dict[int, str], colours: dict[int, str]
) -> list[_Run]:
    runs = [
        _Run(
            names[i] + f" (option {k})" * (len(instance.options[i]) > 1), colours[i], copies, sizes
        )
        for (i, k), copies in Counter(zip(pattern.items, pattern.options, strict=True)).items()
        for sizes in [instance.options[i][k]]
    ]
    return sorted(runs, key=lambda run: -run.sizes[0])


def _caption(run: _Run, instance: Instance, sized: bool = False) -> str:
    sizes = f": {wording.vector(run.sizes, instance)}" * (sized and len(run.sizes) < 4)
    return wording.times(run.copies, run.name) + sizes


class _Bars:
    """Draws bars on one scale per dimension, so that bin types compare by length."""

    def __init__(self, canvas: Canvas, instance: Instance, patterns: list[Pattern], left: float):
        self.canvas, self.instance, self.left = canvas, instance, left
        self.height = 26.0 if instance.num_dimensions == 1 else 17.0
        capacities = [instance.bins[pattern.bin_type].capacity for pattern in patterns]
        self.longest = [max(column) or 1 for column in zip(*capacities, strict=True)]

    def draw(self, y: float, pattern: Pattern, runs: list[_Run], dimension: int) -> set[_Run]:
        """Draw one bar, and return the runs whose names fit in it."""
        canvas, instance, middle = self.canvas, self.instance, y + self.height / 2
        capacity = instance.bins[pattern.bin_type].capacity[dimension]
        waste = usage.waste(instance, pattern)[dimension]
        length, used = (self._points(size, dimension) for size in (capacity, capacity - waste))
        canvas.box((self.left, y), (length, self.height), PAPER)
        if instance.kerf[dimension]:
            canvas.box((self.left, y), (used, self.height), INK)
        named = set()
        for x, width, run, whole in self._blocks(runs, dimension):
            fill = LOSS_COLOUR if run is None else run.colour
            edge, line = (INK, 0.4) if instance.kerf[dimension] else ("white", 1.1)
            canvas.box((x, y), (width, self.height), fill, edge if width > 3 else "none", line=line)
            if run and self._label(x + width / 2, middle, width, run, whole, dimension):
                named.add(run)
            elif run is None and canvas.width("small pieces", 8.5) < width - 4:
                canvas.text(x + width / 2, middle, "small pieces", 8.5, align="center")
        canvas.box((self.left, y), (length, self.height), "none", MUTED)
        spare, room = (
            number(size, wording.ruler(instance, dimension)) for size in (waste, capacity)
        )
        if length - used > canvas.width(spare, 8) + 6:
            canvas.text(self.left + (used + length) / 2, middle, spare, 8, MUTED, "center")
        note = f"waste {spare} of {room}"
        canvas.text(self.left + _LENGTH + 8, middle, note, 8.5, INK if waste else MUTED)
        return named

    def _points(self, size: Exact, dimension: int) -> float:
        return _LENGTH * float(Fraction(size) / self.longest[dimension])

    def _blocks(
        self, runs: list[_Run], dimension: int
    ) -> Iterator[tuple[float, float, _Run | None, bool]]:
        """Yield each block's start, width and run, and whether it is the whole run.

        Neighbouring runs too thin to see make one block, which has no run.
        """
        kerf = self._points(self.instance.kerf[dimension], dimension)
        x = thin = self.left
        for run in runs:
            width = self._points(run.sizes[dimension], dimension)
            span = run.copies * (width + kerf)
            if span - kerf >= 1:
                if x - kerf > thin:
                    yield thin, x - kerf - thin, None, True
                if width < _NARROW:
                    yield x, span - kerf, run, True
                else:
                    for copy in range(run.copies):
                        yield x + copy * (width + kerf), width, run, False
                thin = x + span
            x += span
        if x - kerf > thin:
            yield thin, x - kerf - thin, None, True

    def _label(
        self, x: float, y: float, room: float, run: _Run, whole: bool, dimension: int
    ) -> bool:
        """Write as much of a block's name and size as fits, and say whether the name did."""
        canvas, room = self.canvas, room - 4
        name = _caption(run, self.instance) if whole else run.name
        size = number(run.sizes[dimension], wording.ruler(self.instance, dimension))
        named, sized = canvas.width(name, 8.5) <= room, canvas.width(size, 7.5) <= room
        if named and sized and self.height > 20:
            canvas.text(x, y - 5, name, 8.5, align="center")
            canvas.text(x, y + 6, size, 7.5, align="center")
        elif named:
            both = f"{name}: {size}"
            canvas.text(x, y, both if canvas.width(both, 8.5) <= room else name, 8.5, INK, "center")
        elif sized and not whole:
            canvas.text(x, y, size, 7.5, align="center")
        return named
