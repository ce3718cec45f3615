"""The multiple knapsack problem, whose objective here is the profit that is left out.

Knapsack count; item count; a line per capacity; then a line per item: its weight and its profit.
"""

from itertools import islice

from vpsolver.formats.text.source import Source, Words
from vpsolver.instance import BinType, Instance
from vpsolver.support.limits import MAX_BIN_TYPES, MAX_ITEM_TYPES


def parse(source: Source) -> list[Instance]:
    """Read the file's one instance. Each knapsack is a free bin type with a stock of one."""
    for row, what in zip(source.rows(), ("knapsacks", "items"), strict=False):
        row.expect(1, f"the number of {what} alone")
    words = Words(source.rows())
    num_bins = words.length("the number of knapsacks", most=MAX_BIN_TYPES)
    header = words.row
    num_items = words.length("the number of items", least=0, most=MAX_ITEM_TYPES)
    bins = []
    for index in range(num_bins):
        words.row.expect(1, f"the capacity of knapsack {index} alone")
        capacity = words.number(f"the capacity of knapsack {index}")
        bins.append(BinType(capacity, cost=0, available=1))
    rows = list(islice(source.rows(), 2 + num_bins, None))
    header.check_length(num_items, rows, "items")
    weights, profits = [], []
    for item, row in enumerate(rows):
        row.expect(2, "a weight and a profit")
        weights.append(row.number(0, f"the weight of item {item}"))
        profits.append(row.number(1, f"the profit of item {item}"))
    return [
        source.instance(
            rows, bins=bins, weights=weights, demands=[0] * num_items, optional=1, penalties=profits
        )
    ]
