"""Class-constrained bin packing.

Item count, class count, capacity and the most classes in a bin; then a line per item: its weight
and its class.
"""

from vpsolver.formats.text.source import Source
from vpsolver.instance import Instance
from vpsolver.support.limits import MAX_ITEM_TYPES


def parse(source: Source) -> list[Instance]:
    """Read the file's one instance."""
    lines = source.rows()
    header = next(lines)
    header.expect(4, "the numbers of items and classes, the capacity and the limit on classes")
    num_items = header.length(0, "the number of items", MAX_ITEM_TYPES)
    num_classes = header.count(1, "the number of classes")
    capacity = header.number(2, "the capacity")
    limit = header.count(3, "the limit on classes")
    if not limit:
        raise header.error("the limit on classes is 0, but must be at least 1")
    rows = list(lines)
    header.check_length(num_items, rows, "items")
    weights, classes = [], []
    seen = set()
    for item, row in enumerate(rows):
        row.expect(2, "a weight and a class")
        weights.append(row.number(0, f"the weight of item {item}"))
        classes.append(row.count(1, f"the class of item {item}"))
        seen.add(classes[-1])
        if len(seen) > num_classes:
            raise row.error(f"this class is one too many: the number of classes is {num_classes}")
    return [
        source.instance(
            rows, capacity=capacity, weights=weights, classes=classes, max_classes=limit
        )
    ]
