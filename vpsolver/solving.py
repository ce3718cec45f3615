"""Solving an instance, and bounding it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, KeysView, Mapping, Set
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any

from vpsolver.backends import Backend
from vpsolver.errors import InputError
from vpsolver.graph import DEFAULT_BUDGET, check_step
from vpsolver.graph.budget import Budget
from vpsolver.instance import Instance
from vpsolver.pipeline.monitor import Callback, Monitor
from vpsolver.pipeline.options import SolveOptions
from vpsolver.pipeline.parameters import Parameters
from vpsolver.pipeline.results import build_result
from vpsolver.pipeline.start import Start, start_packing
from vpsolver.problem.features import Component
from vpsolver.result import GOAL_SIGNS, Progress, Result
from vpsolver.support.clock import Clock
from vpsolver.support.compiling import load_kernels
from vpsolver.support.exact import Exact, Number, to_count, to_exact

METHODS = ("auto", "arcflow", "gilmore-gomory", "assignment")
_MAX_THREADS = 1024


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    backend: str = "highs",
    time_limit: float | None = None,
    seed: int = 0,
    step: int = 4,
    graph_budget: float = DEFAULT_BUDGET,
    solver_options: Mapping[str, Any] | None = None,
    callback: Callable[[Progress], object] | None = None,
    threads: int = 1,
    start: Start | None = None,
    gap: Number | None = None,
    proof: bool = False,
    goals: Iterable[str] | None = None,
) -> Result:
    """Find a packing of least cost, and prove that it is.

    Parameters
    ----------
    instance
        What to pack.
    method
        ``"auto"`` is branch-and-price with heuristics, and the fastest. ``"arcflow"`` is the
        paper's method: one integer program over the graph of `step`. ``"gilmore-gomory"`` is plain
        branch-and-price without a graph, and ``"assignment"`` is Kantorovich's model, which
        refuses a `Rule`. Under a rule, branch-and-price builds the rule's graph if that is small,
        and otherwise asks the rule for patterns as it needs them.
    backend
        The solver of linear and integer programs: ``"highs"``, ``"gurobi"``, ``"scipy"`` or
        ``"cvxpy"``.
    time_limit
        In seconds, for everything but loading the package's code. At the limit, or at Ctrl-C, the
        best packing and bound so far are returned.
    seed
        The same instance and seed give the same result, unless a limit cuts the search short.
    step
        The graph for ``"arcflow"``, from 1 to 4.
    graph_budget
        The most memory for building a graph, in MiB. Past it ``"arcflow"`` raises
        `GraphTooLargeError`, and branch-and-price goes on without a graph. If a rule has costs
        and is not `monotone`, that may leave it without a bound.
    solver_options
        The back end's own options, passed on as they are. For CVXPY, ``"solver"`` names one.
    callback
        Called at each new phase, packing or bound, and a few times a second in between. It may
        raise `KeyboardInterrupt` to end the search as Ctrl-C does.
    threads
        The most threads to work on. With several, the optimum is the same, but which best packing
        is returned may differ from run to run.
    start
        A packing to improve: an earlier result, or its patterns. The result is never worse. One
        that is no packing of this instance raises `InputError`.
    gap
        Stop once the result's `gap` is at most this, as 0.01 for 1%. The status is then
        ``feasible``, unless the optimum happens to be proved.
    proof
        Record a proof of the whole bound, which `certify` checks with no solver.
    goals
        Some of ``"cost"``, ``"patterns"``, ``"balance"``, ``"offcut"`` and ``"packed"``, in order.
        Each is optimised among the packings that are best for those before it, and the result's
        `goals` has its value and bound. `gap` applies to each, and `start` is compared by them.

    Returns
    -------
    Result
        Its packing has passed `verify`.
    """
    goal_names = check_goals(goals)
    options, monitor = prepare(
        instance,
        method=method,
        backend=backend,
        time_limit=time_limit,
        seed=seed,
        step=step,
        graph_budget=graph_budget,
        solver_options=solver_options,
        callback=callback,
        threads=threads,
        gap=gap,
        proof=proof,
    )
    return _run_pipeline(instance, options, monitor, start, goal_names)


def solve_with(
    instance: Instance,
    components: Iterable[Component] | None = None,
    parameters: Parameters | None = None,
    *,
    start: Start | None = None,
    goals: Iterable[str] | None = None,
    **arguments: Any,
) -> Result:
    """Solve with other components or tuned limits than `solve` has, to test or measure one.

    The other arguments are those of `solve`. This function is for work on the package itself, and
    may change in any release.
    """
    options, monitor = prepare(instance, **arguments)
    if components is not None:
        options = replace(options, components=tuple(components))
    if parameters is not None:
        options = replace(options, parameters=parameters)
    return _run_pipeline(instance, options, monitor, start, check_goals(goals))


def _run_pipeline(
    instance: Instance,
    options: SolveOptions,
    monitor: Monitor,
    start: Start | None,
    goal_names: list[str] | None,
) -> Result:
    from vpsolver.goals.loop import optimise_goals
    from vpsolver.methods.least_cost import minimise_cost

    first = None if start is None else start_packing(instance, start)
    if goal_names is None:
        answer = minimise_cost(instance, options, monitor, first)
    else:
        answer = optimise_goals(instance, goal_names, options, monitor, first)
    return build_result(instance, answer, monitor)


def lp_bound(
    instance: Instance,
    *,
    method: str = "auto",
    backend: str = "highs",
    time_limit: float | None = None,
    step: int = 4,
    graph_budget: float = DEFAULT_BUDGET,
    solver_options: Mapping[str, Any] | None = None,
) -> float:
    """Return the value of the linear relaxation, or infinity if even that is infeasible.

    With ``"auto"`` and ``"gilmore-gomory"`` it is the relaxation over all patterns that hold no
    more copies than there are. Otherwise it is that of the method's model. For ``"arcflow"`` that
    is the same with binary patterns, and may be lower without. The value is proved from the
    solver's duals and rounded down to nine decimals, so it is never above the exact one. The
    arguments are those of `solve`.

    Raises
    ------
    TimeoutError
        At the time limit.

    Examples
    --------
    >>> round(lp_bound(Instance(capacity=2, weights=[1, 1, 1], binary=True)), 9)
    1.5
    """
    options, monitor = prepare(
        instance,
        method=method,
        backend=backend,
        time_limit=time_limit,
        step=step,
        graph_budget=graph_budget,
        solver_options=solver_options,
    )
    from vpsolver.methods.registry import relax_problem

    return relax_problem(instance._problem, options, monitor)


@cache
def warm_up() -> None:
    """Load the code that a solve needs, which importing the package leaves out to stay quick."""
    load_kernels()
    import_module("vpsolver.goals.loop")
    import_module("vpsolver.methods.model_solver")
    Backend()


def check_goals(goals: Iterable[str] | None) -> list[str] | None:
    """Return the names of some goals in order, or refuse them. One text may list several."""
    if goals is None:
        return None
    if isinstance(goals, str):
        goals = [name.strip() for name in goals.split(",")]
    is_unordered = isinstance(goals, Set) and not isinstance(goals, KeysView)
    if is_unordered or not isinstance(goals, Iterable):
        raise InputError(f"goals must be a list of names, in order, not {goals!r:.60}")
    names, known = list(goals), ", ".join(GOAL_SIGNS)
    if not names:
        raise InputError(f"goals is empty: give some of {known}")
    for place, name in enumerate(names):
        if not isinstance(name, str) or name not in GOAL_SIGNS:
            raise InputError(f"the goal {name!r:.60} is not one of {known}")
        if name in names[:place]:
            raise InputError(f"the goal {name!r} is given twice")
    return list(map(str, names))


def prepare(
    instance: Instance,
    *,
    method: str = "auto",
    backend: str = "highs",
    time_limit: float | None = None,
    seed: int = 0,
    step: int = 4,
    graph_budget: float = DEFAULT_BUDGET,
    solver_options: Mapping[str, Any] | None = None,
    callback: Callback | None = None,
    threads: int = 1,
    gap: Number | None = None,
    proof: bool = False,
) -> tuple[SolveOptions, Monitor]:
    """Begin a public call: check the arguments of `solve`, load the code, and start the clock."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not {instance!r:.60}: `read` makes one from a file"
        )
    if method not in METHODS:
        raise InputError(f"method is {method!r}, but must be one of {', '.join(METHODS)}")
    check_step(step)
    # Bad limits are refused before anything is compiled.
    budget = Budget(graph_budget, Clock(time_limit))
    options = SolveOptions(
        backend=Backend(backend, solver_options or {}, _check_threads(threads)),
        components=(),
        method=method,
        seed=to_count(seed, "seed") % 2**31,
        step=step,
        graph_budget=budget.mebibytes,
        gap=_check_gap(gap),
        proof=proof,
    )
    warm_up()
    from vpsolver.methods.components import COMPONENTS

    return replace(options, components=COMPONENTS), Monitor(Clock(time_limit), callback)


def _check_threads(threads: int) -> int:
    threads = to_count(threads, "threads")
    if not 1 <= threads <= _MAX_THREADS:
        raise InputError(f"threads is {threads}, but must be from 1 to {_MAX_THREADS}")
    return threads


def _check_gap(gap: Number | None) -> Exact:
    share = 0 if gap is None else to_exact(gap, "gap")
    if share > 1:
        raise InputError(f"gap is {gap}, but must be a share from 0 to 1, as 0.01 is for 1%")
    return share
