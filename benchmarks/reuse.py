"""Time a `Resolver` against fresh calls, on the first paper instance of each group.

    VPSOLVER_DATA=... python -m benchmarks.reuse

Each instance gets a run of 20 sets of demands. As in a branching search, each differs from the one
before in a tenth of the item types. Making the resolver counts in its time.
"""

import math
from time import perf_counter

import numpy as np

import vpsolver as vp
from benchmarks import data

_RUN = 20


def demand_run(instance: vp.Instance, random: np.random.Generator) -> list[list[int]]:
    """Return sets of demands, each a little different from the last."""
    demands, run = np.array(instance.demands), []
    for _ in range(_RUN):
        changed = random.choice(len(demands), len(demands) // 10, replace=False)
        demands[changed] = random.integers(0, max(instance.demands) + 1, len(changed))
        run.append(demands.tolist())
    return run


def main() -> None:
    """Run the benchmark."""
    instances = [case.instance for case in data.cases("bar-relaxation")[::10]]
    vp.solve(instances[0])
    for call in ("lp_bound", "solve"):
        random = np.random.default_rng(0)
        fresh = kept = 0.0
        for instance in instances:
            run = demand_run(instance, random)
            start = perf_counter()
            first = [getattr(vp, call)(instance.replace(demands=demands)) for demands in run]
            middle = perf_counter()
            again = list(map(getattr(vp.Resolver(instance), call), run))
            fresh, kept = fresh + middle - start, kept + perf_counter() - middle
            for pair in zip(first, again, strict=True):
                if not math.isclose(*(getattr(value, "objective", value) for value in pair)):
                    raise SystemExit(f"{instance.name}: the two ways disagree")
        fresh, kept = (1000 * total / (_RUN * len(instances)) for total in (fresh, kept))
        print(f"{call}: fresh {fresh:.2f} ms, kept {kept:.2f} ms, ratio {fresh / kept:.1f}")


if __name__ == "__main__":
    main()
