"""Solve the public sets with `method="auto"`, and on request with VPSolver and HiGHS beside it.

    VPSOLVER_DATA=... python -m benchmarks.sets [SET...] [--peer] [--every N] [--output FILE]

Instances run one after another on one core. Our time runs from the `Instance` to the verified
`Result`. The peer's is that of its builder, its model writer and HiGHS, without starting Python.
A run that proves nothing counts as the whole time limit. The exit status is 1 if any result
contradicts a known bound.
"""

import json
import sys
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from tqdm import tqdm

import vpsolver as vp
from benchmarks import data, peer


@dataclass(frozen=True)
class Run:
    """One solver on one instance."""

    solver: str
    set: str
    name: str
    proved: bool
    objective: int | None
    bound: int | None
    seconds: float
    closed_by: str | None = None


def ours(set_name: str, instance: vp.Instance, limit: float) -> Run:
    """Run our solver."""
    result = vp.solve(instance, time_limit=limit)
    proved = result.status == "optimal"
    values = result.objective, result.bound, result.seconds if proved else limit
    return Run("ours", set_name, instance.name, proved, *values, result.statistics.closed_by)


def theirs(set_name: str, instance: vp.Instance, limit: float) -> Run:
    """Run the peer."""
    with TemporaryDirectory() as folder:
        optimum, seconds = peer.solve(peer.write(instance, Path(folder)), limit)
    return Run("peer", set_name, instance.name, optimum is not None, optimum, optimum, seconds)


def remark(run: Run, lower: float, upper: float) -> str | None:
    """Say what is worth knowing about a run, beside the known bounds."""
    objective, bound = run.objective or float("inf"), run.bound or 0
    found = f"{run.name}: {run.solver} [{run.bound}, {run.objective}], known [{lower}, {upper}]"
    if objective < lower or bound > upper:
        return f"CONTRADICTION {found}"
    if upper < float("inf") and (objective < upper or bound > lower):
        return f"improved {found}"
    return None if run.proved or run.solver == "peer" else f"open {found}"


def summary(runs: list[Run]) -> str:
    """Return the line that reports on one solver and one set."""
    slowest = max(runs, key=lambda run: run.seconds if run.proved else 0)
    closers = Counter(run.closed_by for run in runs if run.closed_by)
    return (
        f"  {runs[0].solver}: {sum(run.proved for run in runs)} of {len(runs)} proved in "
        f"{sum(run.seconds for run in runs):.2f} s, slowest proof {slowest.seconds:.2f} s "
        + ", ".join(f"{phase} {count}" for phase, count in closers.most_common())
    )


@click.command(help=__doc__)
@click.argument("sets", nargs=-1, type=click.Choice(data.SETS))
@click.option("--time-limit", default=60.0, help="Seconds for each instance and solver.")
@click.option("--peer", "with_peer", is_flag=True, help="Run VPSolver with HiGHS too.")
@click.option("--every", default=1, help="Take the first instance of every so many.")
@click.option("--output", type=click.File("a"), help="Append each run to this JSON Lines file.")
def main(sets, time_limit, with_peer, every, output) -> None:
    """Run the benchmark."""
    if with_peer and not peer.is_installed():
        raise click.ClickException("the peer is missing: pip install --no-deps pyvpsolver")
    contradicted = False
    for set_name in sets or data.SETS:
        click.echo(set_name)
        cases = data.cases(set_name)[::every]
        totals = []
        for solver in [ours, theirs] if with_peer else [ours]:
            runs = []
            for instance, lower, upper in tqdm(cases, set_name, leave=False, disable=None):
                runs.append(solver(set_name, instance, time_limit))
                if line := remark(runs[-1], lower, upper):
                    tqdm.write(f"  {line}")
                    contradicted |= line.startswith("CONTRADICTION")
                if output:
                    print(json.dumps(asdict(runs[-1])), file=output, flush=True)
            click.echo(summary(runs))
            totals.append(sum(run.seconds for run in runs))
        if with_peer:
            click.echo(f"  ratio of totals {totals[1] / totals[0]:.1f}")
    sys.exit(contradicted)


if __name__ == "__main__":
    main()
