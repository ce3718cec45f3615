"""Solving an instance, and bounding it."""

import math
from collections import Counter
from collections.abc import Callable
from functools import cache
from importlib import import_module

from vpsolver.backends import BACKENDS, solve_model
from vpsolver.backends.model import Outcome, Settings
from vpsolver.clock import Clock, DeadlineError
from vpsolver.errors import InputError
from vpsolver.exact import to_count, to_exact
from vpsolver.graph import DEFAULT_BUDGET, Graph, build_within, check_step
from vpsolver.graph.budget import Budget
from vpsolver.instance import Instance
from vpsolver.kernels import load_kernels
from vpsolver.ledger import GapClosed, Ledger
from vpsolver.result import Progress, Result

METHODS = ("auto", "arcflow")


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    backend: str = "highs",
    time_limit: float | None = None,
    seed: int = 0,
    step: int = 4,
    graph_budget: float = DEFAULT_BUDGET,
    callback: Callable[[Progress], object] | None = None,
) -> Result:
    """Find a packing of least cost, and prove that it is.

    Parameters
    ----------
    instance
        What to pack.
    method
        ``"auto"`` is the fastest exact route. ``"arcflow"`` is the paper's method: one integer
        program over the graph of `step`.
    backend
        The solver of linear and integer programs.
    time_limit
        In seconds, for everything but loading the package's code. At the limit, or at Ctrl-C, the
        best packing and bound so far are returned.
    seed
        The same instance and seed give the same result, unless a limit cuts the search short.
    step
        The graph for ``"arcflow"``, from 1 to 4.
    graph_budget
        The most memory for building a graph, in MiB. Past it ``"arcflow"`` raises
        `GraphTooLargeError`, and ``"auto"`` goes on without a graph.
    callback
        Called at each new phase, packing or bound, and a few times a second in between. It may
        raise `KeyboardInterrupt` to end the search as Ctrl-C does.

    Returns
    -------
    Result
        Its packing has passed `verify`.
    """
    _check(instance, method, backend, step, graph_budget)
    seed = to_count(seed, "seed") % 2**31
    if time_limit is not None and time_limit != math.inf:
        time_limit = float(to_exact(time_limit, "time_limit"))
    warm_up()

    def search(ledger: Ledger) -> None:
        from vpsolver.search.route import exact_route

        if method == "auto":
            exact_route(ledger, backend, seed, graph_budget)
        else:
            with ledger.phase("graph"):
                graph = build_within(instance, step, Budget(graph_budget, ledger.clock))
            _solve_flow(ledger, graph, backend, seed)

    return _conclude(Ledger(instance, Clock(time_limit), callback), search)


def solve_graph(instance: Instance, graph: Graph) -> Result:
    """Solve the arc-flow model over a graph."""
    warm_up()
    return _conclude(
        Ledger(instance, Clock()), lambda ledger: _solve_flow(ledger, graph, "highs", 0)
    )


def lp_bound(
    instance: Instance,
    *,
    method: str = "auto",
    backend: str = "highs",
    step: int = 4,
    graph_budget: float = DEFAULT_BUDGET,
) -> float:
    """Return the value of the linear relaxation, or infinity if even that is infeasible.

    With ``method="auto"`` it is the relaxation over all patterns that hold no more copies than are
    in demand. The value is then proved in exact arithmetic and given to nine decimals, so that
    with whole costs its ceiling is a safe bound. With ``"arcflow"`` it is the solver's value for
    the graph of `step`: the same for binary patterns, and perhaps lower for others. The
    arguments are those of `solve`.

    Examples
    --------
    >>> round(lp_bound(Instance(capacity=2, weights=[1, 1, 1], binary=True)), 9)
    1.5
    """
    _check(instance, method, backend, step, graph_budget)
    warm_up()
    if not any(instance.demands):
        return 0.0
    if method == "auto":
        from vpsolver.search.route import linear_route

        return linear_route(instance, backend, graph_budget)
    return graph_lp_bound(instance, build_within(instance, step, Budget(graph_budget)))


def graph_lp_bound(instance: Instance, graph: Graph) -> float:
    """Return the value of the linear relaxation over a graph."""
    from vpsolver.formulations.arcflow import ArcFlow

    model = ArcFlow(instance._problem, graph, integer=False).model
    solution = solve_model(model, "highs", Settings(integer=False), Clock())
    if solution.outcome is Outcome.INFEASIBLE:
        return math.inf
    return solution.bound * float(instance._cost_unit)


@cache
def warm_up() -> None:
    """Load the code that a solve needs, which importing the package leaves out to stay quick."""
    load_kernels()
    import_module("vpsolver.search.route")
    import_module("vpsolver.backends.highs")


def _check(instance: Instance, method: str, backend: str, step: int, graph_budget: float) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not {instance!r:.60}: `read` makes one from a file"
        )
    for what, value, choices in (("method", method, METHODS), ("backend", backend, BACKENDS)):
        if value not in choices:
            raise InputError(f"{what} is {value!r}, but must be one of {', '.join(choices)}")
    check_step(step)
    Budget(graph_budget)


def _solve_flow(ledger: Ledger, graph: Graph, backend: str, seed: int) -> None:
    from vpsolver.formulations.arcflow import ArcFlow
    from vpsolver.formulations.solving import solve_formulation

    ledger.note_graph(graph)
    with ledger.phase("integer program"):
        solve_formulation(ledger, ArcFlow(ledger.problem, graph), backend, seed)


def _conclude(ledger: Ledger, search: Callable[[Ledger], None]) -> Result:
    """Run a search to its end, whichever end that is."""
    try:
        if not ledger.problem.demands.any():
            with ledger.phase("presolve"):
                ledger.offer(Counter())
        search(ledger)
    except (GapClosed, DeadlineError):
        pass
    except KeyboardInterrupt:
        return ledger.result(interrupted=True)
    return ledger.result()
