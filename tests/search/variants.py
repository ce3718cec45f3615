"""Random rules and rows, and the optimum under them by trying every packing."""

import random
from collections import Counter
from fractions import Fraction
from functools import cache

import vpsolver as vp
from tests.search.cases import crowded, mixed
from vpsolver.validation import brute_force


def small(seed):
    """An instance with few copies, and at times with optional ones, classes or a kerf."""
    draw = random.Random(seed)
    instance = crowded(seed) if seed % 3 == 0 else mixed(seed)
    items = range(instance.num_items)
    instance = instance.replace(demands=[draw.choice([0, 1, 1, 1, 2, 2]) for _ in items])
    if draw.random() < 0.4:
        optional = [draw.choice([0, 0, 1]) for _ in items]
        instance = instance.replace(
            optional=optional, penalties=[draw.randint(0, 6) for _ in items]
        )
    if draw.random() < 0.2:
        classes = [draw.choice([None, "a", "b", "c"]) for _ in items]
        instance = instance.replace(classes=classes, max_classes=draw.randint(1, 2))
    return instance


def with_rule(instance, seed):
    """Add a rule of random tables, which depends on the order only if it declares one."""
    draw = random.Random(seed)
    size, ordered = draw.randint(1, 5), draw.random() < 0.5
    steps = [[draw.randrange(size) for _ in options] for options in instance.options]
    factors = [draw.randint(0, 2) if ordered else 1 for _ in steps]
    barred = {(draw.randrange(size), item) for item in range(len(steps)) if draw.random() < 0.3}
    accepted = [[draw.random() < 0.8 for _ in instance.bins] for _ in range(size)]
    prices = draw.choice([None, [0, 1, 2], [-1], [-9, -3, 0, 2], [Fraction(-1, 3), Fraction(5, 2)]])
    costs = [[draw.choice(prices or [0]) for _ in instance.bins] for _ in range(size)]

    def add(state, item, option):
        if ordered and (state, item) in barred:
            return None
        return (state * factors[item] + steps[item][option]) % size

    rule = vp.Rule(
        0,
        add,
        lambda state, kind: accepted[state][kind],
        prices and (lambda state, kind: costs[state][kind]),
        draw.sample(range(len(steps)), len(steps)) if ordered else None,
    )
    return instance.replace(rule=rule)


def costed_patterns(instance):
    """Return the cost of each allowed pattern."""
    costs, rule = {}, instance.rule or vp.Rule(0, lambda *_: 0)
    order = rule.order or range(instance.num_items)
    for filling in brute_force.valid_patterns(instance.replace(rule=None)):
        state, kind = rule.start, filling.bin_type
        for copy in sorted(filling.copies, key=lambda copy: order.index(copy[0])):
            state = None if state is None else rule.add(state, *copy)
        if state is not None and (rule.accepts is None or rule.accepts(state, kind)):
            costs[filling] = instance.bins[kind].cost + (rule.cost(state, kind) if rule.cost else 0)
    return costs


def draw_sum(instance, draw, choices):
    """Return coefficients on some bin types, options and counts of copies left out."""
    keys = [("bins", kind) for kind in range(len(instance.bins))] * 2
    keys += [("piece", i, k) for i, sizes in enumerate(instance.options) for k in range(len(sizes))]
    keys += [("left", item) for item, count in enumerate(instance.optional) if count]
    return {key: draw.choice(choices) for key in draw.sample(keys, draw.randint(1, 3))}


def in_model(model, terms):
    """Return the variables and coefficients of such a sum."""
    variables = {
        "bins": lambda kind: model.bin_variables[[kind]],
        "piece": model.item_variables,
        "left": model.left_out_variables,
    }
    pairs = [(int(v), n) for (name, *key), n in terms.items() for v in variables[name](*key)]
    return [variable for variable, _ in pairs], [number for _, number in pairs]


def best_packing(instance, objective=None, rows=()):
    """Return the optimum, where each row is a sum with its two bounds; ``None`` without one."""
    stocks = [
        ({("bins", kind): 1}, 0, bin_type.available)
        for kind, bin_type in enumerate(instance.bins)
        if bin_type.available is not None
    ]
    stocks += [({("left", i): 1}, 0, n) for i, n in enumerate(instance.optional) if n]
    rows, moves = [*rows, *stocks], []

    def note(keys, items, cost):
        sums = [sum(terms.get(key, 0) for key in keys) for terms, _, _ in rows]
        own = cost if objective is None else sum(objective.get(key, 0) for key in keys)
        moves.append((Counter(items), own, sums))

    for (kind, copies), cost in costed_patterns(instance).items():
        note([("bins", kind), *(("piece", *copy) for copy in copies)], [i for i, _ in copies], cost)
    for item, count in enumerate(instance.optional):
        if count:
            note([("left", item)], [item], instance.penalties[item])

    @cache
    def ways(left):
        if not any(left):
            return {(0,) * len(rows): 0}
        first, found = next(item for item, count in enumerate(left) if count), {}
        for items, cost, sums in moves:
            if items[first] and all(left[item] >= count for item, count in items.items()):
                rest = tuple(count - items[item] for item, count in enumerate(left))
                for totals, paid in ways(rest).items():
                    key = tuple(map(sum, zip(totals, sums, strict=True)))
                    found[key] = min(found.get(key, paid + cost), paid + cost)
        return found

    copies = tuple(map(sum, zip(instance.demands, instance.optional, strict=True)))
    return min(
        (
            cost
            for totals, cost in ways(copies).items()
            if all(low <= n <= high for n, (_, low, high) in zip(totals, rows, strict=True))
        ),
        default=None,
    )
