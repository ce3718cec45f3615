"""``.mvp``: vector packing with several bin types and alternative weights.

Dimensions; bin type count; for each: capacities, cost, quantity (negative: unlimited); item type
count; for each: option count and demand, then the weights of each option.
"""

import re

from vpsolver.formats.draft import Draft
from vpsolver.formats.text.envelope import BINARY_OPTION, Envelope, line_lengths
from vpsolver.formats.text.source import Source, Words
from vpsolver.formats.vector_form import to_vector_form
from vpsolver.instance import BinType, Instance
from vpsolver.support.limits import MAX_BIN_TYPES, MAX_DIMENSIONS, MAX_ITEM_TYPES


def recognises(source: Source) -> bool:
    """Return whether the first lines hold the dimensions, a count and a bin type."""
    num_dimensions, lengths = line_lengths(source)
    return num_dimensions > 0 and lengths[:2] == [1, num_dimensions + 2]


def parse(source: Source) -> list[Instance]:
    """Read the file's one instance."""
    envelope = Envelope(source)
    words = envelope.words
    num_dimensions = words.length("the number of dimensions", most=MAX_DIMENSIONS)
    bin_rows, bins = [], []
    for index in range(words.length("the number of bin types", most=MAX_BIN_TYPES)):
        bin_rows.append(words.row)
        bins.append(_bin_type(words, num_dimensions, f"bin type {index}"))
    rows, options, demands = [], [], []
    for item in range(words.length("the number of item types", least=0, most=MAX_ITEM_TYPES)):
        rows.append(words.row)
        num_options = words.length(f"the number of options of item {item}")
        demands.append(words.count(f"the demand of item {item}"))
        what = f"the weight of item {item}"
        options.append([words.vector(num_dimensions, what) for _ in range(num_options)])
    binary = envelope.close(len(rows))
    if binary and any(len(row) > 1 for row in options):
        source.warn("$BINARY allows one copy per item type here, but one per option in VPSolver")
    return [
        source.instance(rows, bin_rows, bins=bins, options=options, demands=demands, binary=binary)
    ]


def _bin_type(words: Words, num_dimensions: int, who: str) -> BinType:
    """Take the numbers of a bin type, which messages call `who`."""
    capacity = words.vector(num_dimensions, f"the capacity of {who}")
    cost = words.number(f"the cost of {who}")
    if re.fullmatch("-0*[1-9][0-9]*", words.peek()):
        words.word("the quantity")
        return BinType(capacity, cost)
    return BinType(capacity, cost, words.count(f"the quantity of {who} (-1 for no limit)"))


def dumps(instance: Instance, draft: Draft) -> str:
    """Return the text of an ``.mvp`` file."""
    form = to_vector_form(instance, draft)
    text = draft.lines(form.mvp_rows())
    return text + BINARY_OPTION if form.binary else text
