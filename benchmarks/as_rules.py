"""State binary patterns and conflicts as rules, and compare them with the built-in forms.

    VPSOLVER_DATA=... python -m benchmarks.as_rules

It takes the first paper instance of each group, and the instances with conflicts that have at most
120 items. The exit status is 1 if two optima differ.
"""

from statistics import geometric_mean

import vpsolver as vp
from benchmarks import data


def binary_as_rule(instance: vp.Instance) -> vp.Instance:
    """The copies of a type come in a row, so the state is just the last item type."""
    rule = vp.Rule(-1, lambda last, item, option: None if item == last else item)
    return instance.replace(max_copies=None, binary=False, rule=rule)


def conflicts_as_rule(instance: vp.Instance) -> vp.Instance:
    """The state is the set of the later item types that conflict with those in the bin."""
    order = sorted(range(instance.num_items), key=instance.weights.__getitem__, reverse=True)
    places, rivals = {item: k for k, item in enumerate(order)}, [0] * instance.num_items
    for pair in instance.conflicts:
        for item, other in (pair, pair[::-1]):
            rivals[item] |= 1 << places[other]

    def add(barred, item, option):
        return None if barred >> places[item] & 1 else (barred | rivals[item]) & -1 << places[item]

    return instance.replace(conflicts=(), rule=vp.Rule(0, add, order=order))


def main() -> None:
    """Run the benchmark."""
    conflicts = [case for case in data.cases("conflicts") if case.instance.num_items <= 120]
    for restate, cases in (
        (binary_as_rule, data.cases("bar-relaxation")[::10]),
        (conflicts_as_rule, conflicts),
    ):
        ratios, seconds, agreed = [], [0.0, 0.0], 0
        for instance, _, _ in cases:
            forms = instance, restate(instance)
            results = [vp.solve(form, time_limit=60) for form in forms]
            if any(one.bound > other.objective for one, other in (results, results[::-1])):
                raise SystemExit(f"{instance.name}: the two forms disagree")
            agreed += all(result.status == "optimal" for result in results)
            seconds = [total + r.seconds for total, r in zip(seconds, results, strict=True)]
            built_in, ruled = map(vp.build_graph, forms)
            ratios.append(
                (ruled.num_nodes / built_in.num_nodes, ruled.num_arcs / built_in.num_arcs)
            )
        print(f"{restate.__name__}: the same optimum on {agreed} of {len(cases)}")
        print(f"  {seconds[1]:.2f} s, against {seconds[0]:.2f} s for the built-in form")
        for name, values in zip(("nodes", "arcs"), zip(*ratios, strict=True), strict=True):
            low, mean, high = min(values), geometric_mean(values), max(values)
            print(f"  {name}: {mean:.2f} times as many, from {low:.2f} to {high:.2f}")


if __name__ == "__main__":
    main()
