"""Graphs whose paths are packing patterns. Nothing here knows a solver or a file."""

from __future__ import annotations

from dataclasses import replace

from vpsolver.errors import InputError
from vpsolver.graph import paper
from vpsolver.graph.budget import DEFAULT_BUDGET, Budget
from vpsolver.graph.structure import Graph
from vpsolver.instance import Instance
from vpsolver.problem.problem import Problem
from vpsolver.support.compiling import load_kernels

__all__ = ["DEFAULT_BUDGET", "Graph", "build_graph", "paper"]


def build_graph(
    instance: Instance, step: int = 4, *, graph_budget: float = DEFAULT_BUDGET
) -> Graph:
    """Build the graph of one of the paper's four steps.

    Parameters
    ----------
    instance
        The instance. Item types without demand are left out.
    step
        1: the initial graph; 2: with levels; 3: after the main compression; 4: after the final
        one. Steps 3 and 4 are built directly, and are far quicker to build than the others.
    graph_budget
        The most memory to use, in MiB.

    Raises
    ------
    GraphTooLargeError
        If the graph would exceed its budget.

    Examples
    --------
    >>> build_graph(Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True))
    <Graph of step 4: 5 nodes, 9 arcs>
    """
    graph = build_within(instance._problem, step, Budget(graph_budget))
    return replace(graph, _instance=instance)


def check_step(step: int) -> None:
    """Refuse a step that the paper does not have."""
    if isinstance(step, bool) or step not in (1, 2, 3, 4):
        raise InputError(f"step is {step!r}, but must be 1, 2, 3 or 4")


def build_within(problem: Problem, step: int, budget: Budget) -> Graph:
    """Build the graph of one of the paper's four steps, within a budget of memory and time."""
    check_step(step)
    if step <= 2 and not problem.has_machine:
        graph = paper.first_step(problem, budget)
        return graph if step == 1 else paper.add_levels(graph, _budget=budget)
    load_kernels()
    # Importing the kernels imports Numba, which `import vpsolver` must not wait for.
    from vpsolver.graph import direct

    return direct.build(problem, step, budget)
