"""Make the paper's Table 1 again, ours beside theirs.

    VPSOLVER_DATA=... python -m benchmarks.table1

Each cell is a mean over ten instances, as "ours / the paper's". The paper's seconds are from Gurobi
5 on a machine of 2013. The exit status is 1 if any other value differs.
"""

import sys
from statistics import fmean

import vpsolver as vp
from benchmarks import data

_COLUMNS = ("csp_optimum", "binary_optimum", "binary_lp", "nodes", "arcs")


def measure(instance: vp.Instance) -> list[float]:
    """Return one instance's value in each column, and then the seconds of its solve."""
    result, plain = vp.solve(instance), vp.solve(instance.replace(binary=False))
    graph = vp.build_graph(instance)
    values = plain.objective, result.objective, vp.lp_bound(instance)
    return [*values, graph.num_nodes, graph.num_arcs, result.seconds]


def main() -> None:
    """Print the table."""
    instances = [case.instance for case in data.cases("bar-relaxation")]
    print("| class | items | CSP | 0-1 CSP | LP | nodes | arcs | seconds |")
    print("| --- " * 8 + "|")
    num_differences = 0
    for row in data.table(data.folder("bar-relaxation") / "paper-table.csv"):
        prefix = f"cl_{int(row['class']):02}_{int(row['items']):03}"
        group = [measure(instance) for instance in instances if instance.name.startswith(prefix)]
        *means, seconds = map(fmean, zip(*group, strict=True))
        pairs = list(zip(means, (float(row[column]) for column in _COLUMNS), strict=True))
        # The paper gives one decimal.
        num_differences += sum(abs(ours - theirs) > 0.05 + 1e-9 for ours, theirs in pairs)
        cells = [row["class"], row["items"], *(f"{ours:.1f} / {theirs}" for ours, theirs in pairs)]
        print("|", " | ".join([*cells, f"{seconds:.3f} / {row['paper_seconds']}"]), "|")
    print(f"\n{num_differences} values differ")
    sys.exit(num_differences > 0)


if __name__ == "__main__":
    main()
