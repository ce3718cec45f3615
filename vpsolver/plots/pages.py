"""The plan to print: what to buy, keep and leave out, and then each pattern drawn to scale."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from vpsolver.instance import Instance
from vpsolver.plots import bars
from vpsolver.reports import plan, summaries, usage, wording
from vpsolver.reports.shortfall import why_infeasible
from vpsolver.result import AnyResult, Pattern, Status
from vpsolver.support.exact import to_text
from vpsolver.support.extras import require
from vpsolver.verification import has_rule_costs

if TYPE_CHECKING:
    from vpsolver.plots.printout import Printout

_NAME_LENGTH = 300
"""The most characters of a name. More would push the patterns apart."""
_GAP = 3.0
"""The space around a bar, in points."""

_logger = logging.getLogger("vpsolver")


def dumps(solved: plan.Solved) -> bytes:
    """Return the plans of some instances as a PDF. Each starts on a new page."""
    require("matplotlib", "plot")
    from vpsolver.plots.printout import Printout

    out = Printout()
    for instance, result in solved:
        out.turn()
        _write(out, instance, result)
    return out.finish()


plan.WRITERS[".pdf"] = dumps


def _write(out: Printout, instance: Instance, result: AnyResult) -> None:
    from vpsolver.plots import fonts

    shown = fonts.drawable
    out.title = wording.plain(instance.name or "Cutting plan", 40)
    out.write(wording.plain(instance.name or "Cutting plan", _NAME_LENGTH), 16, bold=True)
    if result.objective is None:
        out.write(wording.outcome(result))
        infeasible = result.status is Status.INFEASIBLE
        reason = why_infeasible(instance) if infeasible else "No packing was found."
        out.write(reason)
        return
    _check_fonts(instance, shown)
    missing = usage.left_out(instance, result)
    items = usage.listed_items(instance, result)
    if instance.names:
        names = wording.item_names(instance.names, items, _NAME_LENGTH, shown)
    else:
        names = wording.stand_ins(instance, items)
    bin_names = wording.bin_names(instance, _NAME_LENGTH, shown)
    shares = bars.room_used(bars.as_drawn(instance, result), result.patterns)
    axes = bars.fullest(instance, shares, shown)
    groups = usage.by_material(instance, result.patterns)
    for note in [*bars.summary(instance, result, shares, axes), *_notes_on_sizes(instance)]:
        out.write(note)
    if result.patterns:
        count = wording.counted(len(result.patterns), "pattern")
        order = ", grouped by material" if len(groups) > 1 else ""
        out.write(f"The plan has {count}{order}. Each has its number in the plan's table, from 0.")
        out.write("The pieces are grey, and listed from left to right. Hatched room is left over.")
        out.write("A dot marks a piece with no room for text. Dark grey is a run of short pieces.")
        if instance.kerf[0] and instance.num_dimensions == 1:
            out.write("An offcut is measured before the cut that frees it.")
    tables = {
        "Purchase list": summaries.purchases(instance, result, bin_names, units=True),
        "Left out": summaries.left_out(instance, missing, names),
        "Usable offcuts": summaries.offcuts(instance, result, bin_names),
        "Goals": summaries.goals(result, instance),
    }
    for title, columns in tables.items():
        if columns:
            out.table(title, columns)
    patterns = _Patterns(out, instance, result, names, bin_names, axes)
    for group in groups:
        section = _section(instance, group.values()) if len(groups) > 1 else ""
        for number, pattern in group.items():
            patterns.write(number, pattern, section)
            section = ""


def _notes_on_sizes(instance: Instance) -> list[str]:
    """Say what the sizes measure, in which unit, and what a trim or a rounding did to them."""
    notes, allowances, first = [], instance._allowances, wording.ruler(instance, 0)
    if instance.dimensions:
        notes.append(wording.with_dimensions("Sizes are given as", instance, joint="; ") + ".")
    if instance.num_dimensions == 1 and first.with_unit(1) != first.text(1):
        notes.append(f"Sizes are in {first.unit}.")
    if allowances.trim:
        trim = first.with_unit(allowances.trim)
        notes.append(f"Each bin loses a trim of {trim} in all, which is not drawn.")
    if allowances.steps:
        steps = wording.sizes(allowances.steps, instance, units=True)
        notes.append(
            f"Sizes are rounded up to multiples of {steps}, and the usable room down. "
            "The order has the exact sizes."
        )
    return notes


def _section(instance: Instance, patterns: Collection[Pattern]) -> str:
    """Head the patterns of one material."""
    material = wording.class_list(usage.materials(instance, next(iter(patterns))), _NAME_LENGTH)
    num_bins = wording.counted(sum(pattern.count for pattern in patterns), "bin")
    return f"{material or 'No material'}: {num_bins} in {wording.counted(len(patterns), 'pattern')}"


def _check_fonts(instance: Instance, shown: Callable[[str], str]) -> None:
    """Warn of names that the page cannot spell."""
    texts = [instance.name, *(instance.names or ()), *(instance.dimensions or ())]
    texts += [*(kind.name for kind in instance.bins), *map(str, instance.classes or ())]
    spelled = (wording.plain(text, _NAME_LENGTH) for text in texts if text)
    if lacking := next((text for text in spelled if shown(text) != text), None):
        _logger.warning(
            "no installed font has every character of %r, so the PDF shows a stand-in for those "
            "that are missing: install a font for that script, and clear matplotlib's font cache",
            wording.plain(lacking),
        )


class _Patterns:
    """Writes each pattern: a title, a bar for each dimension, and its pieces from left to right."""

    def __init__(
        self,
        out: Printout,
        instance: Instance,
        result: AnyResult,
        names: dict[int, str],
        bin_names: dict[int, str],
        axes: dict[int, str],
    ):
        from vpsolver.plots import glyphs
        from vpsolver.plots.printout import LEFT, WIDTH

        self.out, self.instance, self.axes = out, instance, axes
        self.names, self.bin_names = names, bin_names
        self.is_split = usage.is_split(instance, result)
        indent = max(glyphs.width(text, 8) + 2 * _GAP for text in axes.values())
        indent *= instance.num_dimensions > 1
        drawn = bars.as_drawn(instance, result)
        self.bars = bars.Bars(drawn, result.patterns, LEFT + indent, WIDTH - indent)

    def write(self, number: int, pattern: Pattern, section: str) -> None:
        from vpsolver.plots import shading

        instance, out, step = self.instance, self.out, self.bars.height + _GAP
        runs = bars.to_runs(instance, pattern, self.names)

        def draw() -> None:
            out.y += _GAP
            for dimension, name in self.axes.items():
                shading.draw(out.sheet, self.bars, out.y, pattern, runs, dimension)
                if instance.num_dimensions > 1:
                    middle = out.y + self.bars.height / 2
                    out.sheet.text(self.bars.left - _GAP, middle, name, 8, align="right")
                out.y += step

        columns = {
            "copies": [f"{run.copies:,} \N{MULTIPLICATION SIGN}" for run in runs],
            "size": [wording.sizes(run.sizes, instance, units=True) for run in runs],
            "item": [run.name for run in runs],
        }
        if self.is_split:
            last, sizes = "load", usage.loads(instance, pattern)
        else:
            last = "offcut" if instance.num_dimensions == 1 else "unused"
            sizes = usage.waste(instance, pattern)
        for own, text in zip(
            columns.values(), (last, wording.sizes(sizes, instance, units=True), ""), strict=True
        ):
            own.append(text)
        lead = _GAP + step * len(self.axes)
        out.table(self._title(number, pattern), columns, lead, draw, headed=False, section=section)

    def _title(self, number: int, pattern: Pattern) -> str:
        instance, kind = self.instance, pattern.bin_type
        title = f"Pattern {number}: {wording.counted(pattern.count, 'bin')}"
        if not self.is_split:
            size = wording.sizes(usage.full_capacity(instance, kind), instance, units=True)
            title += f" of {size}" if instance.num_dimensions == 1 else f" of ({size})"
        facts = [self.bin_names.get(kind, f"type {kind}" * (len(instance.bins) > 1))]
        facts.append(wording.class_list(usage.classes(instance, pattern.items)))
        if has_rule_costs(instance):
            facts.append(f"cost {to_text(usage.bin_cost(instance, pattern))} each")
        return " \N{MIDDLE DOT} ".join(filter(None, [title, *facts]))
