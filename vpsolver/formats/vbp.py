"""``.vbp``: vector packing with one bin type.

Dimensions; capacities; type count; for each type its weights, then its demand.
"""

from vpsolver.formats.envelope import Envelope
from vpsolver.formats.source import Source
from vpsolver.instance import Instance


def parse(source: Source) -> list[Instance]:
    """Read the file's one instance."""
    envelope = Envelope(source)
    words = envelope.words
    num_dimensions = words.length("the number of dimensions")
    capacity = words.vector(num_dimensions, "the capacity")
    rows, weights, demands = [], [], []
    for item in range(words.length("the number of item types", least=0)):
        rows.append(words.row)
        weights.append(words.vector(num_dimensions, f"the weight of item {item}"))
        demands.append(words.count(f"the demand of item {item}"))
    binary = envelope.close(len(rows))
    return [
        source.instance(rows, capacity=capacity, weights=weights, demands=demands, binary=binary)
    ]
