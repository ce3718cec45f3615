"""How instances and results look in a notebook."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import islice

from vpsolver.instance import Instance
from vpsolver.reports.wording import counted, number, outcome, plain, vector
from vpsolver.result import Pattern, Result
from vpsolver.support.display import to_html

MAX_ROWS = 20
_MAX_LISTED = 12

# These classes keep Jupyter's MathJax from typesetting a name such as $x$.
FRAME = '<div class="tex2jax_ignore mathjax_ignore"><p><strong>{}</strong></p>{}</div>'


@to_html.register
def instance_html(instance: Instance) -> str:
    """Return a table of the bin types and one of the item types."""
    kinds = instance.bins[:MAX_ROWS]
    bins = {
        "bin type": [str(kind) for kind in range(len(kinds))],
        "capacity": [vector(kind.capacity) for kind in kinds],
        "cost": [number(kind.cost) for kind in kinds],
        "available": ["any" if kind.available is None else f"{kind.available:,}" for kind in kinds],
    }
    shown = range(min(instance.num_items, MAX_ROWS))
    rivals: list[list[int]] = [[] for _ in shown]
    for first, second in instance.conflicts:
        if first >= MAX_ROWS:
            break
        rivals[first].append(second)
        if first < second < MAX_ROWS:
            rivals[second].append(first)
    names = instance.names
    items = {
        "item": [_name(names, item) for item in shown],
        "size": [_some(map(vector, own), len(own), " or ") for own in instance.options[:MAX_ROWS]],
        "demand": [f"{demand:,}" for demand in instance.demands[:MAX_ROWS]],
        "most in a bin": [str(limit or "") for limit in instance.max_copies[:MAX_ROWS]],
        "conflicts": [_some((_name(names, i) for i in own), len(own)) for own in rivals],
    }
    tables = table(bins, len(instance.bins), "bin type") + table(
        items, instance.num_items, "item type"
    )
    return FRAME.format(escape(plain(repr(instance)[1:-1], 300)), tables)


@to_html.register
def result_html(result: Result) -> str:
    """Return the outcome, and a table of the patterns."""
    patterns = result.patterns[:MAX_ROWS]
    typed = any(pattern.bin_type for pattern in result.patterns)
    varied = {i for p in patterns for i, option in zip(p.items, p.options, strict=True) if option}
    columns = {
        "bins": [f"{pattern.count:,}" for pattern in patterns],
        "bin type": [str(pattern.bin_type) * typed for pattern in patterns],
        "items": [_contents(pattern, result._names, varied) for pattern in patterns],
    }
    return FRAME.format(escape(outcome(result)), table(columns, len(result.patterns), "pattern"))


def _name(names: Sequence[str] | None, item: int) -> str:
    return plain(names[item]) if names and names[item] else f"#{item}"


def _contents(pattern: Pattern, names: Sequence[str] | None, varied: set[int]) -> str:
    pieces = Counter(zip(pattern.items, pattern.options, strict=True))
    texts = (
        f"{copies:,} \N{MULTIPLICATION SIGN} " * (copies > 1)
        + _name(names, item)
        + f" (option {option})" * (item in varied)
        for (item, option), copies in pieces.items()
    )
    return _some(texts, len(pieces))


def _some(texts: Iterable[str], total: int, joint: str = ", ") -> str:
    rest = f" and {total - _MAX_LISTED:,} more" * (total > _MAX_LISTED)
    return joint.join(islice(texts, _MAX_LISTED)) + rest


def table(columns: Mapping[str, Sequence[str]], total: int, noun: str) -> str:
    """Return a table without its empty columns, and say how many of `total` rows it omits."""
    kept = {heading: cells for heading, cells in columns.items() if any(cells)}
    if not kept:
        return ""
    sides = ["left" if heading in ("item", "items", "conflicts") else "right" for heading in kept]

    def row(tag: str, cells: Iterable[str]) -> str:
        pairs = zip(sides, map(escape, cells), strict=True)
        inner = "".join(f'<{tag} style="text-align: {side}">{text}</{tag}>' for side, text in pairs)
        return f"<tr>{inner}</tr>"

    rows = [row("td", cells) for cells in zip(*kept.values(), strict=True)]
    rest = f"<p>and {counted(total - len(rows), f'more {noun}')}</p>" * (total > len(rows))
    return f"<table><thead>{row('th', kept)}</thead><tbody>{''.join(rows)}</tbody></table>{rest}"
