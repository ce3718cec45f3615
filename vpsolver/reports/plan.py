"""The cutting plan as a table for a spreadsheet.

It has a row for each kind of piece in each pattern, and then one for each item type that has
copies left out.
"""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from vpsolver.formats.compatibility import as_written
from vpsolver.formats.tables.cells import as_text_cell
from vpsolver.instance import Instance
from vpsolver.reports.usage import left_out, waste
from vpsolver.result import Result
from vpsolver.support.arguments import Vector
from vpsolver.support.exact import to_text


def dumps(solved: Iterable[tuple[Instance, Result]], separator: str = ",") -> str:
    """Return the plans of some instances as the text of one table."""
    solved = list(solved)
    instances = [instance for instance, _ in solved]
    suffixes = _suffixes(instances)
    headings = [
        *["instance", "pattern", "bins", "bin_type", "item", "name", "option", "copies"],
        *(word + end for word in ("size", "capacity", "waste") for end in suffixes),
        # The columns that only some plans have come last, so that the others never move.
        *["bin_name"] * any(kind.name for instance in instances for kind in instance.bins),
        *["class"] * any(instance.classes for instance in instances),
        *["left_out", "penalty"] * any(any(instance.optional) for instance in instances),
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, headings, extrasaction="ignore", delimiter=separator)
    writer.writeheader()
    for instance, result in solved:
        writer.writerows(_rows(instance, result, suffixes))
    # Without the byte-order mark, Excel reads UTF-8 as a legacy code page.
    return "\ufeff" + text.getvalue()


def _suffixes(instances: Sequence[Instance]) -> list[str]:
    """Return what ends each dimension's headings: its name, if every instance agrees on it."""
    count = max((instance.num_dimensions for instance in instances), default=1)
    if count == 1:
        return [""]
    # A table's own headings are no reason to rename columns that a script may be reading.
    names, *others = {as_written(instance).dimensions for instance in instances}
    if names and not others and len(set(names)) == count:
        return [f"_{name}" for name in names]
    return [str(d + 1) for d in range(count)]


def _rows(instance: Instance, result: Result, suffixes: list[str]) -> Iterator[dict[str, object]]:
    def cells(word: str, vector: Vector) -> dict[str, str]:
        return {word + end: to_text(size) for end, size in zip(suffixes, vector, strict=False)}

    def about(item: int) -> dict[str, object]:
        label = instance.classes[item] if instance.classes else None
        return {
            "instance": as_text_cell(instance.name or ""),
            "item": item,
            "name": as_text_cell(instance.names[item]) if instance.names else "",
            "class": as_text_cell(label) if isinstance(label, str) else label,
        }

    for number, pattern in enumerate(result.patterns):
        kind = instance.bins[pattern.bin_type]
        shared = {
            "pattern": number,
            "bins": pattern.count,
            "bin_type": pattern.bin_type,
            "bin_name": as_text_cell(kind.name or ""),
            **cells("capacity", kind.capacity),
            **cells("waste", waste(instance, pattern)),
        }
        pieces = Counter(zip(pattern.items, pattern.options, strict=True))
        for (item, option), copies in pieces.items():
            sizes = cells("size", instance.options[item][option])
            yield {**shared, **about(item), "option": option, "copies": copies, **sizes}
    for item, copies in left_out(instance, result).items():
        first, *others = instance.options[item]
        sizes = {} if others else cells("size", first)
        penalty = to_text(instance.penalties[item] * copies)
        yield {**about(item), **sizes, "left_out": copies, "penalty": penalty}
