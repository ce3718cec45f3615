"""``.2bp``: two-dimensional bin packing instances, read as their bar relaxations.

For each instance, on a line each: class; item count; relative and absolute number; bin height and
width; then the height and width of each item. A bar is one unit high, so an item's width is its
size, its height is its demand, and patterns are binary.
"""

import re
from collections.abc import Iterator, Sequence

from vpsolver.formats.draft import Draft
from vpsolver.formats.text.source import InputRow, Source
from vpsolver.instance import Instance
from vpsolver.support.limits import MAX_ITEM_TYPES

_NAME = re.compile(r"cl_([0-9]{1,9})_[0-9]+_([0-9]{1,9})")


def recognises(source: Source) -> bool:
    """Return whether the first line has the caption that the published files give it."""
    return [word.upper() for word in next(source.rows()).words[1:]] == ["PROBLEM", "CLASS"]


def parse(source: Source) -> list[Instance]:
    """Read every instance in the file as its bar relaxation."""
    rows = source.rows()
    return [_instance(source, first, rows, relax=True) for first in rows]


def parse_rectangles(source: Source) -> list[Instance]:
    """Read every instance as it is, with the width and the height as two dimensions."""
    rows = source.rows()
    return [_instance(source, first, rows, relax=False) for first in rows]


def _instance(
    source: Source, first: InputRow, rows: Iterator[InputRow], *, relax: bool
) -> Instance:
    """Read the instance that begins at the row `first`, and take its other lines from `rows`."""

    def take(num_numbers: int, what: str) -> InputRow:
        row = next(rows, None)
        if row is None:
            raise source.error(f"the file ends before {what}", source.last_line)
        return _numbers(row, num_numbers, what)

    group = _numbers(first, 1, "the class of an instance").count(0, "the class")
    num_items = take(1, "the number of items").length(0, "the number of items", MAX_ITEM_TYPES)
    numbers = take(2, "the relative and absolute number of the instance")
    relative = numbers.count(0, "the relative number")
    numbers.count(1, "the absolute number")
    size = take(2, "the height and width of the bin")
    height = size.number(0, "the height of the bin")
    width = size.number(1, "the width of the bin")
    items = [take(2, f"the height and width of item {i}") for i in range(num_items)]
    widths = [row.number(1, f"the width of item {i}") for i, row in enumerate(items)]
    heights = [row.count(0, f"the height of item {i}") for i, row in enumerate(items)]
    name = _name(group, num_items, relative)
    if relax:
        return source.instance(
            items, capacity=width, weights=widths, demands=heights, binary=True, name=name
        )
    sizes = list(zip(widths, heights, strict=True))
    return source.instance(items, capacity=(width, height), weights=sizes, name=name)


def _name(group: int, num_items: int, number: int) -> str:
    """Return the name that the literature gives to an instance of a class."""
    return f"cl_{group:02d}_{num_items:03d}_{number:02d}"


def _numbers(row: InputRow, num_numbers: int, what: str) -> InputRow:
    """Return `row` if it has `num_numbers` words, or that many and then a caption."""
    has_caption = len(row.words) > num_numbers and row.words[num_numbers][0].isalpha()
    if not has_caption:
        row.expect(num_numbers, what)
    return row


def dumps(instances: Sequence[Instance], draft: Draft) -> str:
    """Return the text of a ``.2bp`` file, in which a size is a width and a demand a height."""
    numbered = enumerate(instances, start=1)
    return "\n".join(_bars(instance, position, draft) for position, instance in numbered)


def _bars(instance: Instance, position: int, draft: Draft) -> str:
    """Return the text of the instance that is at a one-based `position` in the file."""
    instance = draft.as_cutting_stock(instance)
    draft.require_no_conflicts(instance)
    for item, most in enumerate(instance._problem.max_copies.tolist()):
        if most > 1:
            what = f"that {instance.describe_item(item)} may repeat in a bin"
            raise draft.refusal(what, "its patterns are binary; write vbp or json")
    if instance.num_items and not instance.binary:
        draft.note("patterns become binary, which changes no packing here")
    draft.drop_names(instance)
    found = _NAME.fullmatch(instance.name or "")
    group = int(found[1]) if found else 0
    number = int(found[2]) if found else position
    name = _name(group, instance.num_items, number)
    if instance.name not in (None, name):
        draft.note(f"{instance.name!r} is named {name!r} in this file")
    [width] = instance.capacity
    draft.note("an instance has no bin height: it is written as the width, or the tallest item")
    bin_height = max([width, *instance.demands])
    head = [
        f"{group} PROBLEM CLASS\n",
        f"{instance.num_items} N. OF ITEMS\n",
        f"{number} {position} RELATIVE AND ABSOLUTE N. OF INSTANCE\n",
        f"{draft.number(bin_height)} {draft.number(width)} HBIN,WBIN\n",
    ]
    items = zip(instance.demands, instance.weights, strict=True)
    return "".join(head) + draft.lines([height, *size] for height, size in items)
