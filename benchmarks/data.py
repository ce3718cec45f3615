"""The benchmark sets, each instance with the known bounds on its optimum."""

import csv
import math
import os
import sys
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import vpsolver as vp
from benchmarks import rule_sets
from vpsolver.generators import planted

SETS = (
    "bar-relaxation",
    "conflicts",
    "conflicts-with-demands",
    "vector-2d",
    "vector-nd",
    "bin-packing",
    "bin-packing-hard",
    "colouring",
    "cut-lists",
    "planted-kits",
    "planted-overlapping",
    "planted-slack",
)
FRONTIER = ("bin-packing-large", "vector-large", "conflicts-arbitrary", "variable-sized", "mixed")
RULES = ("skiving", "open-end", "fragile", "fragmentation", "batch", "pagination")
OTHER = ("classes", "knapsacks", *RULES)
GENERATED = ("remnants",)


class Case(NamedTuple):
    """An instance, and the range that its optimum is known to lie in."""

    instance: vp.Instance
    lower: float
    upper: float


def folder(name: str) -> Path:
    """Return the folder of a public set, or end the program with the reason for skipping."""
    if not os.environ.get("VPSOLVER_DATA"):
        print("skipped: set VPSOLVER_DATA to the folder of public instances", file=sys.stderr)
        sys.exit(0)
    return Path(os.environ["VPSOLVER_DATA"], name)


def table(path: Path) -> list[dict[str, str]]:
    """Return the rows of a CSV file."""
    with path.open(newline="") as lines:
        return list(csv.DictReader(lines))


def cases(name: str) -> list[Case]:
    """Return a set's instances, in the order of their files' names."""
    if name.startswith("planted"):
        return _planted(overlapping=name != "planted-kits", slack=name == "planted-slack")
    if name == "remnants":
        return [Case(_remnants(seed), 0, math.inf) for seed in range(12)]
    if name in OTHER:
        return _other(name)
    home = folder(name.removesuffix("-with-demands"))
    paths = sorted(path for path in home.iterdir() if path.suffix != ".csv")
    instances = [instance for path in paths for instance in vp.read_all(path)]
    known_files = ["known.csv", "release.csv"]
    if name == "conflicts-with-demands":
        known_files = ["known-with-demands.csv"]
        instances = [
            old.replace(binary=True, demands=[1 + 37 * i % 100 for i in range(old.num_items)])
            for old in instances
        ]
    known = {instance.name: (0, math.inf) for instance in instances}
    for row in (
        row for file in known_files if (home / file).exists() for row in table(home / file)
    ):
        if row["name"] in known and (row["lower"] or row.get("status") == "infeasible"):
            lower, upper = known[row["name"]]
            ends = (int(row[end]) if row[end] else math.inf for end in ("lower", "upper"))
            known[row["name"]] = max(lower, next(ends)), min(upper, next(ends))
    return [Case(instance, *known[instance.name]) for instance in instances]


def _other(name: str) -> list[Case]:
    """Return the instances of another problem. Where it maximises, its bounds are restated."""
    home, found = folder("other-problems") / name, []
    rows = table(home / "known.csv") if (home / "known.csv").exists() else []
    known = {row["name"]: (int(row["lower"]), int(row["upper"])) for row in rows}
    for path in sorted(path for path in home.iterdir() if path.suffix != ".csv"):
        instance = rule_sets.read(path, name) if name in RULES else vp.read(path, format=name)
        lower, upper = known.get(path.stem, (0, math.inf))
        if name in ("knapsacks", "skiving"):
            lower, upper = sum(instance.penalties) - upper, sum(instance.penalties) - lower
        found.append(Case(instance, lower, upper))
    return found


def _remnants(seed: int) -> vp.Instance:
    """Return an order to cut from single remnants of many lengths, priced by length.

    With an odd seed there are new bars too, which cost a fifth more for their length.
    """
    random = np.random.default_rng(seed)
    num_items = (10, 20, 40)[seed % 3]
    weights = random.integers(200, 2500, num_items)
    demands = random.integers(1, 7, num_items)
    num_remnants = int(weights @ demands * (0.8 if seed % 2 else 1.5) / 3500)
    lengths = random.integers(1000, 6000, num_remnants).tolist()
    bins = [vp.BinType(length, length, 1) for length in lengths]
    bins += [vp.BinType(6000, 7200)] * (seed % 2)
    return vp.Instance(bins=bins, weights=weights, demands=demands, name=f"remnants_{seed}")


def _planted(**shape: bool) -> list[Case]:
    """Return binary instances with arbitrary conflicts, and demands up to 100."""
    made = [
        planted(num_items, max_demand=100, density=density, binary=True, seed=seed, **shape)
        for seed, (num_items, density) in enumerate(
            product((60, 120, 240), (0.1, 0.3, 0.5, 0.7, 0.9))
        )
    ]
    return [Case(instance, optimum, optimum) for instance, optimum in made]
