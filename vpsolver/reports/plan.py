"""The cutting plan as a table for a spreadsheet: a row for each kind of piece in each pattern."""

import csv
import io
from collections import Counter
from collections.abc import Iterable

from vpsolver.formats.tables.cells import as_text_cell
from vpsolver.instance import Instance
from vpsolver.reports.usage import waste
from vpsolver.result import Result
from vpsolver.support.arguments import Vector
from vpsolver.support.exact import to_text

_HEADINGS = ("instance", "pattern", "bins", "bin_type", "item", "name", "option", "copies")


def dumps(solved: Iterable[tuple[Instance, Result]], separator: str = ",") -> str:
    """Return the plans of some instances as the text of one table."""
    solved = list(solved)
    dims = max((instance.num_dimensions for instance, _ in solved), default=1)
    suffixes = [""] if dims == 1 else [str(d + 1) for d in range(dims)]

    def cells(vector: Vector) -> list[str]:
        return [*map(to_text, vector), *[""] * (dims - len(vector))]

    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(
        [*_HEADINGS, *(word + end for word in ("size", "capacity", "waste") for end in suffixes)]
    )
    for instance, result in solved:
        for number, pattern in enumerate(result.patterns):
            start = as_text_cell(instance.name or ""), number, pattern.count, pattern.bin_type
            end = cells(instance.bins[pattern.bin_type].capacity) + cells(waste(instance, pattern))
            pieces = Counter(zip(pattern.items, pattern.options, strict=True))
            for (item, option), copies in pieces.items():
                name = as_text_cell(instance.names[item]) if instance.names else ""
                sizes = cells(instance.options[item][option])
                writer.writerow([*start, item, name, option, copies, *sizes, *end])
    # Without the byte-order mark, Excel reads UTF-8 as a legacy code page.
    return "\ufeff" + text.getvalue()
