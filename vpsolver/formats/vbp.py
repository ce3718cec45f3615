"""``.vbp``: vector packing with one bin type.

Dimensions; capacities; type count; for each type its weights, then its demand.
"""

from itertools import chain

from vpsolver.formats.draft import Draft
from vpsolver.formats.text.envelope import BINARY_OPTION, Envelope, line_lengths
from vpsolver.formats.text.source import Source
from vpsolver.formats.vector_form import to_vector_form
from vpsolver.instance import Instance
from vpsolver.support.limits import MAX_DIMENSIONS, MAX_ITEM_TYPES


def recognises(source: Source) -> bool:
    """Return whether the first lines hold the dimensions, the capacities, a count and an item."""
    num_dimensions, lengths = line_lengths(source)
    return lengths == [num_dimensions, 1, num_dimensions + 1]


def parse(source: Source) -> list[Instance]:
    """Read the file's one instance."""
    envelope = Envelope(source)
    words = envelope.words
    num_dimensions = words.length("the number of dimensions", most=MAX_DIMENSIONS)
    capacity = words.vector(num_dimensions, "the capacity")
    rows, weights, demands = [], [], []
    for item in range(words.length("the number of item types", least=0, most=MAX_ITEM_TYPES)):
        rows.append(words.row)
        weights.append(words.vector(num_dimensions, f"the weight of item {item}"))
        demands.append(words.count(f"the demand of item {item}"))
    binary = envelope.close(len(rows))
    return [
        source.instance(rows, capacity=capacity, weights=weights, demands=demands, binary=binary)
    ]


def dumps(instance: Instance, draft: Draft) -> str:
    """Return the text of a ``.vbp`` file."""
    draft.keep_numbers_only(instance)  # First, since the remedy for the rest is mvp.
    draft.require_plain_bins(instance)
    draft.require_one_option(instance)
    form = to_vector_form(instance, draft)
    capacity = form.bins[0].capacity
    items = ([*size, demand] for [size], demand in zip(form.options, form.demands, strict=True))
    head = [[len(capacity)], capacity, [instance.num_items]]
    text = draft.lines(chain(head, items))
    return text + BINARY_OPTION if form.binary else text
