"""CSV, TSV and workbooks: writing the table of items, and the table of bins that may go with it."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain
from unicodedata import normalize

from vpsolver.formats.draft import Draft, conflicting_items, copy_limits, has_plain_bins
from vpsolver.formats.excel import writer
from vpsolver.formats.tables.canonical import ends_in_total
from vpsolver.formats.tables.cells import SEPARATOR, as_text_cell, folded, from_text_cell
from vpsolver.formats.tables.headings import ITEM_WORDS, dimension_names, parse_heading
from vpsolver.formats.tables.totals import TOTAL_LABEL
from vpsolver.formats.text.decoding import visible
from vpsolver.instance import Instance
from vpsolver.support.exact import Exact, simplest
from vpsolver.support.naming import Label

_BINS_OUTPUT = "bins_path= or --bins-output names a second table for them"
_TEXTS = ("name", "apart", "conflicts", "material", "class")


def dumps(instance: Instance, draft: Draft) -> str | bytes:
    """Return the table of items. It has a column for a feature only if the instance has that."""
    draft.require_one_option(instance)
    if not instance.num_items:
        raise draft.refusal("an instance without items")
    names = None if instance.names is None else _names(instance.names, "item", draft)
    columns = {} if names is None else {"name": list(map(as_text_cell, names))}
    for dimension, heading in enumerate(_size_headings(instance, draft)):
        columns[heading] = [draft.number(size[dimension]) for size in instance.weights]
    columns["demand"] = list(map(str, instance.demands))
    if any(instance.optional) or any(instance.penalties):
        columns["optional"] = list(map(str, instance.optional))
    if any(instance.penalties):
        columns["penalty"] = list(map(draft.number, instance.penalties))
    if any(instance.max_copies):
        columns["max_copies"] = [str(limit or "") for limit in instance.max_copies]
    columns |= _conflict_columns(instance, names, draft)
    if instance.classes:
        cells = _labels(instance.classes, draft)
        heading = "material" if instance.max_classes == 1 else "class"
        columns[heading] = [as_text_cell(cells[label]) for label in instance.classes]
    _note_options(instance, draft, has_material="material" in columns)
    return _content(columns, draft.format, "Items")


def _note_options(instance: Instance, draft: Draft, *, has_material: bool) -> None:
    """Note the options with which the table must be read, for what no column can hold."""
    if any(instance.kerf):
        kerf = ",".join(map(draft.number, instance.kerf))
        draft.note(f"a table cannot hold the kerf: read it with --kerf {kerf}")
    if instance.max_items is not None:
        draft.note(f"a table cannot hold max_items: read it with --max-items {instance.max_items}")
    limit = instance.max_classes
    if limit and not has_material:
        draft.note(f"a table cannot hold max_classes: read it with --max-classes {limit}")


def dumps_bins(instance: Instance, draft: Draft, format: str) -> str | bytes:
    """Return the table of bin types, which may have another format than the table of items."""
    bins = instance.bins
    columns = {}
    if any(kind.name is not None for kind in bins):
        names = _names([kind.name for kind in bins], "bin type", draft)
        columns["name"] = list(map(as_text_cell, names))
    for dimension, heading in enumerate(_size_headings(instance, draft)):
        columns[heading] = [draft.number(kind.capacity[dimension]) for kind in bins]
    columns["cost"] = [draft.number(kind.cost) for kind in bins]
    columns["available"] = ["" if kind.available is None else str(kind.available) for kind in bins]
    if any(kind.classes is not None for kind in bins):
        columns["material"] = _bin_class_cells(instance, draft)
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


def _size_headings(instance: Instance, draft: Draft) -> Sequence[str]:
    """Return the names of the dimensions if they read back as such, and else numbered sizes."""
    if instance.dimensions and _read_back_as_sizes(instance.dimensions):
        return instance.dimensions
    draft.drop_dimension_names(instance)
    if instance.num_dimensions == 1:
        return ["size"]
    return [f"size{dimension + 1}" for dimension in range(instance.num_dimensions)]


def _read_back_as_sizes(names: Sequence[str]) -> bool:
    """Return whether a reader would take `names` for different sizes, and keep them as they are."""
    for name in names:
        if name != " ".join(name.split()) or not name[:1].isalpha() or not name.isprintable():
            return False
    columns = [parse_heading(0, name, ITEM_WORDS, {}) for name in names]
    keys = {column.key for column in columns if column.role == "size"}
    return len(keys) == len(names) and dimension_names(columns) is not None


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


def _conflict_columns(
    instance: Instance, names: list[str] | None, draft: Draft
) -> dict[str, list[str]]:
    """Return the columns ``apart`` and ``conflicts``, as far as they are needed.

    A label in ``apart`` also parts the copies of one item type. So it states only a group whose
    types have at most one copy in a bin, and all other conflicts are listed by name.
    """
    limits = copy_limits(instance)
    labels: list[list[str]] = [[] for _ in limits]
    num_groups = 0
    listed = []
    with_itself = set()
    for entry in instance.conflicts:
        if entry[0] == entry[1]:
            with_itself.add(entry[0])
        elif len(entry) > 2 and all(limits[item] == 1 for item in entry):
            num_groups += 1
            for item in entry:
                labels[item].append(f"group {num_groups}")
        else:
            listed.append(entry)
    with_itself = {item for item in with_itself if not labels[item]}
    columns = {}
    if num_groups:
        columns["apart"] = list(map(SEPARATOR.join, labels))
    if listed or with_itself:
        names = names or [str(item) for item in range(instance.num_items)]
        _check_listable(instance, names, with_itself.union(*listed), draft)
        columns["conflicts"] = _conflict_cells(listed, with_itself, names, draft)
    return columns


def _check_listable(instance: Instance, names: list[str], items: set[int], draft: Draft) -> None:
    """Refuse `items` whose `names` would not tell them apart in a list of conflicts."""
    counts = Counter(names)
    for item in sorted(items):
        if counts[names[item]] > 1 or not names[item] or SEPARATOR in names[item]:
            raise draft.refusal(
                f"the conflicts of {instance.describe_item(item)}",
                f"give it a name of its own without {SEPARATOR!r}, or write json",
            )


def _conflict_cells(
    conflicts: Sequence[Sequence[int]], with_itself: set[int], names: list[str], draft: Draft
) -> list[str]:
    """Return the cell of each item type, which lists its conflicts with itself and later types."""
    cells = []
    for item, others in enumerate(conflicting_items(conflicts, len(names), draft)):
        listed = [other for other in others if other > item]
        if item in with_itself:
            listed.insert(0, item)
        cells.append(as_text_cell(SEPARATOR.join(names[other] for other in listed)))
    return cells


def _labels(labels: Iterable[Label | None], draft: Draft) -> dict[Label | None, str]:
    """Return the text of each class, or refuse those that a reader would not tell apart."""
    cells: dict[Label | None, str] = {None: ""}
    seen: dict[str, Label] = {}
    for label in dict.fromkeys(labels):
        if label is None:
            continue
        text = str(label)
        key = folded(normalize("NFC", text))
        if not key or not text.isprintable() or SEPARATOR in text or TOTAL_LABEL.fullmatch(key):
            raise draft.refusal(f"the class {label!r:.60}", "rename it, or write json")
        if key in seen:
            what = f"that the classes {seen[key]!r:.60} and {label!r:.60} differ"
            raise draft.refusal(what, "rename one, or write json")
        if label != text.strip():
            draft.note("the classes become text without outer spaces")
        seen[key] = label
        cells[label] = text
    return cells


def _bin_class_cells(instance: Instance, draft: Draft) -> list[str]:
    """Return the cell of each bin type's classes."""
    lists = [kind.classes for kind in instance.bins]
    if () in lists:
        raise draft.refusal(
            f"that {instance.describe_bin(lists.index(()))} takes none of the classes"
        )
    cells = _labels(chain(instance.classes or (), *filter(None, lists)), draft)
    return [as_text_cell(SEPARATOR.join(cells[label] for label in row or ())) for row in lists]


def _workbook_cell(heading: str, cell: str) -> str | Exact:
    """Return a `cell` of a CSV file as a workbook holds it: as a number, or as plain text."""
    if cell and heading not in _TEXTS:
        return simplest(Fraction(cell))
    # A workbook needs no apostrophe to keep text, but reading would take off the text's own.
    return cell if cell.startswith("''") else from_text_cell(cell)


def _content(columns: dict[str, list[str]], format: str, title: str) -> str | bytes:
    """Return the file that holds `columns`, by heading. In a workbook, `title` names the sheet."""
    if format == "xlsx":
        typed = [
            [heading, *(_workbook_cell(heading, cell) for cell in cells)]
            for heading, cells in columns.items()
        ]
        return writer.dumps({title: list(zip(*typed, strict=True))})
    stream = io.StringIO()
    table = csv.writer(stream, delimiter="\t" if format == "tsv" else ",")
    table.writerows([list(columns), *zip(*columns.values(), strict=True)])
    text = stream.getvalue()
    # Without the mark, Excel takes UTF-8 for a legacy code page.
    return text if text.isascii() else f"\ufeff{text}"
