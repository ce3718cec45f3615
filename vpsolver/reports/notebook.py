"""How instances and results look in a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import takewhile

from vpsolver.instance import Instance
from vpsolver.reports import summaries, usage
from vpsolver.reports.wording import (
    class_list,
    counted,
    number,
    outcome,
    plain,
    some,
    times,
    vector,
    with_dimensions,
)
from vpsolver.result import AnyResult, Pattern
from vpsolver.support.display import to_html
from vpsolver.support.naming import Label

MAX_ROWS = 20
_TEXTS = ("name", "takes", "item", "items", "class", "conflicts", "goal")
"""The headings of the columns that are aligned on the left."""

# These classes keep Jupyter's MathJax from typesetting a name such as $x$.
FRAME = '<div class="tex2jax_ignore mathjax_ignore"><p><strong>{}</strong></p>{}</div>'


@to_html.register
def instance_html(instance: Instance) -> str:
    """Return a table of the bin types and one of the item types."""
    kinds = instance.bins[:MAX_ROWS]
    bins = {
        "bin type": [str(kind) for kind in range(len(kinds))],
        "name": [plain(kind.name or "") for kind in kinds],
        with_dimensions("capacity", instance): [vector(kind.capacity, instance) for kind in kinds],
        "cost": [number(kind.cost) for kind in kinds],
        "available": ["any" if kind.available is None else f"{kind.available:,}" for kind in kinds],
    }
    if any(kind.classes is not None for kind in kinds):
        bins["takes"] = [_taken(kind.classes) for kind in kinds]
    shown = range(min(instance.num_items, MAX_ROWS))
    names, labels = instance.names, instance.classes or [None] * len(shown)
    optional = instance.optional[:MAX_ROWS]
    items = {
        "item": [_name(names, item) for item in shown],
        "class": ["" if label is None else plain(str(label)) for label in labels[:MAX_ROWS]],
        with_dimensions("size", instance): [
            some((vector(sizes, instance) for sizes in own), len(own), " or ")
            for own in instance.options[:MAX_ROWS]
        ],
        "demand": [f"{demand:,}" for demand in instance.demands[:MAX_ROWS]],
        "optional": [f"{copies:,}" * bool(copies) for copies in optional],
        "penalty": [number(instance.penalties[item]) * bool(optional[item]) for item in shown],
        "most per bin": [str(limit or "") for limit in instance.max_copies[:MAX_ROWS]],
        "conflicts": [
            some((_name(names, i) for i in own), len(own)) for own in _conflicting_items(instance)
        ],
    }
    tables = table(bins, len(instance.bins), "bin type") + table(
        items, instance.num_items, "item type"
    )
    return FRAME.format(escape(plain(repr(instance)[1:-1], 300)), tables)


@to_html.register
def result_html(result: AnyResult) -> str:
    """Return the outcome, and tables of the goals, the patterns by class and what is left out."""
    patterns = list(result.patterns[:MAX_ROWS])
    if classes := result._labels.classes:
        key = usage.class_order(classes)
        patterns.sort(key=lambda pattern: key(classes[item] for item in pattern.items))
    typed = any(pattern.bin_type for pattern in result.patterns)
    names = dict(enumerate(result._labels.bin_names))
    varied = {i for p in patterns for i, option in zip(p.items, p.options, strict=True) if option}
    columns = {
        "bins": [f"{pattern.count:,}" for pattern in patterns],
        "bin type": [str(pattern.bin_type) * typed for pattern in patterns],
        "name": [plain(names.get(pattern.bin_type) or "") for pattern in patterns],
        "class": [_classes(result, pattern.items) for pattern in patterns],
        "items": [_contents(pattern, result._labels.names, varied) for pattern in patterns],
    }
    missing = [(item, copies) for item, copies in enumerate(result.left_out) if copies]
    penalties = result._labels.penalties if any(result._labels.penalties) else ()
    omitted = {
        "left out": [f"{copies:,}" for _, copies in missing[:MAX_ROWS]],
        "penalty": [number(penalties[item] * n) for item, n in missing[:MAX_ROWS] if penalties],
        "class": [_classes(result, [item]) for item, _ in missing[:MAX_ROWS]],
        "item": [_name(result._labels.names, item) for item, _ in missing[:MAX_ROWS]],
    }
    tables = table(summaries.goals(result), len(result.goals), "goal")
    tables += table(columns, len(result.patterns), "pattern")
    return FRAME.format(escape(outcome(result)), tables + table(omitted, len(missing), "item type"))


def _conflicting_items(instance: Instance) -> list[list[int]]:
    """Return the item types that conflict with each of those shown."""
    others: list[set[int]] = [set() for _ in instance.demands[:MAX_ROWS]]
    for entry in takewhile(lambda entry: entry[0] < MAX_ROWS, instance.conflicts):
        for place, item in enumerate(takewhile(lambda item: item < MAX_ROWS, entry)):
            others[item].update(entry[:place], entry[place + 1 :])
    return [sorted(own) for own in others]


def _classes(result: AnyResult, items: Iterable[int]) -> str:
    classes = result._labels.classes
    labels = dict.fromkeys(classes[item] for item in items) if classes else ()
    return class_list([label for label in labels if label is not None])


def _taken(labels: Sequence[Label] | None) -> str:
    return "any class" if labels is None else class_list(labels) or "no class"


def _name(names: Sequence[str] | None, item: int) -> str:
    return plain(names[item]) if names and names[item] else f"#{item}"


def _contents(pattern: Pattern, names: Sequence[str] | None, varied: set[int]) -> str:
    pieces = usage.pieces(pattern)
    texts = (
        times(copies, _name(names, item)) + f" (option {option})" * (item in varied)
        for (item, option), copies in pieces.items()
    )
    return some(texts, len(pieces))


def table(columns: Mapping[str, Sequence[str]], total: int, noun: str) -> str:
    """Return a table without its empty columns, and say how many of `total` rows it omits."""
    kept = {heading: cells for heading, cells in columns.items() if any(cells)}
    if not kept:
        return ""
    sides = ["left" if heading in _TEXTS else "right" for heading in kept]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(sides, map(escape, cells), strict=True)
        inner = "".join(f'<{tag} style="text-align: {side}">{text}</{tag}>' for side, text in pairs)
        return f"<tr>{inner}</tr>"

    rows = [row("td", cells) for cells in zip(*kept.values(), strict=True)]
    rest = f"<p>and {counted(total - len(rows), f'more {noun}')}</p>" * (total > len(rows))
    return f"<table><thead>{row('th', kept)}</thead><tbody>{''.join(rows)}</tbody></table>{rest}"
