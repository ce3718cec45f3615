"""BPPLIB: item count; capacity; then one line per item, with its weight and perhaps a demand."""

from itertools import islice

from vpsolver.formats.draft import Draft
from vpsolver.formats.text.decoding import is_number
from vpsolver.formats.text.source import Source
from vpsolver.instance import Instance
from vpsolver.support.limits import MAX_ITEM_TYPES


def recognises(source: Source) -> bool:
    """Return whether the file begins with lines of one number each."""
    first = islice(source.rows(), 2)
    return all(len(row.words) == 1 and is_number(row.words[0]) for row in first)


def parse(source: Source) -> list[Instance]:
    """Read the file's one instance."""
    lines = source.rows()
    header = next(lines)
    header.expect(1, "the number of items alone")
    num_items = header.length(0, "the number of items", MAX_ITEM_TYPES)
    rest = list(lines)
    if not rest:
        raise header.error("the file ends before the capacity")
    capacity_row, *rows = rest
    capacity_row.expect(1, "the capacity alone")
    capacity = capacity_row.number(0, "the capacity")
    header.check_length(num_items, rows, "items")
    has_demands = bool(rows) and len(rows[0].words) > 1
    weights, demands = [], []
    for item, row in enumerate(rows):
        if has_demands:
            row.expect(2, "a weight and a demand")
        else:
            row.expect(1, "a weight alone")
        weights.append(row.number(0, f"the weight of item {item}"))
        demands.append(row.count(1, f"the demand of item {item}") if has_demands else 1)
    return [source.instance(rows, capacity=capacity, weights=weights, demands=demands)]


def dumps(instance: Instance, draft: Draft) -> str:
    """Return the text of a BPPLIB file, with demands unless all are 1."""
    instance = draft.as_cutting_stock(instance)
    draft.require_no_conflicts(instance)
    draft.drop_copy_limits(instance)
    draft.drop_names(instance)
    rows = list(instance.weights)
    if any(demand != 1 for demand in instance.demands):
        rows = [(*size, demand) for size, demand in zip(rows, instance.demands, strict=True)]
    return draft.lines([[instance.num_items], instance.capacity, *rows])
