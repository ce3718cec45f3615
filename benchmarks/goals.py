"""Measure the goals: few setups at the least rolls, and even loads on a fixed number of machines.

    VPSOLVER_DATA=... python -m benchmarks.goals setups makespan
    python -m benchmarks.goals fresh-setups machines

`setups` is the CUTGEN files, and `fresh-setups` new orders of the same 18 classes. Both allow any
surplus, as the published tables do. `machines` has 20 to 80, with 2 to 3 or 30 jobs each.
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import product
from math import inf
from random import Random
from statistics import mean

import vpsolver as vp
from benchmarks import data

_SECONDS = {"setups": 5, "fresh-setups": 5, "makespan": 30, "machines": 10}
_ROLL = 1000
_CLASSES = list(product([(10, 200), (10, 800), (200, 800)], (10, 20, 40), (10, 100)))
"""Gau and Wäscher's classes: the range of the lengths, their number, and their mean demand."""


def with_surplus(order: vp.Instance) -> vp.Instance:
    """Allow more copies of each length than any packing of the fewest rolls can hold."""
    return order.replace(optional=sum(order.demands) * _ROLL)


def cutgen(number: int, seed: int) -> vp.Instance:
    """Draw an order of one of the classes 1 to 18, by Gau and Wäscher's recipe."""
    (shortest, longest), num_lengths, mean_demand = _CLASSES[number - 1]
    random, total = Random(f"cutgen {number} {seed}"), num_lengths * mean_demand
    lengths = sorted((random.randint(shortest, longest) for _ in range(num_lengths)), reverse=True)
    shares = [random.random() for _ in lengths]
    demands = [max(1, round(share / sum(shares) * total)) for share in shares[:-1]]
    demands.append(max(1, total - sum(demands)))
    merged = dict.fromkeys(lengths, 0)
    for length, demand in zip(lengths, demands, strict=True):
        merged[length] += demand
    name = f"cutgen{number:02d} seed {seed}"
    return vp.Instance(_ROLL, list(merged), list(merged.values()), name=name)


def on_machines(times: list[int], num_machines: int, name: str) -> vp.Instance:
    """Return jobs for equal machines, each of which has the time for all of them."""
    return vp.Instance(bins=vp.BinType(sum(times), 1, num_machines), weights=times, name=name)


def machines(num_machines: int, jobs_each: float, seed: int) -> vp.Instance:
    """Draw jobs with times up to 1,000."""
    random = Random(f"machines {num_machines} {jobs_each} {seed}")
    times = [random.randint(1, 1000) for _ in range(round(num_machines * jobs_each))]
    return on_machines(times, num_machines, f"{num_machines} x {jobs_each} seed {seed}")


def cases(name: str, sample: int) -> Iterator[data.Case]:
    """Yield so many instances of each class, with the range of the makespan where it is known."""
    if name == "makespan":
        folder = data.folder("other-problems") / name
        for row in data.table(folder / "known.csv"):
            words = (folder / f"{row['name']}.txt").read_text().split()
            instance = on_machines(list(map(int, words[4:-1])), int(words[3]), row["name"])
            yield data.Case(instance, float(row["lower"] or 0), float(row["upper"] or inf))
        return
    if name == "machines":
        sizes = product((20, 40, 60, 80), (2, 2.5, 3, 30), range(sample))
        instances = (machines(*size) for size in sizes)
    elif name == "setups":
        files = sorted((data.folder("other-problems") / name).glob("cutgen*.txt"))
        instances = (with_surplus(vp.read(f)) for f in files if int(f.stem[-3:]) <= sample)
    else:
        instances = (with_surplus(cutgen(*key)) for key in product(range(1, 19), range(sample)))
    yield from (data.Case(instance, 0, inf) for instance in instances)


def run(name: str, sample: int, seconds: float) -> None:
    """Print a line for each instance of a set, and then its totals."""
    results, is_cutting = [], "setups" in name
    goals = ("cost", "patterns") if is_cutting else ("balance",)
    for instance, lower, upper in cases(name, sample):
        results.append(result := vp.solve(instance, goals=goals, time_limit=seconds))
        goal, scale = result.goals[goals[-1]], 1 if is_cutting else instance.capacity[0]
        value, bound = goal.value * scale, goal.bound * scale
        print(
            f"{instance.name:44.44} {result.status:8} bins {result.num_bins:5} "
            f"value {value!s:>6} bound {bound!s:>6} {result.seconds:6.2f} s",
            flush=True,
        )
        if value < lower or bound > upper:
            sys.exit(f"{instance.name}: this contradicts the known range {lower} to {upper}")
    summary = f"{name}: {sum(r.status == 'optimal' for r in results)} of {len(results)} proved"
    if is_cutting:
        summary += (
            f", the rolls of {sum(r.objective == r.bound for r in results)}; "
            f"mean rolls {mean(r.num_bins for r in results):.2f}, "
            f"mean patterns {mean(len(r.patterns) for r in results):.2f}"
        )
    print(f"{summary}; longest {max(r.seconds for r in results):.2f} s")


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="+", choices=list(_SECONDS))
    parser.add_argument("--sample", type=int, default=5, help="instances of each class")
    parser.add_argument("--time-limit", type=float, help="instead of each set's own")
    arguments = parser.parse_args()
    for name in arguments.sets:
        run(name, arguments.sample, arguments.time_limit or _SECONDS[name])


if __name__ == "__main__":
    main()
