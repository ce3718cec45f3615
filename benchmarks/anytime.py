"""The gap against time on the shapes of users' data, beside another commit and CP-SAT.

    python -m benchmarks.anytime KIND... [--against COMMIT] [--cp-sat PYTHON] [--picture FILE.svg]

Each line gives a solver's own gaps at the time limit, and after 1 s. The picture holds each packing
against the best bound of any solver. CP-SAT gets a fifth more bins of each type than our packing
uses, and two to spare, which is a hint that its users would not have.
"""

import json
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean

import click
import numpy as np

import vpsolver as vp
from benchmarks import data, workloads
from benchmarks.commit import Commit

_SEEDED = {
    "tight-stock": workloads.tight_stock,
    "exact-stock": workloads.exact_stock,
    "unlimited-stock": partial(workloads.exact_stock, unlimited=True),
    "short-pieces": workloads.short_pieces,
    "machines": workloads.machines,
} | {f"fleet-{n}": partial(workloads.fleet, n) for n in (30, 100, 300, 1000, 3000, 5000, 10_000)}
_REAL = {"alibaba": workloads.alibaba, "tianchi": workloads.tianchi}


def instances(kind: str, seeds: range) -> Iterator[vp.Instance]:
    """Yield the instances of one kind."""
    if kind in _REAL:
        yield _REAL[kind](data.folder("other-problems/clusters"))
    else:
        yield from map(_SEEDED[kind], seeds)


def ours(instance: vp.Instance, limit: float, gap: float | None = None) -> list:
    """Return the seconds, the objective and the bound at each step of a solve."""
    heard = []
    result = vp.solve(instance, time_limit=limit, gap=gap, callback=heard.append)
    return [(each.seconds, each.objective, each.bound) for each in (*heard, result)]


def cp_sat(instance: vp.Instance, limit: float, python: str) -> list:
    """Return the same for CP-SAT."""
    used = np.zeros(len(instance.bins), int)
    for pattern in vp.solve(instance, time_limit=1).patterns:
        used[pattern.bin_type] += pattern.count
    counts = (used * 6 // 5 + 2).tolist()
    bins = [(kind.capacity, kind.cost, n) for kind, n in zip(instance.bins, counts, strict=True)]
    problem = json.dumps([instance.weights, instance.demands, bins, limit])
    command = [python, "-P", Path(__file__).with_name("cp_sat.py")]
    return json.loads(subprocess.check_output(command, input=problem, text=True))


def gap_at(trace: list, seconds: float, bound: float | None = None) -> float:
    """Return the gap in percent, which is 100 without a packing."""
    steps = [step for step in trace if step[0] <= seconds and step[1] is not None]
    if not steps:
        return 100.0
    _, objective, own_bound = steps[-1]
    return 100 * float((objective - (bound or own_bound)) / (objective or 1))


def summary(traces: list[list]) -> str:
    """Return the line that reports on one solver's runs."""
    last, first = ([gap_at(trace, seconds) for trace in traces] for seconds in (np.inf, 1))
    ends = [trace[-1] if trace else (0, None, None) for trace in traces]
    widest = max((end[1] - end[2] for end in ends if end[1] is not None), default=None)
    return (
        f"{sum(gap < 100 for gap in last)} of {len(traces)} packed, {last.count(0)} proved; "
        f"gap {mean(last):.2f}% in the mean, at most {max(last):.2f}% or {widest}; "
        f"after 1 s at most {max(first):.2f}%; "
        f"{sum(end[0] for end in ends):.2f} s in all, at most {max(end[0] for end in ends):.2f} s"
    )


def draw(runs: dict[str, dict[str, list]], limit: float, picture: str) -> None:
    """Draw each solver's mean gap against time, for each kind."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1 + 2.4 * len(runs), 3), layout="constrained")
    times = np.geomspace(0.1, limit, 200)
    panels = figure.subplots(1, len(runs), sharey=True, squeeze=False)[0]
    for axes, (kind, traces) in zip(panels, runs.items(), strict=True):
        together = zip(*traces.values(), strict=True)
        bounds = [max(trace[-1][2] for trace in own if trace) for own in together]
        for (solver, own), style in zip(traces.items(), ("-", "--", ":", "-."), strict=False):
            gaps = [mean(map(gap_at, own, [seconds] * len(own), bounds)) for seconds in times]
            axes.plot(times, gaps, style, label=solver)
        axes.set(xscale="log", title=kind, xlabel="seconds", ylim=(0, 130))
        axes.set_yscale("symlog", linthresh=1)
    panels[0].set_yticks([0, 1, 10, 100], ["0", "1%", "10%", "no packing"])
    panels[0].set_ylabel("mean gap")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "anytime"}):
        figure.savefig(picture, metadata={"Date": None} if picture.endswith(".svg") else None)


@click.command(help=__doc__)
@click.argument("kinds", nargs=-1, type=click.Choice([*_SEEDED, *_REAL]))
@click.option("--time-limit", default=20.0, help="Seconds for each instance and solver.")
@click.option(
    "--seeds", type=(int, int), default=(100, 8), help="The first seed, and the number of seeds."
)
@click.option("--gap", type=float, help="Let the work tree stop at this gap.")
@click.option("--against", "commits", multiple=True, help="Run this commit too.")
@click.option("--cp-sat", "python", help="Run CP-SAT too, in this Python, which has OR-Tools.")
@click.option("--picture", help="Draw the gaps into this file.")
def main(kinds, time_limit, seeds, gap, commits, python, picture) -> None:
    """Run the benchmark."""
    solvers = {"vpsolver": partial(ours, gap=gap)} | {name: Commit(name).trace for name in commits}
    solvers |= {"CP-SAT": partial(cp_sat, python=python)} if python else {}
    runs = defaultdict(lambda: defaultdict(list))
    for kind in kinds:
        for instance in instances(kind, range(seeds[0], sum(seeds))):
            for name, solver in solvers.items():
                runs[kind][name].append(solver(instance, time_limit))
        for name, traces in runs[kind].items():
            click.echo(f"{kind}, {name}: {summary(traces)}")
    if picture:
        draw(runs, time_limit, picture)


if __name__ == "__main__":
    main()
