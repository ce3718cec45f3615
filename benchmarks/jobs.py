"""Time `vpsolver solve` with one job and with two, as whole commands.

    VPSOLVER_DATA=... python -m benchmarks.jobs

The hard batch is bin-packing-hard, twice over. The easy one is the paper's 500 instances and the
bin-packing and conflicts sets, five times over: most take milliseconds, so handing them out shows.
"""

import json
import subprocess
import sys
from time import perf_counter

from benchmarks import data

_BATCHES = {
    "hard": ["bin-packing-hard"] * 2,
    "easy": ["bin-packing", "conflicts", "bar-relaxation"] * 5,
}


def run(sets: list[str], jobs: int) -> tuple[float, list[tuple]]:
    """Return the seconds that the command takes, and its answers."""
    folders = map(data.folder, sets)
    files = [path for home in folders for path in sorted(home.iterdir()) if path.suffix != ".csv"]
    command = [sys.executable, "-m", "vpsolver", "solve", *files, "--json", "--jobs", str(jobs)]
    start = perf_counter()
    lines = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    seconds = perf_counter() - start
    return seconds, [(r["name"], r["status"], r["objective"]) for r in map(json.loads, lines)]


def main() -> None:
    """Run the benchmark."""
    for name, sets in _BATCHES.items():
        (one, answers), (two, others) = run(sets, 1), run(sets, 2)
        if answers != others:
            sys.exit(f"the two runs of the {name} batch disagree")
        print(
            f"{name}: {len(answers)} instances, one job {one:.1f} s, two jobs {two:.1f} s, "
            f"ratio {one / two:.2f}"
        )


if __name__ == "__main__":
    main()
