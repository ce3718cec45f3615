"""Time `Model.solve` by branch-and-price against the integer program, with one row of the user's.

    VPSOLVER_DATA=... python -m benchmarks.rows [--every N]

The first paper instance of each group gets a bin that costs 4, a bin of four fifths its capacity
that costs 3, and the row "at most one small bin for every two large". Building the model counts in
both times, and a run that proves nothing counts as the whole time limit.
"""

from fractions import Fraction
from time import perf_counter

import click

import vpsolver as vp
from benchmarks import data


def with_small_bins(instance: vp.Instance) -> vp.Model:
    """Return the model with the second bin type and the row."""
    [capacity] = instance.bins[0].capacity
    bins = [vp.BinType(capacity, cost=4), vp.BinType(capacity * Fraction(4, 5), cost=3)]
    model = vp.build_model(instance.replace(bins=bins))
    model.add_constraint(model.bin_variables, [-1, 2], upper=0)
    return model


@click.command(help=__doc__)
@click.option("--time-limit", default=60.0, help="Seconds for each instance and method.")
@click.option("--every", default=1, help="Take the first instance of every so many.")
@click.option("--method", "methods", multiple=True, default=["auto", "arcflow"])
def main(time_limit, every, methods) -> None:
    """Run the benchmark."""
    instances = [case.instance for case in data.cases("bar-relaxation")[:: 10 * every]]
    totals, proved = dict.fromkeys(methods, 0.0), dict.fromkeys(methods, 0)
    with_small_bins(instances[0]).solve()
    for instance in instances:
        results, cells = [], []
        for method in methods:
            start = perf_counter()
            results.append(with_small_bins(instance).solve(method=method, time_limit=time_limit))
            closed = results[-1].status in ("optimal", "infeasible")
            seconds = perf_counter() - start if closed else time_limit
            totals[method] += seconds
            proved[method] += closed
            cells.append(f"{method} [{results[-1].bound}, {results[-1].objective}] {seconds:.2f} s")
        click.echo(f"{instance.name}: {', '.join(cells)}")
        costs = [result.objective for result in results if result.objective is not None]
        if any((result.bound or 0) > cost for result in results for cost in costs):
            raise click.ClickException(f"{instance.name}: the methods disagree")
    for method, total in totals.items():
        click.echo(
            f"{method}: {proved[method]} of {len(instances)} proved in {total:.2f} s, "
            f"ratio {total / totals[methods[0]]:.1f}"
        )


if __name__ == "__main__":
    main()
