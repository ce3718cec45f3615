"""Draw Dolan and Moré's performance profile from the output of `benchmarks.sets --peer`.

python -m benchmarks.performance_profile RUNS.jsonl PICTURE.svg
"""

import json
import math
import sys
from collections import defaultdict
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

_LABELS = {"ours": "vpsolver", "peer": "VPSolver with HiGHS"}


def main(runs: str, picture: str) -> None:
    """Draw the share of the instances that each solver proves within a factor of the quicker."""
    times = defaultdict(dict)
    for run in map(json.loads, Path(runs).read_text().splitlines()):
        times[run["set"], run["name"]][run["solver"]] = (
            run["seconds"] if run["proved"] else math.inf
        )
    both = [row for row in times.values() if len(row) == 2]
    figure = Figure(figsize=(6.4, 3.2), layout="constrained")
    axes = figure.subplots()
    ratios = {
        solver: sorted(row[solver] / min(row.values()) for row in both if row[solver] < math.inf)
        for solver in _LABELS
    }
    end = 2 * max(values[-1] for values in ratios.values())
    for solver, values in ratios.items():
        shares = [100 * k / len(both) for k in range(len(values) + 1)]
        axes.step([1, *values, end], [*shares, shares[-1]], where="post", label=_LABELS[solver])
    axes.set(
        xscale="log", xlim=(1, end), ylim=(0, 103), ylabel=f"% of {len(both)} instances proved"
    )
    axes.set_xlabel("time, as a multiple of the quicker solver's")
    axes.legend(loc="lower right")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "profile"}):
        figure.savefig(picture, metadata={"Date": None} if picture.endswith(".svg") else None)


if __name__ == "__main__":
    main(*sys.argv[1:])
