"""Time the plan to print at 200, 300 and 2,000 patterns: ``python benchmarks/printing.py``.

The packings are made up, so nothing is solved. With another version of the package first on
``PYTHONPATH``, the same script times that version.
"""

import argparse
import random
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import vpsolver as vp

CAPACITY, KERF = 6000, 3
NUM_PROFILES = 8


def solved(num_patterns: int) -> tuple[vp.Instance, vp.Result]:
    """Return a seeded order of steel and a packing of it, in which no two patterns share a part."""
    rng = random.Random(num_patterns)
    lengths, demands, profiles, patterns = [], [], [], []
    for _ in range(num_patterns):
        count, profile = rng.randint(1, 5), rng.randrange(NUM_PROFILES)
        room, items = CAPACITY, []
        while (length := rng.randint(100, 2000)) <= room:
            copies = min(rng.randint(1, 2), room // (length + KERF)) or 1
            room -= copies * (length + KERF)
            items += [len(lengths)] * copies
            lengths.append(length)
            demands.append(count * copies)
            profiles.append(f"IPE {100 + 20 * profile}")
        patterns.append(vp.Pattern(count, 0, tuple(items), (0,) * len(items)))
    names = [f"B{item}" for item in range(len(lengths))]
    instance = vp.Instance(
        CAPACITY, lengths, demands, kerf=KERF, names=names, classes=profiles, max_classes=1
    )
    num_bins = sum(pattern.count for pattern in patterns)
    return instance, vp.Result(vp.Status.FEASIBLE, num_bins, 0, tuple(patterns))


def seconds_to_print(num_patterns: int) -> float:
    """Return the processor time of one `write_plan`, including the import of matplotlib."""
    instance, result = solved(num_patterns)
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        vp.write_plan(instance, result, Path(folder, "plan.pdf"))
        return time.process_time() - start


def main() -> None:
    """Print the median time at each size. Each run has a new process, as a command has."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[200, 300, 2000], metavar="PATTERNS")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    print(Path(vp.__file__).parent)
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for size in arguments.sizes:
            seconds = statistics.median(pool.map(seconds_to_print, [size] * arguments.runs))
            print(f"{size:6} patterns {seconds:7.2f} s", flush=True)


if __name__ == "__main__":
    main()
