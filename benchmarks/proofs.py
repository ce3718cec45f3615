"""Solve sets with and without `proof=True`, and check the proofs.

    VPSOLVER_DATA=... python -m benchmarks.proofs [SET...] [--sample N] [--time-limit SECONDS]

`small` and `priced` are generated: tiny instances with every feature and rules, and 15 to 40 item
types with three priced bin types, binary patterns and conflicts. Times are the processor's. The
exit status is 1 if a proof is rejected, or a bound contradicts a known packing.
"""

import json
import math
import random
import sys
from fnmatch import fnmatch
from fractions import Fraction
from itertools import combinations, pairwise
from statistics import median
from time import process_time
from typing import NamedTuple

import click

import vpsolver as vp
from benchmarks import data
from vpsolver.solving import warm_up


def small(seed: int) -> vp.Instance:
    """Return a tiny instance with a random mix of all features. A third have a rule."""
    draw = random.Random(seed)
    dimensions, items = draw.choice([1, 1, 2, 3]), range(draw.randint(3, 7))

    def sometimes(value, otherwise=None):
        return value if draw.random() < 0.35 else otherwise

    def size():
        return [draw.randint(sometimes(0, 3), 14) for _ in range(dimensions)]

    bins = [vp.BinType([24] * dimensions, draw.choice([1, 7, 10]), sometimes(draw.randint(2, 5)))]
    for _ in range(draw.choice([0, 1, 2])):
        room = [draw.randint(12, 30) for _ in range(dimensions)]
        cost = draw.choice([0, 3, 5, 6.5, 8, 9])
        bins.append(vp.BinType(room, cost, sometimes(draw.randint(0, 2)), None, sometimes(["a"])))
    options = [[size() for _ in range(sometimes(2, 1))] for _ in items]
    optional = sometimes([draw.randint(0, 1) for _ in items], [0 for _ in items])
    conflicts = [draw.choices(items, k=2) for _ in range(draw.choice([0, 2, 8]))]
    return vp.Instance(
        bins=bins,
        options=options,
        demands=[draw.choice([1, 1, 2, 3]) - number for number in optional],
        optional=optional,
        penalties=[draw.choice([0, 1, 2.5, 4]) for _ in items],
        max_copies=sometimes([draw.choice([None, 1, 2]) for _ in items]),
        conflicts=conflicts + sometimes([draw.sample(items, 3)], []),
        kerf=sometimes(0.5, 0),
        max_items=sometimes(draw.randint(2, 4)),
        classes=sometimes([draw.choice(["a", "b", "c", sometimes(None, "a")]) for _ in items]),
        max_classes=draw.choice([None, 1, 2]),
        rule=sometimes(_rule(draw, len(items))),
        name=f"small_{seed}",
    )


def _rule(draw: random.Random, num_items: int) -> vp.Rule:
    """Return a rule of four states whose functions are random tables."""

    def table(entries):
        return [draw.choices(entries, k=4) for _ in range(2 * num_items)]

    moves, ends, rooms = table([0, 1, 2, 3] * 2 + [None]), table([1, 1, 1, 0]), table([99, 20, 16])
    costs, fees = (table([0, 0, 1, 2, -1, -3, Fraction(1, 3)]) for _ in range(2))
    extras = {
        "accepts": lambda state, kind: ends[kind][state],
        "cost": lambda state, kind: costs[kind][state],
        "capacity": lambda state, kind: rooms[kind][state],
        "add_cost": lambda state, item, option, kind: fees[item + kind][state],
    }
    return vp.Rule(
        0,
        lambda state, item, option: moves[2 * item + option][state],
        order=draw.sample(range(num_items), num_items),
        **{name: function for name, function in extras.items() if draw.random() < 0.4},
    )


def priced(seed: int) -> vp.Instance:
    """Return 15 to 40 item types for three priced bin types, with binary patterns and conflicts."""
    draw = random.Random(seed)
    dimensions, items = 1 + seed % 2, range(draw.randint(15, 40))
    return vp.Instance(
        bins=[
            vp.BinType([room] * dimensions, room + draw.randint(-10, 10))
            for room in (100, 120, 150)
        ],
        weights=[[draw.randint(10, 70) for _ in range(dimensions)] for _ in items],
        demands=[draw.randint(1, 5) for _ in items],
        binary=True,
        conflicts=[pair for pair in combinations(items, 2) if draw.random() < 0.15],
        name=f"priced_{seed}",
    )


_GENERATED = {"small": (small, 900), "priced": (priced, 60)}


class Run(NamedTuple):
    """Whether the gap was closed, and certified so; the seconds; and the proof's bytes."""

    closed: bool
    certified_plainly: bool
    certified: bool
    plain: float
    proving: float
    checking: float
    size: int


def measure(case: data.Case, limit: float) -> tuple[Run, str]:
    """Solve an instance both ways, and return the run and what is worth knowing of it."""
    instance, times = case.instance, [process_time()]
    plain = vp.solve(instance, time_limit=limit)
    times.append(process_time())
    if plain.status not in ("optimal", "infeasible"):
        return Run(False, False, False, times[1] - times[0], 0, 0, 0), ""
    result = vp.solve(instance, time_limit=limit, proof=True)
    times.append(process_time())
    report = vp.certify(instance, result)
    times.append(process_time())
    if (result.bound or 0) > (case.upper if plain.objective is None else plain.objective) >= 0:
        raise vp.VerificationError(f"{instance.name}: the bound {result.bound} is above a packing")
    proof = result.certificate and result.certificate.proof
    certified = bool(report) and result.status == plain.status
    seconds = (end - start for start, end in pairwise(times))
    plainly = certified if not proof and result.status == plain.status else False
    made = Run(True, plainly, certified, *seconds, len(json.dumps(proof)) if proof else 0)
    return made, "" if certified else f"{result.status}, {report.summary}"


def summary(runs: list[Run]) -> str:
    """Return the lines that report on one set."""
    closed = [run for run in runs if run.closed]
    lines = [
        f"{len(closed)} of {len(runs)} closed; certified: {sum(r.certified for r in closed)}, "
        f"of which {sum(r.certified_plainly for r in closed)} need no tree; "
        f"largest proof {max(run.size for run in runs) / 1e3:.0f} kB"
    ]
    for name in ("proving", "checking") if closed else ():
        total, plain = sum(getattr(r, name) for r in closed), sum(r.plain for r in closed)
        ratios = [getattr(run, name) / run.plain for run in closed]
        lines.append(
            f"{name}: {total:.2f} s, {total / plain:.2f} times the plain solves' {plain:.2f} s; "
            f"median {median(ratios):.2f}, worst {max(ratios):.1f}"
        )
    return "\n".join(f"  {line}" for line in lines)


@click.command(help=__doc__)
@click.argument(
    "sets", nargs=-1, type=click.Choice([*_GENERATED, *data.SETS, *data.FRONTIER, *data.OTHER])
)
@click.option("--time-limit", default=60.0, help="Seconds for each solve.")
@click.option("--only", multiple=True, help="Take the instances whose name fits this pattern.")
@click.option("--sample", default=0, help="Take so many of each set, at random with a fixed seed.")
@click.option("--each", is_flag=True, help="Print a line for each instance.")
def main(sets, time_limit, only, sample, each) -> None:
    """Run the benchmark."""
    warm_up()
    for name in sets or _GENERATED:
        click.echo(name)
        if name in _GENERATED:
            make, number = _GENERATED[name]
            cases = [data.Case(make(seed), 0, math.inf) for seed in range(number)]
        else:
            cases = data.cases(name)
        cases = [c for c in cases if any(fnmatch(c.instance.name, p) for p in only or ["*"])]
        runs = []
        for case in random.Random(0).sample(cases, min(sample, len(cases))) if sample else cases:
            try:
                run, remark = measure(case, time_limit)
            except vp.VerificationError as error:
                sys.exit(f"{case.instance.name}: {error}")
            runs.append(run)
            if remark or each:
                seconds = f"{run.plain:.2f}, {run.proving:.2f} and {run.checking:.2f} s"
                click.echo(f"  {case.instance.name}: {seconds}, {run.size} bytes {remark}")
        click.echo(summary(runs))


if __name__ == "__main__":
    main()
