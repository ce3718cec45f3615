"""The picture of a packing: a bar for each pattern and dimension."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from vpsolver.errors import InputError
from vpsolver.instance import BinType, Instance
from vpsolver.plots import style
from vpsolver.plots.style import INK, LINE, LOSS_COLOUR, MUTED, PAPER
from vpsolver.reports import summaries, usage, wording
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


class Run(NamedTuple):
    """The copies of one piece in a pattern."""

    item: int
    name: str
    copies: int
    sizes: Sequence[Exact]


class Line(NamedTuple):
    """A line of text in a block, and how far it lies below the middle of the bar."""

    drop: float
    text: str
    size: float


def plot_packing(
    instance: Instance, result: AnyResult, *, max_patterns: int | None = None
) -> Figure:
    """Draw a packing to scale: each pattern with its count, its pieces, its kerf and its waste.

    A pattern has a bar for each dimension, or for the six fullest. The picture says what it omits,
    and which optional copies the packing leaves out. Each material's patterns stand together.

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
    from vpsolver.plots.canvas import MARGIN, Canvas

    if result.objective is None:
        raise InputError(f"there is no packing to draw: the status is {result.status}")
    verify(instance, result)
    instance = as_drawn(instance, result)
    shares = room_used(instance, result.patterns)
    axes = fullest(instance, shares, Canvas.drawable)
    if max_patterns is None:
        max_patterns = MAX_BARS // len(axes)
    ranked = sorted(result.patterns, key=lambda pattern: -pattern.count)
    patterns = ranked[: to_count(max_patterns, "max_patterns")]
    patterns.sort(key=usage.material_order(instance))

    canvas = Canvas()
    title = wording.plain(instance.name or "Packing")
    y = (
        canvas.heading(title, summary(instance, result, shares, axes) + _asides(instance, result))
        + 10
    )
    counts = [f"{pattern.count:,} \N{MULTIPLICATION SIGN}" for pattern in patterns]
    left = MARGIN + 8 + max((canvas.width(text, 11, True) for text in counts), default=0)
    types = left
    tags = _tags(canvas, instance, patterns)
    if texts := [text for lines in tags for text in lines]:
        left += 8 + max(canvas.width(text, 8.5) for text in [f"type {len(instance.bins)}", *texts])
    if len(shares) > 1:
        left += max(36, *(canvas.width(text, 7.5) + 8 for text in axes.values()))
    items = sorted({item for pattern in patterns for item in pattern.items})
    names = wording.item_names(instance.names, items, 32, canvas.drawable)
    colours = _colours(patterns)
    bars = Bars(instance, patterns, left, _LENGTH)
    for pattern, count, lines in zip(patterns, counts, tags, strict=True):
        canvas.text(types - 8, y + bars.height / 2, count, 11, align="right", bold=True)
        for row, text in enumerate(lines):
            canvas.text(
                types, y + bars.height / 2 + 11 * row - 5.5 * len(lines[1:]), text, 8.5, MUTED
            )
        runs, named = to_runs(instance, pattern, names), set()
        for dimension in axes:
            named |= _draw(canvas, bars, y, pattern, runs, dimension, colours)
            waste = usage.waste(instance, pattern)[dimension]
            spare, room = (
                number(size, wording.ruler(instance, dimension))
                for size in (waste, instance.bins[pattern.bin_type].capacity[dimension])
            )
            note, colour = f"waste {spare} of {room}", INK if waste else MUTED
            canvas.text(left + _LENGTH + 8, y + bars.height / 2, note, 8.5, colour)
            if len(shares) > 1:
                canvas.text(left - 5, y + bars.height / 2, axes[dimension], 7.5, MUTED, "right")
            y += bars.height + 2
        rest = [(colours[run.item], _caption(run, instance)) for run in runs if run not in named]
        y = canvas.key((left, y), _LENGTH, rest, max_lines=3) + 8 + 6 * (len(lines) > 2)
    if omitted := ranked[len(patterns) :]:
        num_bins = counted(sum(pattern.count for pattern in omitted), "bin")
        note = f"Not shown: {counted(len(omitted), 'more pattern')}, in {num_bins}."
        canvas.text(left, y + LINE / 2, note, colour=MUTED)
        y += LINE + 8
    return canvas.finish(y - 8)


def as_drawn(instance: Instance, result: AnyResult) -> Instance:
    """Return the instance, with the bins of a split cut down to the fullest, to fill the page."""
    if not result.patterns or not usage.is_split(instance, result):
        return instance
    wastes = zip(*(usage.waste(instance, pattern) for pattern in result.patterns), strict=True)
    capacity = [room - min(own) for room, own in zip(instance.capacity, wastes, strict=True)]
    return instance.replace(bins=BinType(capacity))


def room_used(instance: Instance, patterns: Sequence[Pattern]) -> dict[int, float]:
    """Return the share of the bins' room that the pieces fill, in each dimension."""
    rows = [(p.count, usage.loads(instance, p), instance.bins[p.bin_type]) for p in patterns]
    return {
        d: float(
            sum(count * loads[d] for count, loads, _ in rows)
            / (sum(count * kind.capacity[d] for count, _, kind in rows) or 1)
        )
        for d in range(instance.num_dimensions)
    }


def fullest(
    instance: Instance, shares: dict[int, float], shown: Callable[[str], str]
) -> dict[int, str]:
    """Choose the dimensions to draw, and name them."""
    dimensions = sorted(sorted(shares, key=lambda d: -shares[d])[:MAX_DIMENSIONS])
    if instance.dimensions:
        return wording.item_names(instance.dimensions, dimensions, 20, shown)
    return {d: f"dim {d}" for d in dimensions}


def summary(
    instance: Instance, result: AnyResult, shares: dict[int, float], axes: dict[int, str]
) -> list[str]:
    """Say how the solve ended, how full the bins are, and how to read their bars."""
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
    return notes


def _asides(instance: Instance, result: AnyResult) -> list[str]:
    """Say in a line each how the goals are met, and what is left out."""
    notes = [
        f"goal {name}: {value}" + f", bound {bound}" * (bound != value)
        for value, bound, name in zip(*summaries.goals(result, instance).values(), strict=True)
    ]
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


def to_runs(instance: Instance, pattern: Pattern, names: dict[int, str]) -> list[Run]:
    """Return a pattern's pieces in the order in which they are drawn: the longest first."""
    runs = [
        Run(i, names[i] + f" (option {k})" * (len(instance.options[i]) > 1), copies, sizes)
        for (i, k), copies in usage.pieces(pattern).items()
        for sizes in [instance.options[i][k]]
    ]
    return sorted(runs, key=lambda run: -run.sizes[0])


def _caption(run: Run, instance: Instance) -> str:
    sizes = f": {wording.vector(run.sizes, instance)}" * (len(run.sizes) < 4)
    return wording.times(run.copies, run.name) + sizes


def _draw(
    canvas: Canvas,
    bars: Bars,
    y: float,
    pattern: Pattern,
    runs: list[Run],
    dimension: int,
    colours: Mapping[int, str],
) -> set[Run | None]:
    """Draw one bar in colour, and return the runs whose names fit in it."""
    height, middle, kerf = bars.height, y + bars.height / 2, bars.instance.kerf[dimension]
    length, used = bars.extent(pattern, dimension)
    canvas.box((bars.left, y), (length, height), PAPER)
    if kerf:
        canvas.box((bars.left, y), (used, height), INK)
    named = set()
    edge, line = (INK, 0.4) if kerf else ("white", 1.1)
    for x, width, run, whole in bars.blocks(runs, dimension):
        fill = LOSS_COLOUR if run is None else colours[run.item]
        canvas.box((x, y), (width, height), fill, edge if width > 3 else "none", line=line)
        has_name, lines = bars.label(canvas.width, width, run, whole, dimension)
        for drop, text, size in lines:
            canvas.text(x + width / 2, middle + drop, text, size, align="center")
        if has_name:
            named.add(run)
    canvas.box((bars.left, y), (length, height), "none", MUTED)
    spare = bars.waste_text(pattern, dimension)
    if length - used > canvas.width(spare, 8) + 6:
        canvas.text(bars.left + (used + length) / 2, middle, spare, 8, MUTED, "center")
    return named


class Bars:
    """Lays out bars on one scale per dimension, so that bin types compare by length."""

    def __init__(self, instance: Instance, patterns: Sequence[Pattern], left: float, length: float):
        self.instance, self.left, self.length = instance, left, length
        self.height = 26.0 if instance.num_dimensions == 1 else 17.0
        capacities = [instance.bins[pattern.bin_type].capacity for pattern in patterns]
        self.longest = [max(column) or 1 for column in zip(*capacities, strict=True)]

    def extent(self, pattern: Pattern, dimension: int) -> tuple[float, float]:
        """Return the length of a pattern's bar, and that of its pieces with their kerf."""
        capacity = self.instance.bins[pattern.bin_type].capacity[dimension]
        waste = usage.waste(self.instance, pattern)[dimension]
        return self._points(capacity, dimension), self._points(capacity - waste, dimension)

    def size_text(self, size: Exact, dimension: int) -> str:
        """Write a size briefly, in the notation of its dimension."""
        return number(size, wording.ruler(self.instance, dimension))

    def waste_text(self, pattern: Pattern, dimension: int) -> str:
        """Write the room that a pattern leaves."""
        return self.size_text(usage.waste(self.instance, pattern)[dimension], dimension)

    def _points(self, size: Exact, dimension: int) -> float:
        return self.length * float(Fraction(size) / self.longest[dimension])

    def blocks(
        self, runs: list[Run], dimension: int
    ) -> Iterator[tuple[float, float, Run | None, bool]]:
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

    def label(
        self,
        measure: Callable[[str, float], float],
        width: float,
        run: Run | None,
        whole: bool,
        dimension: int,
    ) -> tuple[bool, list[Line]]:
        """Return whether a block's name fits in it, and as much of its name and size as does.

        `measure` gives the width of a text of some size.
        """
        room = width - 4
        if run is None:
            text = "small pieces"
            return False, [Line(0, text, 8.5)] if measure(text, 8.5) < room else []
        size = self.size_text(run.sizes[dimension], dimension)
        name = wording.times(run.copies, run.name or size) if whole else run.name
        sized = measure(size, 7.5) <= room
        if not name or measure(name, 8.5) > room:
            return False, [Line(0, size, 7.5)] if sized and not whole else []
        if sized and self.height > 20:
            return True, [Line(-5, name, 8.5), Line(6, size, 7.5)]
        both = f"{name}: {size}"
        return True, [Line(0, both if measure(both, 8.5) <= room else name, 8.5)]
