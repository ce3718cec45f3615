"""The benchmark sets, each instance with the known bounds on its optimum."""

import csv
import math
import os
import sys
from itertools import product
from pathlib import Path
from typing import NamedTuple

import vpsolver as vp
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
    home = folder(name.removesuffix("-with-demands"))
    paths = sorted(path for path in home.iterdir() if path.suffix != ".csv")
    instances = [instance for path in paths for instance in vp.read_all(path)]
    known_file = "known.csv"
    if name == "conflicts-with-demands":
        known_file = "known-with-demands.csv"
        instances = [
            old.replace(binary=True, demands=[1 + 37 * i % 100 for i in range(old.num_items)])
            for old in instances
        ]
    known = {
        row["name"]: (int(row["lower"]), int(row["upper"]))
        for row in table(home / known_file)
        if row["lower"]
    }
    return [Case(instance, *known.get(instance.name, (0, math.inf))) for instance in instances]


def _planted(**shape: bool) -> list[Case]:
    """Return binary instances with arbitrary conflicts, and demands up to 100."""
    made = [
        planted(num_items, max_demand=100, density=density, binary=True, seed=seed, **shape)
        for seed, (num_items, density) in enumerate(
            product((60, 120, 240), (0.1, 0.3, 0.5, 0.7, 0.9))
        )
    ]
    return [Case(instance, optimum, optimum) for instance, optimum in made]
