"""Time `vpsolver solve` with one job and with two, as whole commands.

    VPSOLVER_DATA=... python -m benchmarks.jobs

The batch is the paper's 500 instances and the bin-packing and conflicts sets, five times over.
"""

import json
import subprocess
import sys
from time import perf_counter

from benchmarks import data


def main() -> None:
    """Run the benchmark."""
    folders = map(data.folder, ["bin-packing", "conflicts", "bar-relaxation"] * 5)
    files = [path for home in folders for path in sorted(home.iterdir()) if path.suffix != ".csv"]
    seconds, answers = [], []
    for jobs in ("1", "2"):
        start = perf_counter()
        command = [sys.executable, "-m", "vpsolver", "solve", *files, "--json", "--jobs", jobs]
        lines = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()
        seconds.append(perf_counter() - start)
        answers.append([(r["name"], r["status"], r["objective"]) for r in map(json.loads, lines)])
        print(f"--jobs {jobs}: {len(lines)} instances in {seconds[-1]:.1f} s")
    print(f"ratio {seconds[0] / seconds[1]:.2f}")
    if answers[0] != answers[1]:
        sys.exit("the two runs disagree")


if __name__ == "__main__":
    main()
