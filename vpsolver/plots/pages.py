"""The plan to print: what to buy, keep and leave out, and then each pattern drawn to scale.

Imports matplotlib.
"""

import logging
from collections.abc import Sequence

from vpsolver.instance import Instance
from vpsolver.plots import fonts, glyphs, shading
from vpsolver.plots.bars import Bars, NamedPieces, in_drawing_order
from vpsolver.plots.overview import Overview, make_overview
from vpsolver.plots.printout import LEFT, WIDTH, Printout
from vpsolver.reports import summaries, usage, wording
from vpsolver.reports.cutting_plan import CuttingPlan, PlannedPattern
from vpsolver.reports.shortfall import why_infeasible
from vpsolver.result import Status
from vpsolver.support.exact import to_text
from vpsolver.verification import has_rule_costs

_NAME_LENGTH = 300
"""The most characters of a name. More would push the patterns apart."""
_GAP = 3.0
"""The space around a bar, in points."""

_logger = logging.getLogger("vpsolver")


def write_pages(out: Printout, instance: Instance, plan: CuttingPlan) -> None:
    """Add the plan of one instance to `out`, starting on a new page."""
    out.turn()
    title = instance.name or "Cutting plan"
    out.footer = wording.plain(title, 40)
    out.write(wording.plain(title, _NAME_LENGTH), 16, bold=True)
    if plan.result.objective is None:
        out.write(wording.outcome(plan.result))
        if plan.result.status is Status.INFEASIBLE:
            out.write(why_infeasible(instance))
        else:
            out.write("No packing was found.")
        return

    _warn_of_missing_fonts(instance)
    if instance.names:
        names = wording.distinct_names(instance.names, plan.items, _NAME_LENGTH, fonts.drawable)
    else:
        names = wording.stand_ins(instance, plan.items)
    bin_names = wording.bin_names(instance, _NAME_LENGTH, fonts.drawable)
    overview = make_overview(instance, plan, fonts.drawable)
    materials = overview.plan.by_material()
    has_sections = len(materials) > 1

    notes = overview.notes + _notes_on_sizes(instance)
    if plan.patterns:
        notes += _notes_on_patterns(instance, len(plan.patterns), has_sections)
    for note in notes:
        out.write(note)

    tables = {
        "Purchase list": summaries.purchases(instance, plan, bin_names, units=True),
        "Left out": summaries.left_out(instance, plan, names),
        "Usable offcuts": summaries.offcuts(instance, plan, bin_names),
        "Goals": summaries.goals(plan.result, instance),
    }
    for heading, columns in tables.items():
        if columns:
            out.table(heading, columns)

    writer = _PatternWriter(out, instance, overview, names=names, bin_names=bin_names)
    for patterns in materials:
        writer.write(patterns[0], section=_section_heading(patterns) if has_sections else "")
        for pattern in patterns[1:]:
            writer.write(pattern)


def _notes_on_sizes(instance: Instance) -> list[str]:
    """Say what the sizes measure, in which unit, and what a trim or a rounding did to them."""
    allowances = instance._allowances
    ruler = wording.ruler(instance, 0)
    notes = []
    if instance.dimensions:
        notes.append(wording.with_dimensions("Sizes are given as", instance, joint="; ") + ".")
    notation_lacks_unit = ruler.with_unit(1) != ruler.text(1)
    if instance.num_dimensions == 1 and notation_lacks_unit:
        notes.append(f"Sizes are in {ruler.unit}.")
    if allowances.trim:
        trim = ruler.with_unit(allowances.trim)
        notes.append(f"Each bin loses a trim of {trim} in all, which is not drawn.")
    if allowances.steps:
        steps = wording.sizes(allowances.steps, instance, units=True)
        notes.append(
            f"Sizes are rounded up to multiples of {steps}, and the usable room down. "
            "The order has the exact sizes."
        )
    return notes


def _notes_on_patterns(instance: Instance, num_patterns: int, has_sections: bool) -> list[str]:
    """Say how the patterns are ordered and numbered, and how to read their bars."""
    contents = wording.counted(num_patterns, "pattern")
    if has_sections:
        contents += ", grouped by material"
    notes = [
        f"The plan has {contents}. Each has its number in the plan's table, from 0.",
        "The pieces are grey, and listed from left to right. Hatched room is left over.",
        "A dot marks a piece with no room for text. Dark grey is a run of short pieces.",
    ]
    if instance.kerf[0] and instance.num_dimensions == 1:
        notes.append("An offcut is measured before the cut that frees it.")
    return notes


def _section_heading(patterns: Sequence[PlannedPattern]) -> str:
    """Return the heading above the patterns of one material."""
    material = wording.class_list(patterns[0].materials, _NAME_LENGTH) or "No material"
    bins = wording.counted(sum(pattern.num_bins for pattern in patterns), "bin")
    return f"{material}: {bins} in {wording.counted(len(patterns), 'pattern')}"


def _warn_of_missing_fonts(instance: Instance) -> None:
    """Warn of the first name in the instance that no installed font can spell."""
    texts = [
        instance.name,
        *(instance.names or ()),
        *(instance.dimensions or ()),
        *(kind.name for kind in instance.bins),
        *map(str, instance.classes or ()),
    ]
    for text in filter(None, texts):
        printed = wording.plain(text, _NAME_LENGTH)
        if fonts.drawable(printed) != printed:
            _logger.warning(
                "no installed font has every character of %r, so the PDF shows a stand-in for "
                "those that are missing: install a font for that script, and clear matplotlib's "
                "font cache",
                wording.plain(printed),
            )
            return


class _PatternWriter:
    """Writes each pattern: a title, a bar for each dimension, and its pieces from left to right."""

    def __init__(
        self,
        out: Printout,
        instance: Instance,
        overview: Overview,
        *,
        names: dict[int, str],
        bin_names: dict[int, str],
    ):
        self._out = out
        self._instance = instance
        self._axes = overview.axes
        self._is_split = overview.plan.is_split
        self._names = names
        self._bin_names = bin_names
        indent = 0.0
        if instance.num_dimensions > 1:
            indent = max(glyphs.width(name, 8) + 2 * _GAP for name in self._axes.values())
        self._bars = Bars(instance, overview.plan.patterns, LEFT + indent, WIDTH - indent)

    def write(self, pattern: PlannedPattern, section: str = "") -> None:
        """Write a pattern, under the heading `section` if it is the first of its material."""
        groups = in_drawing_order(self._instance, pattern, self._names)
        self._out.table(
            self._title(pattern),
            self._columns(pattern, groups),
            figure_height=_GAP + (self._bars.height + _GAP) * len(self._axes),
            draw_figure=lambda: self._draw_bars(pattern, groups),
            headed=False,
            section=section,
        )

    def _title(self, pattern: PlannedPattern) -> str:
        instance = self._instance
        title = f"Pattern {pattern.number}: {wording.counted(pattern.num_bins, 'bin')}"
        if not self._is_split:
            capacity = usage.full_capacity(instance, pattern.bin_type)
            size = wording.sizes(capacity, instance, units=True)
            title += f" of {size}" if instance.num_dimensions == 1 else f" of ({size})"
        facts = [title]
        if pattern.bin_type in self._bin_names:
            facts.append(self._bin_names[pattern.bin_type])
        elif len(instance.bins) > 1:
            facts.append(f"type {pattern.bin_type}")
        if classes := wording.class_list(pattern.classes):
            facts.append(classes)
        if has_rule_costs(instance):
            facts.append(f"cost {to_text(pattern.cost)} each")
        return " \N{MIDDLE DOT} ".join(facts)

    def _columns(self, pattern: PlannedPattern, groups: list[NamedPieces]) -> summaries.Columns:
        """List a pattern's pieces, and in a last row its waste, or in a split its load."""
        if self._is_split:
            last_word = "load"
        elif self._instance.num_dimensions == 1:
            last_word = "offcut"
        else:
            last_word = "unused"
        copies = [f"{group.copies:,} \N{MULTIPLICATION SIGN}" for group in groups]
        vectors = [group.sizes for group in groups]
        vectors.append(pattern.load if self._is_split else pattern.waste)
        return {
            "copies": [*copies, last_word],
            "size": [wording.sizes(vector, self._instance, units=True) for vector in vectors],
            "item": [*(group.name for group in groups), ""],
        }

    def _draw_bars(self, pattern: PlannedPattern, groups: list[NamedPieces]) -> None:
        out = self._out
        bars = self._bars
        out.y += _GAP
        for dimension, name in self._axes.items():
            shading.draw_bar(out.sheet, bars, pattern, groups, dimension, out.y)
            if self._instance.num_dimensions > 1:
                out.sheet.text(bars.left - _GAP, out.y + bars.height / 2, name, 8, align="right")
            out.y += bars.height + _GAP
