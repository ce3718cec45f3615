"""Seeded instances with the shapes of users' data, and two real clusters."""

import ast
import csv
from collections import Counter
from pathlib import Path

import numpy as np

import vpsolver as vp

_CORES = 2000, 4000, 8000, 16_000, 32_000
_REQUESTS = 100, 250, 500, 1000, 2000, 4000


def fleet(num_types: int, seed: int) -> vp.Instance:
    """Return services to place on 3 to 6 priced machine shapes: cores, memory, and perhaps disk.

    Each asks for a usual share of a processor and a little more. A machine costs what its parts
    do, give or take a tenth.
    """
    random, dims = np.random.default_rng([seed, num_types]), 2 + seed % 2
    shapes = {(16_000, 65_536)}
    while len(shapes) < 3 + seed // 2 % 4:
        cores = int(random.choice(_CORES[1:]))
        shapes.add((cores, cores // 1000 * 1024 * int(random.choice([2, 4, 8]))))
    bins = []
    for cores, memory in sorted(shapes):
        disk = cores // 1000 * int(random.choice([15, 25, 40]))
        price = 0.0031 * cores + 0.00042 * memory + 0.01 * disk * (dims > 2)
        bins.append(
            vp.BinType([cores, memory, disk][:dims], round(price * random.uniform(0.9, 1.1)))
        )
    sizes = [
        random.choice(_REQUESTS, num_types) + random.integers(0, 51, num_types),
        128 * 125 ** random.random(num_types),
        100 ** random.random(num_types),
    ]
    weights, demands = np.array(sizes[:dims], np.int64).T, random.integers(1, 6, num_types)
    return vp.Instance(
        bins=bins, weights=weights, demands=demands, name=f"fleet_{num_types}_{seed}"
    )


def tight_stock(seed: int) -> vp.Instance:
    """Return pieces in 1 to 3 dimensions, cut from a whole stock with 1 to 3% to spare."""
    random, dims = np.random.default_rng(seed), 1 + seed % 3
    spare, most_pieces = random.uniform(0.01, 0.03), random.choice([5, 8, 14])
    bins, weights = [], []
    for _ in range(random.integers(2, 6)):
        capacity, count = random.integers(5000, 20_000, dims), int(random.integers(3, 25))
        bins.append(vp.BinType(capacity, int(random.choice([0, 6, 20, 37])), count))
        for num_pieces in random.integers(3, most_pieces + 1, count):
            shares = random.uniform(0.2, 1, (num_pieces, 1)) * random.uniform(
                0.6, 1, (num_pieces, dims)
            )
            weights += (shares / shares.sum(axis=0) * capacity * (1 - spare)).astype(int).tolist()
    return vp.Instance(bins=bins, weights=weights, name=f"tight_{seed}")


def exact_stock(seed: int, *, unlimited: bool = False) -> vp.Instance:
    """Return a cutting order whose stock is just its optimum."""
    random = np.random.default_rng(seed)
    capacity = int(10 ** random.uniform(2, 6))
    longest = capacity // int(random.choice([2, 3, 6]))
    weights = random.integers(longest // 6 + 1, longest + 1, random.choice([30, 60, 120]))
    instance = vp.Instance(capacity=capacity, weights=weights, name=f"exact_{seed}")
    stock = None if unlimited else vp.solve(instance, time_limit=10).num_bins
    return instance.replace(bins=vp.BinType(capacity, 1, stock))


def short_pieces(seed: int) -> vp.Instance:
    """Return 200 to 400 short lengths, for 2 or 3 bars that are priced by length."""
    random = np.random.default_rng(seed)
    step = (500, 100, 10)[seed % 3]
    bars = random.choice(range(6000, 13_001, step), 2 + seed % 2, replace=False).tolist()
    weights = random.choice(range(150, 2600), random.integers(200, 401), replace=False)
    demands, bins = random.integers(1, 9, len(weights)), [vp.BinType(bar, bar) for bar in bars]
    return vp.Instance(bins=bins, weights=weights, demands=demands, name=f"short_{seed}")


def machines(seed: int, num_machines: int = 8000) -> vp.Instance:
    """Return 200 tasks for single machines that all differ, in 4 dimensions."""
    random = np.random.default_rng(seed)
    bins = [vp.BinType(room, 1, 1) for room in random.integers(300, 1000, (num_machines, 4))]
    weights = random.integers(10, (150, 250, 400)[seed % 3], (200, 4))
    return vp.Instance(bins=bins, weights=weights, name=f"machines_{seed}")


def alibaba(folder: Path) -> vp.Instance:
    """Return the pods of Alibaba's trace, for the fewest of its nodes."""
    nodes = _rows(folder / "openb_node_list_all_node.csv", ("cpu_milli", "memory_mib", "gpu"))
    fields = "cpu_milli", "memory_mib", "num_gpu", "gpu_milli"
    pods = Counter(
        (c, m, n * share) for c, m, n, share in _rows(folder / "openb_pod_list_default.csv", fields)
    )
    bins = [vp.BinType([cores, memory, 1000 * gpus], 1, 1) for cores, memory, gpus in nodes]
    return vp.Instance(bins=bins, weights=list(pods), demands=list(pods.values()), name="alibaba")


def tianchi(folder: Path) -> vp.Instance:
    """Return Tianchi's applications, with the limits of 0 between them as conflicts."""
    fields = "app_id", "nb_instances", "core", "memory", "inter_aff"
    rows = _rows(folder / "TClab_dataset_2D.csv", fields, "\t")
    places = {row[0]: place for place, row in enumerate(rows)}
    pairs = [(places[row[0]], places[other]) for row in rows for other, most in row[4] if not most]
    return vp.Instance(
        capacity=[64, 128],
        weights=[row[2:4] for row in rows],
        demands=[row[1] for row in rows],
        conflicts=pairs,
        name="tianchi",
    )


def _rows(path: Path, fields: tuple[str, ...], delimiter: str = ",") -> list[list]:
    with path.open(newline="") as lines:
        rows = csv.DictReader(lines, delimiter=delimiter)
        return [[ast.literal_eval(row[field]) for field in fields] for row in rows]
