"""How instances and results look in a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

from vpsolver.instance import BinType, Instance
from vpsolver.reports import summaries, wording
from vpsolver.reports.cutting_plan import CuttingPlan, PlannedPattern, classes_of, plan_from_labels
from vpsolver.reports.summaries import Columns, to_columns
from vpsolver.result import AnyResult
from vpsolver.support.display import to_html

MAX_ROWS = 20
"""The most rows of a table. More would push the notebook's next cell off the screen."""

_LEFT_ALIGNED = ("name", "takes", "item", "items", "class", "conflicts", "goal")
"""The headings of the columns that hold words, and not numbers."""


@to_html.register
def instance_html(instance: Instance) -> str:
    """Return a table of an instance's bin types and one of its item types."""
    title = wording.plain(repr(instance)[1:-1], 300)
    bins = table(_bin_columns(instance), len(instance.bins), "bin type")
    items = table(_item_columns(instance), instance.num_items, "item type")
    return framed(title, bins + items)


@to_html.register
def result_html(result: AnyResult) -> str:
    """Return a result's outcome, and tables of its goals, its patterns and what it leaves out."""
    plan = plan_from_labels(result, MAX_ROWS)
    num_left_out = sum(map(bool, result.left_out))
    goals = table(summaries.goals(result), len(result.goals), "goal")
    patterns = table(_pattern_columns(plan), len(result.patterns), "pattern")
    left_out = table(_left_out_columns(plan), num_left_out, "item type")
    return framed(wording.outcome(result), goals + patterns + left_out)


def framed(title: str, html: str) -> str:
    """Return `html` under a `title`, which is plain text."""
    # These classes keep Jupyter's MathJax from typesetting a name such as $x$.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<p><strong>{escape(title)}</strong></p>{html}</div>"


def table(columns: Mapping[str, Sequence[str]], total: int, noun: str) -> str:
    """Return columns of plain text as a table, and say how many of `total` rows it omits."""
    if not columns:
        return ""
    sides = ["left" if heading in _LEFT_ALIGNED else "right" for heading in columns]

    def row(tag: str, texts: Iterable[str]) -> str:
        cells = (
            f'<{tag} style="text-align: {side}">{escape(text)}</{tag}>'
            for side, text in zip(sides, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    rows = [row("td", texts) for texts in zip(*columns.values(), strict=True)]
    html = f"<table><thead>{row('th', columns)}</thead><tbody>{''.join(rows)}</tbody></table>"
    if total > len(rows):
        html += f"<p>and {wording.counted(total - len(rows), f'more {noun}')}</p>"
    return html


def _bin_columns(instance: Instance) -> Columns:
    kinds = instance.bins[:MAX_ROWS]
    is_selective = any(kind.classes is not None for kind in kinds)
    return to_columns(
        {
            "bin type": str(bin_type),
            "name": wording.plain(kind.name or ""),
            wording.with_dimensions("capacity", instance): wording.vector(kind.capacity, instance),
            "cost": wording.number(kind.cost),
            "available": "any" if kind.available is None else f"{kind.available:,}",
            "takes": _classes_taken(kind) if is_selective else "",
        }
        for bin_type, kind in enumerate(kinds)
    )


def _classes_taken(kind: BinType) -> str:
    if kind.classes is None:
        return "any class"
    return wording.class_list(kind.classes) or "no class"


def _item_columns(instance: Instance) -> Columns:
    size_heading = wording.with_dimensions("size", instance)
    rows = []
    for item, conflicts in enumerate(_first_conflicts(instance)):
        options = instance.options[item]
        optional = instance.optional[item]
        sizes = (wording.vector(option, instance) for option in options)
        others = (_name(instance.names, other) for other in sorted(conflicts))
        rows.append(
            {
                "item": _name(instance.names, item),
                "class": wording.class_list(classes_of(instance, [item])),
                size_heading: wording.short_list(sizes, len(options), " or "),
                "demand": f"{instance.demands[item]:,}",
                "optional": f"{optional:,}" if optional else "",
                "penalty": wording.number(instance.penalties[item]) if optional else "",
                "most per bin": str(instance.max_copies[item] or ""),
                "conflicts": wording.short_list(others, len(conflicts)),
            }
        )
    return to_columns(rows)


def _first_conflicts(instance: Instance) -> list[set[int]]:
    """Return the item types that conflict with each of the first `MAX_ROWS`.

    The groups are sorted, and so are their members, so the walk can stop at the first index that
    is not shown.
    """
    conflicts: list[set[int]] = [set() for _ in instance.demands[:MAX_ROWS]]
    for group in instance.conflicts:
        if group[0] >= MAX_ROWS:
            break
        for place, item in enumerate(group):
            if item >= MAX_ROWS:
                break
            conflicts[item].update(group[:place], group[place + 1 :])
    return conflicts


def _pattern_columns(plan: CuttingPlan) -> Columns:
    labels = plan.result._labels
    bin_names = dict(enumerate(labels.bin_names))
    shows_types = plan.bin_types != {0}
    with_options = {
        group.item for pattern in plan.patterns for group in pattern.pieces if group.option
    }
    return to_columns(
        {
            "bins": f"{pattern.num_bins:,}",
            "bin type": str(pattern.bin_type) if shows_types else "",
            "name": wording.plain(bin_names.get(pattern.bin_type) or ""),
            "class": wording.class_list(pattern.classes),
            "items": _contents(pattern, labels.names, with_options),
        }
        for pattern in plan.sorted_by_material()
    )


def _contents(pattern: PlannedPattern, names: Sequence[str] | None, with_options: set[int]) -> str:
    """List a pattern's pieces, and the option of each item type that is in `with_options`."""
    texts = []
    for group in pattern.pieces[: wording.MAX_LISTED]:
        text = wording.times(group.copies, _name(names, group.item))
        if group.item in with_options:
            text += f" (option {group.option})"
        texts.append(text)
    return wording.short_list(texts, len(pattern.pieces))


def _left_out_columns(plan: CuttingPlan) -> Columns:
    labels = plan.result._labels
    is_priced = any(labels.penalties)
    return to_columns(
        {
            "left out": f"{entry.copies:,}",
            "penalty": wording.number(entry.penalty) if is_priced else "",
            "class": wording.class_list(entry.classes),
            "item": _name(labels.names, entry.item),
        }
        for entry in plan.left_out
    )


def _name(names: Sequence[str] | None, item: int) -> str:
    if names and names[item]:
        return wording.plain(names[item])
    return f"#{item}"
