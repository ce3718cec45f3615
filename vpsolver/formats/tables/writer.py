"""CSV, TSV and workbooks: writing the table of items, and the table of bins that may go with it."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain
from unicodedata import normalize

from vpsolver.formats.draft import Draft, conflicting_items, copy_limits, has_plain_bins
from vpsolver.formats.excel import saving
from vpsolver.formats.tables.canonical import ends_in_total
from vpsolver.formats.tables.cells import SEPARATOR, as_text_cell, folded, from_text_cell
from vpsolver.formats.tables.headings import ITEM_WORDS, column, dimension_names
from vpsolver.formats.tables.totals import TOTAL_LABEL
from vpsolver.formats.text.decoding import visible
from vpsolver.instance import Instance
from vpsolver.support.exact import Exact, simplest
from vpsolver.support.naming import Label

_BINS_OUTPUT = "bins_path= or --bins-output names a second table for them"
_TEXTS = ("name", "apart", "conflicts", "material", "class")


def dumps(instance: Instance, draft: Draft) -> str | bytes:
    """Return the table of items. It has a column for a rule only if the instance has the rule."""
    draft.require_one_option(instance)
    if not instance.num_items:
        raise draft.refusal("an instance without items")
    names = None if instance.names is None else _names(instance.names, "item", draft)
    columns = {} if names is None else {"name": list(map(as_text_cell, names))}
    for dimension, header in enumerate(_headers(instance, draft)):
        columns[header] = [draft.number(size[dimension]) for size in instance.weights]
    columns["demand"] = list(map(str, instance.demands))
    if any(instance.optional) or any(instance.penalties):
        columns["optional"] = list(map(str, instance.optional))
    if any(instance.penalties):
        columns["penalty"] = list(map(draft.number, instance.penalties))
    if any(instance.max_copies):
        columns["max_copies"] = [str(limit or "") for limit in instance.max_copies]
    columns |= _conflicts(instance, names, draft)
    if instance.classes:
        cells = _labels(instance.classes, draft)
        header = "material" if instance.max_classes == 1 else "class"
        columns[header] = [as_text_cell(cells[label]) for label in instance.classes]
    if any(instance.kerf):
        kerf = ",".join(map(draft.number, instance.kerf))
        draft.note(f"a table cannot hold the kerf: read it with --kerf {kerf}")
    if instance.max_items is not None:
        draft.note(f"a table cannot hold max_items: read it with --max-items {instance.max_items}")
    if (limit := instance.max_classes) and "material" not in columns:
        draft.note(f"a table cannot hold max_classes: read it with --max-classes {limit}")
    return _content(columns, draft.format, "Items")


def dumps_bins(instance: Instance, draft: Draft, format: str) -> str | bytes:
    """Return the table of bin types, which may have another format than the table of items."""
    bins, columns = instance.bins, {}
    if any(kind.name is not None for kind in bins):
        names = _names([kind.name for kind in bins], "bin type", draft)
        columns["name"] = list(map(as_text_cell, names))
    for dimension, header in enumerate(_headers(instance, draft)):
        columns[header] = [draft.number(kind.capacity[dimension]) for kind in bins]
    columns["cost"] = [draft.number(kind.cost) for kind in bins]
    columns["available"] = ["" if kind.available is None else str(kind.available) for kind in bins]
    if any(kind.classes is not None for kind in bins):
        columns["material"] = _taken(instance, draft)
    return _content(columns, format, "Bins")


def omit_bins(instance: Instance, draft: Draft) -> None:
    """Say how to give a table its capacity, or refuse bins that need a table of their own."""
    if not has_plain_bins(instance):
        raise draft.refusal(
            "the bins' types, costs and stock", f"{_BINS_OUTPUT}; or write mvp or json"
        )
    if instance.bins[0].classes is not None:
        raise draft.refusal("the classes that the bins take", f"{_BINS_OUTPUT}; or write json")
    draft.drop_bin_names(instance)
    capacity = ",".join(map(draft.number, instance.capacity))
    draft.note(f"a table of items cannot hold the bins: read it with --capacity {capacity}")


def _headers(instance: Instance, draft: Draft) -> Sequence[str]:
    """Return the names of the dimensions if they read back as such, and else numbered sizes."""
    names, count = instance.dimensions, instance.num_dimensions
    if names and all(name == " ".join(name.split()) and name[:1].isalpha() for name in names):
        sizes = [column(0, name, ITEM_WORDS, {}) for name in names]
        keys = {size.key for size in sizes if size.role == "size" and size.heading.isprintable()}
        if len(keys) == count and dimension_names(sizes):
            return names
    draft.drop_dimension_names(instance)
    return ["size"] if count == 1 else [f"size{k + 1}" for k in range(count)]


def _names(given: Sequence[str | None], what: str, draft: Draft) -> list[str]:
    """Return the names of the rows as a reader will see them."""
    trimmed = [" ".join((name or "").split()) for name in given]
    if trimmed != [name or "" for name in given]:
        draft.note("white space in the names is trimmed to single spaces")
    names = [" ".join(normalize("NFC", visible(name)).split()) for name in trimmed]
    if names != trimmed:
        draft.note("accents in the names are composed, and characters of zero width are left out")
    if names.count("") > given.count(None):
        draft.note("empty names are not kept")
    if ends_in_total(names):
        cause = f"a last {what} named {names[-1]!r}, which reads as a row of totals"
        raise draft.refusal(cause, "rename it, or write json")
    for name in names:
        if any(char < " " or char == "\x7f" or "\ud800" <= char <= "\udfff" for char in name):
            raise draft.refusal(f"the name {name!r:.60}, which is not plain text")
    return names


def _conflicts(instance: Instance, names: list[str] | None, draft: Draft) -> dict[str, list[str]]:
    """Return the columns of the conflicts. A label also parts the copies of one item type."""
    limits = copy_limits(instance)
    labels: list[list[str]] = [[] for _ in limits]
    entries, num_groups = [], 0
    for entry in instance.conflicts:
        if len(entry) > 2 and all(limits[item] == 1 for item in entry):
            num_groups += 1
            for item in entry:
                labels[item].append(f"group {num_groups}")
        else:
            entries.append(entry)
    columns = {"apart": list(map(SEPARATOR.join, labels))} if num_groups else {}
    alone = {entry[0] for entry in entries if entry[0] == entry[1] and not labels[entry[0]]}
    entries = [entry for entry in entries if entry[0] != entry[1]]
    if not entries and not alone:
        return columns
    names = names or [str(item) for item in range(instance.num_items)]
    counts = Counter(names)
    for item in sorted(alone.union(*entries)):
        if counts[names[item]] > 1 or not names[item] or SEPARATOR in names[item]:
            raise draft.refusal(
                f"the conflicts of {instance.describe_item(item)}",
                f"give it a name of its own without {SEPARATOR!r}, or write json",
            )
    cells = []
    for item, others in enumerate(conflicting_items(entries, instance.num_items, draft)):
        later = [item] * (item in alone) + [other for other in others if other > item]
        cells.append(as_text_cell(SEPARATOR.join(names[other] for other in later)))
    return columns | {"conflicts": cells}


def _labels(labels: Iterable[Label | None], draft: Draft) -> dict[Label | None, str]:
    """Return the text of each class, or refuse those that a reader would not tell apart."""
    cells: dict[Label | None, str] = {None: ""}
    seen: dict[str, Label] = {}
    for label in dict.fromkeys(labels):
        if label is None:
            continue
        text = cells[label] = str(label)
        key = folded(normalize("NFC", text))
        if not key or not text.isprintable() or SEPARATOR in text or TOTAL_LABEL.fullmatch(key):
            raise draft.refusal(f"the class {label!r:.60}", "rename it, or write json")
        if seen.setdefault(key, label) != label:
            what = f"that the classes {seen[key]!r:.60} and {label!r:.60} differ"
            raise draft.refusal(what, "rename one, or write json")
        if label != text.strip():
            draft.note("the classes become text without outer spaces")
    return cells


def _taken(instance: Instance, draft: Draft) -> list[str]:
    """Return the cell of each bin type's classes."""
    lists = [kind.classes for kind in instance.bins]
    if () in lists:
        raise draft.refusal(
            f"that {instance.describe_bin(lists.index(()))} takes none of the classes"
        )
    cells = _labels(chain(instance.classes or (), *filter(None, lists)), draft)
    return [as_text_cell(SEPARATOR.join(cells[label] for label in row or ())) for row in lists]


def _workbook_cell(heading: str, cell: str) -> str | Exact:
    if cell and heading not in _TEXTS:
        return simplest(Fraction(cell))
    # A workbook needs no apostrophe to keep text, but reading would take off the text's own.
    return cell if cell.startswith("''") else from_text_cell(cell)


def _content(columns: dict[str, list[str]], format: str, title: str) -> str | bytes:
    if format == "xlsx":
        cells = ([key, *(_workbook_cell(key, c) for c in own)] for key, own in columns.items())
        return saving.dumps({title: list(zip(*cells, strict=True))})
    stream = io.StringIO()
    table = csv.writer(stream, delimiter="\t" if format == "tsv" else ",")
    table.writerows([list(columns), *zip(*columns.values(), strict=True)])
    text = stream.getvalue()
    # Without the mark, Excel takes UTF-8 for a legacy code page.
    return text if text.isascii() else f"\ufeff{text}"
