"""Measure time and memory at ten times the items, the capacity and the demand.

    python -m benchmarks.growth

The base is 100 item types with binary patterns, a capacity of 1,000, sizes from 5% to 50% of it and
demands up to 100. Each row is the median of three seeds. Each run has a process of its own, whose
peak memory includes Python and its libraries.
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from statistics import median
from time import perf_counter

import numpy as np

import vpsolver as vp

_LIMIT = 20
_ROWS = {
    "base": (100, 1000, 100),
    "10 times the items": (1000, 1000, 100),
    "10 times the capacity": (100, 10_000, 100),
    "10 times the demand": (100, 1000, 1000),
}


def measure(call: str, shape: tuple[int, int, int], seed: int) -> tuple[float, float, int]:
    """Return the seconds, the peak MiB, and the number of arcs or whether the optimum is proved."""
    num_items, capacity, demand = shape
    random = np.random.default_rng(seed)
    weights = (random.uniform(0.05, 0.5, num_items) * capacity).astype(int)
    instance = vp.Instance(
        capacity, weights, random.integers(1, demand + 1, num_items), binary=True
    )
    vp.solve(vp.Instance(1, [1]))
    start = perf_counter()
    if call == "graph":
        outcome = vp.build_graph(instance).num_arcs
    else:
        outcome = vp.solve(instance, time_limit=_LIMIT).status == "optimal"
    return (
        perf_counter() - start,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        outcome,
    )


def main() -> None:
    """Print the table."""
    print("| instance | proved | solve, s | MiB | arcs | `build_graph`, s | MiB |")
    print("| --- " * 7 + "|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for name, shape in _ROWS.items():
            cells = [name]
            for call in ("solve", "graph"):
                runs = [pool.submit(measure, call, shape, seed).result() for seed in range(3)]
                seconds, memory, outcomes = zip(*runs, strict=True)
                cells.append(
                    f"{median(outcomes):,}" if call == "graph" else f"{sum(outcomes)} of 3"
                )
                cells += [f"{median(seconds):.3f}", f"{median(memory):.0f}"]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
