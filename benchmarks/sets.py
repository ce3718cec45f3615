"""Solve sets with `method="auto"`, and on request with another commit or VPSolver beside it.

    VPSOLVER_DATA=... python -m benchmarks.sets [SET...] [--against COMMIT] [--peer] [--every N]

Instances run one after another on one core. Our time runs from the `Instance` to the verified
`Result`. The peer's is that of its builder, its model writer and HiGHS, without starting Python.
A run that proves nothing counts as the whole time limit. The mean is the geometric mean of the
seconds plus 1, less 1. The exit status is 1 if any result contradicts a known bound.
"""

import json
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import asdict, dataclass
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from random import Random
from statistics import geometric_mean
from tempfile import TemporaryDirectory

import click
from tqdm import tqdm

import vpsolver as vp
from benchmarks import data, peer
from benchmarks.commit import Commit
from vpsolver.methods.components import COMPONENTS, REQUIRED
from vpsolver.solving import solve_with


@dataclass(frozen=True)
class Run:
    """One solver on one instance."""

    solver: str
    set: str
    name: str
    status: str
    objective: int | None
    bound: int | None
    seconds: float
    closed_by: str | None = None

    @property
    def proved(self) -> bool:
        """Whether the instance is closed."""
        return self.status in ("optimal", "infeasible")


def ours(instance: vp.Instance, limit: float, without: str = "", threads: int = 1) -> list:
    """Run our solver, and return what `Commit.solve` does."""
    components = [component for component in COMPONENTS if component.name != without]
    result = solve_with(instance, components, time_limit=limit, threads=threads)
    facts = result.status, result.objective, result.bound, result.seconds
    return [*facts, result.statistics.closed_by]


def theirs(instance: vp.Instance, limit: float) -> list:
    """Run the peer."""
    with TemporaryDirectory() as folder:
        optimum, seconds = peer.solve(peer.write(instance, Path(folder)), limit)
    return ["unknown" if optimum is None else "optimal", optimum, optimum or 0, seconds, None]


def run(name: str, solver: Callable, set_name: str, instance: vp.Instance, limit: float) -> Run:
    """Time one solver on one instance."""
    status, objective, bound, seconds, closed_by = solver(instance, limit)
    seconds = seconds if status in ("optimal", "infeasible") else limit
    return Run(name, set_name, instance.name, status, objective, bound, seconds, closed_by)


def remark(run: Run, lower: float, upper: float) -> str | None:
    """Say what is worth knowing about a run, beside the known bounds."""
    objective, bound = (math.inf if end is None else end for end in (run.objective, run.bound))
    found = f"{run.name}: {run.solver} [{run.bound}, {run.objective}], known [{lower}, {upper}]"
    if objective < lower or bound > upper:
        return f"CONTRADICTION {found}"
    if upper < math.inf and (objective < upper or bound > lower):
        return f"improved {found}"
    return None if run.proved or run.solver == "peer" else f"open {found}"


def mean(runs: list[Run]) -> float:
    """Return the geometric mean of the seconds, shifted by 1."""
    return geometric_mean(run.seconds + 1 for run in runs) - 1


def summary(runs: list[Run], base: list[Run]) -> str:
    """Return the line that reports on one solver's runs, beside those of the first solver."""
    total = sum(run.seconds for run in runs)
    slowest = max(run.seconds * run.proved for run in runs)
    closers = Counter(run.closed_by for run in runs if run.closed_by)
    facts = [
        f"{sum(run.proved for run in runs)} of {len(runs)} proved in {total:.2f} s",
        f"mean {mean(runs):.3f} s",
        f"slowest proof {slowest:.2f} s",
        *(f"{phase} {count}" for phase, count in closers.most_common()),
    ]
    if runs is not base:
        facts.append(f"ratio of totals {total / sum(run.seconds for run in base):.2f}")
        facts.append(f"of means {mean(runs) / mean(base):.2f}")
    return f"  {runs[0].solver}: {', '.join(facts)}"


@click.command(help=__doc__)
@click.argument(
    "sets", nargs=-1, type=click.Choice(data.SETS + data.FRONTIER + data.OTHER + data.GENERATED)
)
@click.option("--time-limit", default=60.0, help="Seconds for each instance and solver.")
@click.option("--against", "commits", multiple=True, help="Run this commit too.")
@click.option("--peer", "with_peer", is_flag=True, help="Run VPSolver with HiGHS too.")
@click.option("--ours/--not-ours", "with_ours", default=True, help="Run the work tree.")
@click.option("--threads", default=1, help="Run the work tree with this many threads too.")
@click.option(
    "--without",
    multiple=True,
    type=click.Choice([c.name for c in COMPONENTS if c.name not in REQUIRED]),
    help="Run the work tree without this component too.",
)
@click.option("--only", multiple=True, help="Take the instances whose name fits this pattern.")
@click.option("--every", default=1, help="Take the first instance of every so many.")
@click.option("--sample", default=0, help="Take so many of each set, at random with a fixed seed.")
@click.option("--output", type=click.File("a"), help="Append each run to this JSON Lines file.")
def main(
    sets, time_limit, commits, with_peer, with_ours, threads, without, only, every, sample, output
) -> None:
    """Run the benchmark."""
    if with_peer and not peer.is_installed():
        raise click.ClickException("the peer is missing: pip install --no-deps pyvpsolver")
    solvers = {"ours": ours} if with_ours else {}
    solvers |= {f"{threads} threads": partial(ours, threads=threads)} if threads > 1 else {}
    solvers |= {f"without {name}": partial(ours, without=name) for name in without}
    solvers |= {name: Commit(name).solve for name in commits}
    solvers |= {"peer": theirs} if with_peer else {}
    contradicted = False
    overall = defaultdict(list)
    for set_name in sets or data.SETS:
        click.echo(set_name)
        runs = defaultdict(list)
        cases = [
            case
            for case in data.cases(set_name)[::every]
            if any(fnmatch(case.instance.name, pattern) for pattern in only or ["*"])
        ]
        cases = Random(0).sample(cases, min(sample, len(cases))) if sample else cases
        for instance, lower, upper in tqdm(cases, set_name, leave=False, disable=None):
            for name, solver in solvers.items():
                made = run(name, solver, set_name, instance, time_limit)
                runs[name].append(made)
                overall[name].append(made)
                if line := remark(made, lower, upper):
                    tqdm.write(f"  {line}")
                    contradicted |= line.startswith("CONTRADICTION")
                if output:
                    print(
                        json.dumps(asdict(made) | {"proved": made.proved}), file=output, flush=True
                    )
        _report(runs)
    if len(sets) > 1:
        click.echo("all together")
        _report(overall)
    sys.exit(contradicted)


def _report(runs: dict[str, list[Run]]) -> None:
    for own in runs.values():
        click.echo(summary(own, next(iter(runs.values()))))


if __name__ == "__main__":
    main()
