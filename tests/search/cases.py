"""Instances that cheap phases do not settle, and a way to run one phase alone."""

import math
import random
from dataclasses import replace
from itertools import combinations

import vpsolver as vp
from vpsolver.methods.components import COMPONENTS, REQUIRED
from vpsolver.methods.least_cost import search_for_answer
from vpsolver.pipeline.parameters import Parameters
from vpsolver.pipeline.results import build_result
from vpsolver.search.branch_and_price import presolve
from vpsolver.search.heuristics.greedy import pack_apart
from vpsolver.search.interfaces import Heuristic, LowerBound
from vpsolver.search.master.stop_rules import UntilRounded
from vpsolver.search.state.scheduler import Phase, run
from vpsolver.search.state.search import open_search
from vpsolver.search.tree.reduced_root import branch, reduce_root
from vpsolver.solving import prepare


def only(*names):
    """Return the components without which the search is not exact, and these."""
    assert set(names) <= {component.name for component in COMPONENTS}
    return tuple(component for component in COMPONENTS if component.name in (*REQUIRED, *names))


def alone(instance, work, *, graph_budget=16, components=COMPONENTS, **tuned):
    """Solve by presolve and then one piece of work, whose findings are credited to "alone"."""

    def solve(incumbent, options):
        search = open_search(presolve(incumbent, options), options)
        if (packing := pack_apart(search.problem)) is not None:
            search.incumbent.offer(packing)
        run(search.incumbent, Phase("alone", work(search)))

    # Some phases never end by themselves, and a fault in one must not hang the tests.
    options, monitor = prepare(instance, graph_budget=graph_budget, time_limit=10)
    options = replace(options, components=components, parameters=Parameters(**tuned))
    answer = search_for_answer(instance, options, monitor, solve=solve)
    return build_result(instance, answer, monitor)


def mixed(seed):
    """An instance with a random mix of all elements, and bins that hold a few copies."""
    draw = random.Random(seed)
    dimensions, num_items = draw.choice([1, 1, 2, 3]), draw.randint(2, 6)
    rooms = [[draw.randint(6, 20) for _ in range(dimensions)] for _ in range(draw.randint(1, 3))]
    lightest, most_options = draw.randint(0, 3), draw.choice([1, 1, 2])

    def weights():
        share = draw.choice([1, 2, 2, 3])
        return [draw.randint(min(lightest, n // share), n // share) for n in draw.choice(rooms)]

    items = range(num_items)
    return vp.Instance(
        bins=[
            vp.BinType(room, draw.choice([0, 1, 2, 3, 5, 7]), draw.choice([None, None, 1, 2, 5]))
            for room in rooms
        ],
        options=[[weights() for _ in range(draw.randint(1, most_options))] for _ in items],
        demands=[draw.randint(1, 3) for _ in items],
        max_copies=[draw.choice([None, None, 1, 2]) for _ in items],
        conflicts=[draw.choices(items, k=2) for _ in range(draw.choice([0, 2, num_items]))],
    )


def colouring(num_vertices, edges):
    return vp.Instance(capacity=num_vertices, weights=[1] * num_vertices, conflicts=edges)


def mycielski(colours):
    """A graph without triangles that needs so many colours."""
    size, edges = 2, [(0, 1)]
    for _ in range(colours - 2):
        edges += [pair for i, j in edges for pair in ((i, size + j), (size + i, j))]
        edges += [(size + i, 2 * size) for i in range(size)]
        size = 2 * size + 1
    return colouring(size, edges)


def odd_cycles():
    """Two 5-cycles that exclude each other: 2.5 bins each as a relaxation, and 3 in whole bins."""
    cycles = [(start + i, start + (i + 1) % 5) for start in (0, 5) for i in range(5)]
    return colouring(10, cycles + [(i, j) for i in range(5) for j in range(5, 10)])


def rival_groups(**rules):
    """Two item types that exclude each other, each needing one and a half bins."""
    return vp.Instance(capacity=99, conflicts=[(0, 1)], **rules)


def planted(seed, num_bins, *, dimensions=1, cuts=3, capacity=1000, demand=1):
    """Full bins cut into parts, so that the optimum is `num_bins` times `demand`."""
    draw = random.Random(seed)

    def cut():
        sizes = [draw.randint(capacity // (cuts + 1), capacity // cuts) for _ in range(cuts - 1)]
        return draw.sample([*sizes, capacity - sum(sizes)], cuts)

    weights = [
        part
        for _ in range(num_bins)
        for part in zip(*(cut() for _ in range(dimensions)), strict=True)
    ]
    return vp.Instance(
        capacity=[capacity] * dimensions, weights=weights, demands=[demand] * len(weights)
    )


def hard_colouring():
    """A random graph whose gap stays open for far longer than any test runs."""
    draw = random.Random(0)
    return colouring(150, [pair for pair in combinations(range(150), 2) if draw.random() < 0.7])


GAPS = {
    "odd cycles": (odd_cycles(), 6),
    "Mycielski": (mycielski(4), 4),
    "copy limits": (rival_groups(weights=[1, 2], demands=[3, 3], max_copies=2), 4),
    "options": (rival_groups(options=[[34, 40], [35, 45]], demands=[3, 3]), 4),
    "costs": (
        vp.Instance(bins=[vp.BinType(10, 10), vp.BinType(6, 7)], weights=[5], demands=[3]),
        17,
    ),
    "stock": (
        odd_cycles().replace(bins=[vp.BinType(10, 2, available=5), vp.BinType(10, 9)]),
        19,
    ),
    "infeasible in whole bins": (odd_cycles().replace(bins=vp.BinType(10, available=5)), None),
}
"""Instances whose optimum, given beside them, exceeds the rounded-up relaxation."""


def tree(search):
    """The root and the tree, with no heuristic: every packing comes from a leaf."""
    search._components = [
        c for c in search._components if not isinstance(c, Heuristic | LowerBound)
    ]
    yield from search.relax_root(UntilRounded(), central=True)
    yield from reduce_root(search, math.inf)
    yield from branch(search)


def crowded(seed):
    """An instance whose relaxation is often fractional, and sometimes a whole bin too low."""
    draw = random.Random(seed)
    num_items, dims = draw.randint(5, 8), draw.choice([1, 1, 2])
    bins = [vp.BinType([30] * dims, draw.choice([7, 10]), draw.choice([None, None, None, 4]))]
    for _ in range(draw.choice([0, 0, 1, 2])):
        room = [draw.randint(18, 28) for _ in range(dims)]
        bins.append(vp.BinType(room, draw.randint(5, 9), draw.choice([None, 1, 2])))
    pairs = list(combinations(range(num_items), 2))
    return vp.Instance(
        bins=bins,
        weights=[[draw.randint(4, 17) for _ in range(dims)] for _ in range(num_items)],
        demands=[draw.choice([1, 1, 1, 2, 3]) for _ in range(num_items)],
        max_copies=draw.choice([None, 1, 2]),
        conflicts=draw.sample(pairs, int(len(pairs) * draw.choice([0, 0.2, 0.5]))),
    )
