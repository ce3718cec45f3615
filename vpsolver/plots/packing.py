"""The picture of a packing: a bar in colour for each pattern and dimension."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from vpsolver.errors import InputError
from vpsolver.instance import Instance
from vpsolver.plots import style
from vpsolver.plots.bars import Bars, NamedPieces, in_drawing_order
from vpsolver.plots.overview import make_overview
from vpsolver.plots.style import INK, LINE, LOSS_COLOUR, MARGIN, MUTED, PAPER
from vpsolver.reports import summaries, wording
from vpsolver.reports.cutting_plan import CuttingPlan, PlannedPattern, make_plan
from vpsolver.result import AnyResult
from vpsolver.support.exact import to_count
from vpsolver.support.extras import require
from vpsolver.verification import has_rule_costs, verify

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from vpsolver.plots.canvas import Canvas

MAX_BARS = 40
"""The bars that are drawn by default. More would make a picture too tall to take in."""

_LENGTH = 480.0
"""The length of the longest bar, in points. Longer would name more pieces, but not fit a page."""
_TINT = 0.45
"""The strength of a piece's colour. Stronger would make the dark text on it hard to read."""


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
        The most patterns to draw; the most used are chosen. By default, as many as make 40 bars.

    Raises
    ------
    InputError
        If the result has no packing.
    VerificationError
        If the packing is not one of this instance.
    """
    require("matplotlib", "plot")
    from vpsolver.plots.canvas import Canvas

    if result.objective is None:
        raise InputError(f"there is no packing to draw: the status is {result.status}")
    verify(instance, result)
    overview = make_overview(instance, make_plan(instance, result), Canvas.drawable)
    plan = overview.plan
    if max_patterns is None:
        max_patterns = MAX_BARS // len(overview.axes)
    max_patterns = to_count(max_patterns, "max_patterns")
    by_use = tuple(sorted(plan.patterns, key=lambda pattern: -pattern.num_bins))
    drawn = replace(plan, patterns=by_use[:max_patterns]).sorted_by_material()
    omitted = by_use[max_patterns:]

    canvas = Canvas()
    notes = overview.notes + _notes_on_goals(instance, result) + _notes_on_left_out(instance, plan)
    y = canvas.heading(wording.plain(instance.name or "Packing"), notes) + 10
    painter = _PatternPainter(canvas, instance, drawn, overview.axes)
    for pattern in drawn:
        y = painter.draw(pattern, y)
    if omitted:
        canvas.text(painter.bars.left, y + LINE / 2, _note_on_omitted(omitted), colour=MUTED)
        y += LINE + 8
    return canvas.finish(y - 8)


def _notes_on_goals(instance: Instance, result: AnyResult) -> list[str]:
    notes = []
    for name, goal in result.goals.items():
        note = f"goal {name}: {summaries.goal_text(name, goal.value, instance)}"
        if goal.bound != goal.value:
            note += f", bound {summaries.goal_text(name, goal.bound, instance)}"
        notes.append(note)
    return notes


def _notes_on_left_out(instance: Instance, plan: CuttingPlan) -> list[str]:
    if not plan.left_out:
        return []
    names = wording.distinct_names(instance.names, [entry.item for entry in plan.left_out], 20)
    texts = (wording.times(entry.copies, names[entry.item]) for entry in plan.left_out)
    listed = wording.short_list(texts, len(plan.left_out), limit=6)
    if plan.penalty:
        return [f"Left out: {listed}. The penalties add {wording.number(plan.penalty)}."]
    return [f"Left out: {listed}, at no cost."]


def _note_on_omitted(patterns: Sequence[PlannedPattern]) -> str:
    bins = wording.counted(sum(pattern.num_bins for pattern in patterns), "bin")
    return f"Not shown: {wording.counted(len(patterns), 'more pattern')}, in {bins}."


class _PatternPainter:
    """Draws each pattern as a row: its count, its tags, its bars, and a key to unnamed pieces.

    The columns are as wide as the widest of `patterns` needs.
    """

    def __init__(
        self,
        canvas: Canvas,
        instance: Instance,
        patterns: Sequence[PlannedPattern],
        axes: dict[int, str],
    ):
        self._canvas = canvas
        self._instance = instance
        self._axes = axes
        self._colours = _colours(patterns)
        self._names = wording.distinct_names(instance.names, self._colours, 32, canvas.drawable)
        self._bin_names = wording.bin_names(instance, 24, canvas.drawable)

        count_widths = [canvas.width(_count_text(pattern), 11, True) for pattern in patterns]
        self._tags_left = MARGIN + 8 + max(count_widths, default=0)
        left = self._tags_left
        tags = [tag for pattern in patterns for tag in self._tags(pattern)]
        if tags:
            tags.append(f"type {len(instance.bins)}")
            left += 8 + max(canvas.width(tag, 8.5) for tag in tags)
        if instance.num_dimensions > 1:
            left += max(36, *(canvas.width(name, 7.5) + 8 for name in axes.values()))
        self.bars = Bars(instance, patterns, left, _LENGTH)

    def draw(self, pattern: PlannedPattern, y: float) -> float:
        """Draw a pattern's row with its top at `y`, and return where the next row starts."""
        canvas = self._canvas
        middle = y + self.bars.height / 2
        canvas.text(self._tags_left - 8, middle, _count_text(pattern), 11, align="right", bold=True)
        tags = self._tags(pattern)
        for row, tag in enumerate(tags):
            canvas.text(self._tags_left, middle + 11 * row - 5.5 * (len(tags) - 1), tag, 8.5, MUTED)

        groups = in_drawing_order(self._instance, pattern, self._names)
        named = set()
        for dimension in self._axes:
            named |= self._draw_bar(pattern, groups, dimension, y)
            self._write_beside_bar(pattern, dimension, y)
            y += self.bars.height + 2

        unnamed = [group for group in groups if group not in named]
        key = [(self._colours[group.item], self._key_text(group)) for group in unnamed]
        y = canvas.key((self.bars.left, y), _LENGTH, key, max_lines=3) + 8
        if len(tags) > 2:
            y += 6
        return y

    def _tags(self, pattern: PlannedPattern) -> list[str]:
        """Return the lines before a pattern's bars: its bin type, classes, and cost by a rule."""
        tags = []
        if self._bin_names or len(self._instance.bins) > 1:
            tags.append(self._bin_names.get(pattern.bin_type, f"type {pattern.bin_type}"))
        if pattern.classes:
            tags.append(wording.class_list(pattern.classes, length=24, limit=3))
        if has_rule_costs(self._instance):
            tags.append(f"cost {wording.number(pattern.cost)}")
        return tags

    def _draw_bar(
        self, pattern: PlannedPattern, groups: list[NamedPieces], dimension: int, y: float
    ) -> set[NamedPieces | None]:
        """Draw a pattern's bar for one dimension, and return the groups whose names fit in it."""
        canvas = self._canvas
        bars = self.bars
        middle = y + bars.height / 2
        length, used = bars.extent(pattern, dimension)
        canvas.box((bars.left, y), (length, bars.height), PAPER)
        if self._instance.kerf[dimension]:
            # The kerf is this dark ground, where it shows between the pieces.
            canvas.box((bars.left, y), (used, bars.height), INK)
            edge_colour = INK
            edge_width = 0.4
        else:
            edge_colour = "white"
            edge_width = 1.1

        named = set()
        for block in bars.blocks(groups, dimension):
            fill = LOSS_COLOUR if block.group is None else self._colours[block.group.item]
            edge = edge_colour if block.width > 3 else "none"
            canvas.box((block.x, y), (block.width, bars.height), fill, edge, line=edge_width)
            has_name, lines = bars.label(block, dimension, canvas.width)
            for line in lines:
                canvas.text(block.centre, middle + line.drop, line.text, line.size, align="center")
            if has_name:
                named.add(block.group)

        canvas.box((bars.left, y), (length, bars.height), "none", MUTED)
        waste = bars.size_text(pattern.waste[dimension], dimension)
        if length - used > canvas.width(waste, 8) + 6:
            canvas.text(bars.left + (used + length) / 2, middle, waste, 8, MUTED, "center")
        return named

    def _write_beside_bar(self, pattern: PlannedPattern, dimension: int, y: float) -> None:
        """Write the waste on the right of a bar, and on its left which of several it is."""
        bars = self.bars
        middle = y + bars.height / 2
        waste = bars.size_text(pattern.waste[dimension], dimension)
        capacity = bars.size_text(pattern.capacity[dimension], dimension)
        colour = INK if pattern.waste[dimension] else MUTED
        note = f"waste {waste} of {capacity}"
        self._canvas.text(bars.left + _LENGTH + 8, middle, note, 8.5, colour)
        if self._instance.num_dimensions > 1:
            self._canvas.text(bars.left - 5, middle, self._axes[dimension], 7.5, MUTED, "right")

    def _key_text(self, group: NamedPieces) -> str:
        text = wording.times(group.copies, group.name)
        if len(group.sizes) < 4:
            text += f": {wording.vector(group.sizes, self._instance)}"
        return text


def _count_text(pattern: PlannedPattern) -> str:
    return f"{pattern.num_bins:,} \N{MULTIPLICATION SIGN}"


def _colours(patterns: Sequence[PlannedPattern]) -> dict[int, str]:
    """Give each item type one colour, and where it can, one that no other in its bins has."""
    # Each pattern has a count of the colours given so far, which all its item types share.
    tallies_of = defaultdict(list)
    for pattern in patterns:
        tally: Counter[int] = Counter()
        for item in {group.item for group in pattern.pieces}:
            tallies_of[item].append(tally)
    colours = {}
    for item, tallies in sorted(tallies_of.items()):
        # A tie goes to the item type's usual colour, or else to the next after it.
        choices = [(item + shift) % style.NUM_COLOURS for shift in range(style.NUM_COLOURS)]
        clashes = [sum(tally[choice] for tally in tallies) for choice in choices]
        best = choices[clashes.index(min(clashes))]
        colours[item] = style.colour(best, _TINT)
        for tally in tallies:
            tally[best] += 1
    return colours
