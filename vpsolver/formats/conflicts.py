"""Bin packing with conflicts.

Item count and capacity; then one line per item: its one-based id, its weight, and the ids that it
conflicts with.
"""

from vpsolver.formats.draft import Draft, conflicting_items
from vpsolver.formats.text.decoding import is_number
from vpsolver.formats.text.source import Source
from vpsolver.instance import Instance
from vpsolver.support.limits import MAX_ITEM_TYPES


def recognises(source: Source) -> bool:
    """Return whether the file begins with a line of two numbers."""
    words = next(source.rows()).words
    return len(words) == 2 and all(map(is_number, words))


def parse(source: Source) -> list[Instance]:
    """Read the file's one instance. The ids become the names of the items."""
    lines = source.rows()
    header = next(lines)
    header.expect(2, "the number of items and the capacity")
    num_items = header.length(0, "the number of items", MAX_ITEM_TYPES)
    capacity = header.number(1, "the capacity")
    rows = list(lines)
    header.check_length(num_items, rows, "items")
    indices = {str(item + 1): item for item in range(num_items)}
    weights, pairs = [], []
    for name, item in indices.items():
        row = rows[item]
        if row.count(0, "the id") != item + 1:
            raise row.error(f"expected the id {name}, but found {row.words[0]}")
        weights.append(row.number(1, f"the weight of item {name!r}"))
        # Nearly all of a file is these ids, and looking one up is quicker than parsing it.
        for index, word in enumerate(row.words[2:], start=2):
            other = indices.get(word)
            if other is None:
                other = row.item(index, f"a conflict of item {name!r}", num_items)
            pairs.append((item, other))
    return [
        source.instance(
            rows, capacity=capacity, weights=weights, conflicts=pairs, names=list(indices)
        )
    ]


def dumps(instance: Instance, draft: Draft) -> str:
    """Return the text of a file of bin packing with conflicts."""
    instance = draft.as_bin_packing(instance)
    rows = [[instance.num_items, *instance.capacity]]
    for item, others in enumerate(conflicting_items(instance.conflicts, instance.num_items, draft)):
        later_ids = [other + 1 for other in others if other > item]
        rows.append([item + 1, *instance.options[item][0], *later_ids])
    return draft.lines(rows)
