"""Rules with everything in the state, as a new user writes them, beside an annealing for each.

    python -m benchmarks.large_states [VARIANT...] [--time-limit 20] [--seed 0]

Each has 150 items, of which 4 or 5 fill a bin. The annealing knows the variant: it measures by how
much a bin is wrong, and lowers the number of bins whenever none is.
"""

import math
import time
from collections.abc import Callable
from functools import reduce
from random import Random
from typing import NamedTuple

import click

import vpsolver as vp

_SIZE, _ROOM = 150, 10_000


class Variant(NamedTuple):
    """An instance, and for the annealing a bin's cost and its excess in about shares of a bin."""

    instance: vp.Instance
    judge: Callable[[list[int]], tuple[float, float]]


def variants(seed: int) -> dict[str, Variant]:
    """Return the six rules."""
    draw = Random(seed)
    weights = [draw.randint(1200, 3200) for _ in range(_SIZE)]
    times, colours = ([draw.randint(1, top) for _ in weights] for top in (100, 40))
    variances = [draw.randint(50, 400) ** 2 for _ in weights]
    bears = [draw.randint(7000, 13_000) for _ in weights]
    tools = [frozenset(draw.sample(range(60), draw.randint(4, 9))) for _ in weights]

    def tariff(load):
        return 50 + math.isqrt(4 * load) + max(0, load - 9000) // 10

    def risk(state):
        return state[0] + 1.645 * math.sqrt(state[1]) - _ROOM

    def plus(state, item):
        return state[0] + weights[item], state[1] + variances[item]

    def weaker(state, item):
        return state[0] + weights[item], min(state[1], bears[item])

    def variant(start, step, excess=None, cost=None, room=_ROOM, price=1, **promise):
        def add(state, item, option):
            state = step(state, item)
            return state if excess is None or excess(state) <= 0 else None

        def judge(items):
            state, load = reduce(step, items, start), sum(weights[item] for item in items)
            wrong = max(0, load - room) / _ROOM + (max(0, excess(state)) if excess else 0)
            return bool(items) * (price + (cost(state) if cost else 0)), wrong

        rule = vp.Rule(start, add, cost=cost and (lambda state, _: cost(state)), **promise)
        return Variant(vp.Instance(bins=vp.BinType(room, price), weights=weights, rule=rule), judge)

    none = frozenset()
    return {
        "batches": variant(0, lambda most, item: max(most, times[item]), cost=int, price=0),
        "load": variant(0, lambda load, item: load + weights[item], cost=tariff, price=0),
        "chance": variant((0, 0), plus, lambda state: risk(state) / _ROOM),
        "fragility": variant((0, 13_000), weaker, lambda s: (s[0] - s[1]) / _ROOM, room=13_000),
        "tools": variant(none, lambda held, item: held | tools[item], lambda s: (len(s) - 24) / 24),
        "colours": variant(
            none, lambda s, item: s | {colours[item]}, None, len, price=3, monotone=True
        ),
    }


def anneal(judge: Callable, seconds: float, draw: Random) -> float:
    """Return the least cost that annealing finds, with a fixed number of bins at a time."""
    bins, start, best = [[item] for item in range(_SIZE)], time.process_time(), math.inf
    scores = list(map(judge, bins))
    usual, wrong = sum(cost for cost, _ in scores) / _SIZE, 0
    while (spent := (time.process_time() - start) / seconds) < 1:
        heat = 0.02 * 0.02 ** (4 * spent % 1)
        for _ in range(300):
            a, b = draw.sample(range(len(bins)), 2)
            first, second = bins[a].copy(), bins[b].copy()
            for source, target in ((first, second), (second, first))[: draw.randint(1, 2)]:
                if source:
                    target.insert(0, source.pop(draw.randrange(len(source))))
            new, old = (judge(first), judge(second)), (scores[a], scores[b])
            cost, excess = (new[0][k] + new[1][k] - old[0][k] - old[1][k] for k in (0, 1))
            if 0.15 * cost / usual * (usual > 1) + excess < -heat * math.log(1 - draw.random()):
                bins[a], bins[b], (scores[a], scores[b]) = first, second, new
                wrong += sum(s[1] > 0 for s in new) - sum(s[1] > 0 for s in old)
                if not wrong:
                    best = min(best, sum(cost for cost, _ in scores))
        used = [held for held in bins if held]
        if not wrong and (all(cost in (0, 1) for cost, _ in scores) or spent < 0.1):
            for item in used.pop(min(range(len(used)), key=lambda k: len(used[k]))):
                draw.choice(used).append(item)
        bins, scores = used, list(map(judge, used))
        wrong = sum(excess > 0 for _, excess in scores)
    return best


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(variants(0))))
@click.option("--time-limit", default=20.0, help="Seconds for each rule and solver.")
@click.option("--seed", default=0, help="The seed of the instances.")
def main(names, time_limit, seed) -> None:
    """Run the benchmark."""
    for name in names or variants(seed):
        instance, judge = variants(seed)[name]
        result = vp.solve(instance, time_limit=time_limit)
        line = f"{name}: {result.objective}, bound {result.bound}, {result.seconds:.1f} s"
        if name not in ("batches", "load"):
            line += f"; annealing {anneal(judge, time_limit, Random(seed))}"
        click.echo(line)


if __name__ == "__main__":
    main()
