"""CSV and TSV: a table of items, and a table of bins."""

import csv
import io
from collections import Counter
from collections.abc import Sequence

from vpsolver.formats.cells import as_text_cell
from vpsolver.formats.table import _TOTAL
from vpsolver.formats.writers.draft import Draft, has_plain_bins
from vpsolver.instance import Instance

_SEPARATOR = "|"


def items(instance: Instance, draft: Draft) -> str:
    """Return the table of items. It has columns for limits and conflicts only if there are any."""
    draft.require_one_option(instance)
    if not instance.num_items:
        raise draft.refusal("an instance without items")
    names = _names(instance, draft)
    columns = {} if names is None else {"name": list(map(as_text_cell, names))}
    for dimension, header in enumerate(_headers("size", instance)):
        columns[header] = [draft.number(size[dimension]) for size in instance.weights]
    columns["demand"] = list(map(str, instance.demands))
    if any(instance.max_copies):
        columns["max_copies"] = [str(limit or "") for limit in instance.max_copies]
    if instance.conflicts:
        listed: list[list[str]] = [[] for _ in instance.demands]
        for first, second in instance.conflicts:
            listed[first].append(str(second) if names is None else names[second])
        columns["conflicts"] = [as_text_cell(_SEPARATOR.join(others)) for others in listed]
    if any(instance.kerf):
        kerf = ",".join(map(draft.number, instance.kerf))
        draft.note(f"a table cannot hold the kerf: read it with --kerf {kerf}")
    if instance.max_items is not None:
        draft.note(f"a table cannot hold max_items: read it with --max-items {instance.max_items}")
    return _text(columns, draft)


def bins(instance: Instance, draft: Draft) -> str:
    """Return the table of bin types."""
    columns = {
        header: [draft.number(kind.capacity[dimension]) for kind in instance.bins]
        for dimension, header in enumerate(_headers("size", instance))
    }
    columns["cost"] = [draft.number(kind.cost) for kind in instance.bins]
    stock = (kind.available for kind in instance.bins)
    columns["available"] = ["" if count is None else str(count) for count in stock]
    return _text(columns, draft)


def omit_bins(instance: Instance, draft: Draft) -> None:
    """Say how to give a table its capacity, or refuse bins that need a table of their own."""
    if not has_plain_bins(instance):
        raise draft.refusal(
            "the bins' types, costs and stock",
            "bins_path= or --bins-output names a second table for them; or write mvp or json",
        )
    capacity = ",".join(map(draft.number, instance.capacity))
    draft.note(f"a table of items cannot hold the bins: read it with --capacity {capacity}")


def _headers(word: str, instance: Instance) -> list[str]:
    count = instance.num_dimensions
    return [word] if count == 1 else [f"{word}{k + 1}" for k in range(count)]


def _names(instance: Instance, draft: Draft) -> Sequence[str] | None:
    """Return the names as a reader will see them. A conflict must be able to find its items."""
    if instance.names is None:
        return None
    names = tuple(" ".join(name.split()) for name in instance.names)
    if names != instance.names:
        draft.note("white space in the names is trimmed to single spaces")
    if "" in names:
        draft.note("empty names are not kept")
    if len(names) > 1 and _TOTAL.fullmatch(names[-1]):
        what = f"a last item named {names[-1]!r}, which reads as a row of totals"
        raise draft.refusal(what, "rename it, or write json")
    for name in names:
        if any(char < " " or char == "\x7f" or "\ud800" <= char <= "\udfff" for char in name):
            raise draft.refusal(f"the name {name!r:.60}, which is not plain text")
    counts = Counter(names)
    for item in sorted({item for pair in instance.conflicts for item in pair}):
        name = names[item]
        if counts[name] > 1 or not name or _SEPARATOR in name:
            raise draft.refusal(
                f"the conflicts of {instance.describe_item(item)}",
                f"give it a name of its own without {_SEPARATOR!r}, or write json",
            )
    return names


def _text(columns: dict[str, list[str]], draft: Draft) -> str:
    stream = io.StringIO()
    table = csv.writer(stream, delimiter="\t" if draft.format == "tsv" else ",")
    table.writerows([list(columns), *zip(*columns.values(), strict=True)])
    text = stream.getvalue()
    # Without the mark, Excel takes UTF-8 for a legacy code page.
    return text if text.isascii() else f"\ufeff{text}"
