"""A second checker of proofs, straight from docs/proof-format.md, over every pattern."""

from collections import Counter
from fractions import Fraction
from functools import cache
from math import inf

from vpsolver.checker.parts import parts_to_prove
from vpsolver.validation import brute_force


class _FaultError(Exception):
    pass


def _require(condition):
    if not condition:
        raise _FaultError


def shown(instance, proof):
    """Return the bound that a proof with the right keys and types shows, or None."""
    total, parts = parts_of(instance)
    try:
        _require(len(parts) == len(proof["parts"]))
        for part, tree in zip(parts, proof["parts"], strict=True):
            _require(min(tree["unit"]) > 0)
            _check(instance, *part, Fraction(*tree["unit"]), tree["bound"], tree["steps"])
            total += inf if tree["bound"] is None else tree["bound"] * Fraction(*tree["unit"])
    except _FaultError:
        return None
    return total


@cache
def parts_of(instance):
    """Return the constant, and for each part its copies, kinds' limits and costs, and patterns."""
    constant, parts = parts_to_prove(instance)
    fillings, found = brute_force.valid_patterns(instance), []
    for part in parts:
        total, kinds, patterns = sum(part.copies.values()), {}, []
        for kind in part.bin_types:
            kinds[kind] = (
                min(instance.bins[kind].available or total, total),
                instance.bins[kind].cost,
            )
        for filling in fillings:
            held = Counter(item for item, _ in filling.copies)
            if filling.bin_type in kinds and held and held <= Counter(part.copies):
                cost = brute_force._cost(instance, filling)
                patterns.append((filling.bin_type, Counter(filling.copies), held, cost))
        for item, copies in part.copies.items():
            if (optional := copies - instance.demands[item]) > 0:
                kind = len(instance.bins) + item
                kinds[kind] = optional, instance.penalties[item]
                patterns.append((kind, Counter(), Counter([item]), instance.penalties[item]))
        found.append((part.copies, kinds, patterns))
    return constant, found


def _check(instance, copies, kinds, patterns, unit, bound, steps):
    rule, num_kinds = instance.rule, len(instance.bins) + instance.num_items
    has_costs = rule is not None and bool(rule.cost or rule.add_cost)
    costs = [Fraction(cost) / unit for *_, cost in patterns]
    _require(all(cost.denominator == 1 for cost in costs))
    costs, top = [*map(int, costs)], inf if bound is None else bound - 1
    if not has_costs:
        _require(all(cost % unit == 0 for _, cost in kinds.values()))
        top = min(top, sum(limit * (cost // unit) for limit, cost in kinds.values()))
    # A row is its entries, the sign of its dual, its side, and whether a cut may use it.
    rows = [
        ([p[2][i] for p in patterns], 0, copies.get(i, 0), True) for i in range(instance.num_items)
    ]
    rows += [
        ([int(p[0] == k) for p in patterns], -1, kinds.get(k, [0])[0], True)
        for k in range(num_kinds)
    ]
    waiting = [(rows, range(len(patterns)), False)]
    for step in steps:
        _require(waiting)
        rows, possible, is_listed = waiting.pop()
        if step["step"] == "branch":
            _require(all(0 <= kind < num_kinds for kind in step["kinds"]))
            for item, option, number in step["copies"]:
                _require(0 <= item < instance.num_items and number > 0)
                _require(0 <= option < len(instance.options[item]))
            entries = [
                int(p[0] in step["kinds"] and all(p[1][i, o] >= n for i, o, n in step["copies"]))
                for p in patterns
            ]
            for sign, side in ((1, step["most"] + 1), (-1, step["most"])):
                row = entries, sign, side, not step["copies"]
                waiting.append(([*rows, row], possible, is_listed))
            continue
        _require(all(0 <= number < len(rows) for number in step["rows"]))
        is_cut = step["step"] == "cut"
        terms = [
            *zip(
                [rows[k] for k in step["rows"]], step["weights" if is_cut else "duals"], strict=True
            )
        ]
        _require(all(row[1] * (-y if is_cut else y) >= 0 for row, y in terms))
        sums = [sum(y * row[0][p] for row, y in terms) for p in range(len(patterns))]
        side = sum(y * row[2] for row, y in terms)
        if is_cut:
            divisor = step["divisor"]
            _require(is_listed and divisor > 1 and all(row[3] for row, _ in terms))
            row = [entry // divisor for entry in sums], -1, side // divisor, False
            waiting.append(([*rows, row], possible, True))
            continue
        scale = step["scale"]
        _require(scale == 0 or (scale > 0 and top < inf))
        gap = (scale and scale * top) - side
        losses = {p: scale * costs[p] - sums[p] for p in possible}
        _require(min(losses.values(), default=0) >= 0)
        if step["step"] == "leaf":
            _require(gap < 0)
        else:
            waiting.append((rows, [p for p in possible if losses[p] <= gap], True))
    _require(not waiting)
