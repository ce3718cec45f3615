"""Time `vpsolver.build_graph` against VPSolver's builder, both in this process.

    VPSOLVER_DATA=... python -m benchmarks.graphs [SET...] [--screened FILE]

Each builder builds each step-4 graph once, from the same instance, after a warm-up on a tiny one.
Our time runs from the `Instance` to the `Graph`. The peer's runs from its instance file to its
graph file. Arcs are counted without feedback arcs. A ratio is the peer's time over ours.

Of vector-2d and bin-packing, only the files that the peer builds within 10 s count. A call in this
process cannot be stopped, so every file of those sets is first tried in a process of its own.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import click
from tqdm import tqdm

import vpsolver as vp
from benchmarks import data, peer

SETS = {
    "bar-relaxation": "*.2bp",
    "conflicts": "*.txt",
    "vector-2d": "*.vbp",
    "bin-packing": "*.txt",
}
SCREENED_SETS = ("vector-2d", "bin-packing")
SCREENING_SECONDS = 10


@dataclass(frozen=True)
class Comparison:
    """Both builds of one instance."""

    name: str
    ours: peer.Build
    theirs: peer.Build

    @property
    def ratio(self) -> float:
        """The peer's time over ours."""
        return self.theirs.seconds / self.ours.seconds


def screen(paths: list[Path], kept: Path | None, folder: Path) -> list[Path]:
    """Return the files that the peer builds in time. Verdicts in `kept` are reused and added to."""
    verdicts = json.loads(kept.read_text()) if kept and kept.exists() else {}
    keys = {path: f"{path.parent.name}/{path.name}" for path in paths}
    untried = [path for path in paths if keys[path] not in verdicts]
    for path in tqdm(untried, "screening", leave=False, disable=None):
        written = peer.write(vp.read(path), folder)
        verdicts[keys[path]] = peer.builds_within(written, SCREENING_SECONDS)
        if kept:
            kept.write_text(json.dumps(verdicts, indent=1) + "\n")
    return [path for path in paths if verdicts[keys[path]]]


def compare(instance: vp.Instance, folder: Path) -> Comparison:
    """Build one graph with each builder."""
    start = perf_counter()
    graph = vp.build_graph(instance)
    seconds = perf_counter() - start
    ours = peer.Build(graph.num_nodes, graph.num_arcs, seconds)
    return Comparison(str(instance.name), ours, peer.build(peer.write(instance, folder)))


def summary(comparisons: list[Comparison]) -> Iterator[str]:
    """Yield the lines that report on one set."""
    totals = []
    for who, builds in [
        ("ours", [comparison.ours for comparison in comparisons]),
        ("peer", [comparison.theirs for comparison in comparisons]),
    ]:
        totals.append(sum(build.seconds for build in builds))
        yield f"  {who}  {totals[-1]:10.3f} s  {sum(build.num_arcs for build in builds):14,} arcs"
    middle = median(comparison.ratio for comparison in comparisons)
    worst = min(comparisons, key=lambda comparison: comparison.ratio)
    yield (
        f"  ratio of totals {totals[1] / totals[0]:.1f}, median {middle:.1f}, "
        f"worst {worst.ratio:.1f} ({worst.name})"
    )


def detail(comparison: Comparison) -> str:
    """Return the line that reports on one instance."""
    sides = [
        f"{build.seconds:10.4f} s {build.num_arcs:11,} arcs"
        for build in (comparison.ours, comparison.theirs)
    ]
    return f"  {comparison.name:20} ours {sides[0]}  peer {sides[1]}  ratio {comparison.ratio:.1f}"


@click.command(help=__doc__)
@click.argument("sets", nargs=-1, type=click.Choice(list(SETS)))
@click.option(
    "--screened",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep the screening in this JSON file between runs.",
)
@click.option("--screen-only", is_flag=True, help="Screen the files, and time nothing.")
@click.option("--each", is_flag=True, help="Also print a line for each instance.")
def main(sets: tuple[str, ...], screened: Path | None, screen_only: bool, each: bool) -> None:
    """Run the benchmark."""
    if not peer.is_installed():
        raise click.ClickException("the peer is missing: pip install --no-deps pyvpsolver")

    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name in sets or SETS:
            home = data.folder(name)
            paths = sorted(home.glob(SETS[name]))
            if not paths:
                raise click.ClickException(f"{home} holds no {SETS[name]} file")
            chosen = screen(paths, screened, folder) if name in SCREENED_SETS else paths
            click.echo(f"{name}: {len(chosen)} of {len(paths)} files")
            if screen_only or not chosen:
                continue

            # Neither builder is charged for loading or compiling its code.
            compare(vp.Instance(capacity=8, weights=[4, 3, 2], conflicts=[(0, 1)]), folder)
            compare(vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5]), folder)
            instances = [instance for path in chosen for instance in vp.read_all(path)]
            comparisons = []
            for instance in tqdm(instances, name, leave=False, disable=None):
                comparisons.append(compare(instance, folder))
                if each:
                    tqdm.write(detail(comparisons[-1]))
            click.echo("\n".join(summary(comparisons)))


if __name__ == "__main__":
    main()
