"""The main loop: presolve, the root, and the tree, with the heuristics of each stage beside them.

It knows no component by name. It ends when the incumbent raises `GapClosed`, or the time is up.
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial

from vpsolver.pipeline.endings import GapClosed
from vpsolver.pipeline.incumbent import Incumbent
from vpsolver.pipeline.options import SolveOptions
from vpsolver.problem.features import features_of
from vpsolver.search.heuristics.greedy import pack_apart
from vpsolver.search.interfaces import Heuristic, LowerBound, Presolver, Reformulation, Stage
from vpsolver.search.master.stop_rules import UntilRounded
from vpsolver.search.state.root import Root
from vpsolver.search.state.scheduler import Phase, run, run_alone, up_to
from vpsolver.search.state.search import Search, open_search
from vpsolver.search.tree.reduced_root import ROOT_WORK, branch, little_waste_root, reduce_root
from vpsolver.support.clock import DeadlineError, without_collection

_HEAD_START = 500_000
"""The work, on top of the root's, that a heuristic gets before the tree is prepared. A first dive
usually ends the search, but one that drags on should not hold up the rest."""

_NEARLY = 0.02
"""So near to a bound that allows hardly any waste, the rest is left to the patterns without any."""

_CERTIFYING = 50_000
"""The work for a better certificate. It is enough for small instances, and delays none by much."""


def branch_and_price(incumbent: Incumbent, options: SolveOptions, root: Root | None = None) -> None:
    """Find the best packing of an incumbent's problem, and prove that it is.

    A `root` is searched as it is. Without one, the problem is presolved first.
    """
    with incumbent.monitor.phase("presolve"), without_collection():
        if root is None:
            incumbent = presolve(incumbent, options)
        search = open_search(incumbent, options, root)
    run_search(search)


def presolve(incumbent: Incumbent, options: SolveOptions, *, relaxing: bool = False) -> Incumbent:
    """Apply each presolver that suits the problem in turn, and return the last incumbent.

    With `relaxing`, only the reductions that keep the value of the relaxation are made.
    """
    for presolver in options.components_of(Presolver):
        apply = presolver.apply_to_relaxation if relaxing else presolver.apply
        if apply is None or not presolver.runs_on(features_of(incumbent.problem)):
            continue
        reduction = apply(incumbent.problem)
        if reduction is None:
            continue
        incumbent = incumbent.below(reduction)
        if not incumbent.problem.demands.any():
            incumbent.offer_exact(Counter())
        if incumbent.bound == incumbent.cost:
            break
    return incumbent


def run_search(search: Search) -> None:
    """Run branch-and-price on an open search, until the gap is closed or the time is up."""
    try:
        _start_at_once(search)
        _main_loop(search)
    except GapClosed:
        _improve_certificate(search)
        raise


def phases_of(search: Search, stage: Stage) -> list[Phase]:
    """Return the work of the lower bounds, and then of the heuristics, that start at a stage."""
    named: list[tuple[str, LowerBound | Heuristic]] = []
    named += [("bounds", bound) for bound in search.components(LowerBound)]
    named += [(each.phase or each.name, each) for each in search.components(Heuristic)]
    return [
        Phase(name, search.guarded(component, partial(component.run, search)), component.share)
        for name, component in named
        if component.stage is stage
    ]


def _main_loop(search: Search) -> None:
    beside: list[Phase] = []

    def lead(phase: Phase) -> None:
        """Run a phase to its end, in turns with all that have been started beside it."""
        run(search.incumbent, phase, beside, search.options.backend.threads)

    search = _reformulate(search, Stage.BEFORE_ROOT)
    for phase in phases_of(search, Stage.BEFORE_ROOT):
        lead(phase)

    beside += phases_of(search, Stage.BESIDE_ROOT)
    root_phase = _root_phase(search)
    lead(root_phase)
    # Where the bound allows hardly any waste, only a dive that can meet it is worth its time.
    if search.root_lp.level <= search.incumbent.lower or little_waste_root(search) is None:
        for phase in phases_of(search, Stage.AFTER_ROOT):
            lead(replace(phase, work=up_to(_HEAD_START + root_phase.spent, phase.work)))
            beside.append(phase)

    search = _reformulate(search, Stage.AFTER_ROOT)
    if not search.is_root_solved:
        lead(_root_phase(search))
    lead(Phase("column generation", reduce_root(search)))

    beside += phases_of(search, Stage.BESIDE_TREE)
    lead(Phase("branching", branch(search)))


def _start_at_once(search: Search) -> None:
    """Take the packing or the bound that costs no time, so that even a limit of 0 leaves it."""
    incumbent, rule = search.incumbent, search.problem.rule
    with search.monitor.phase("presolve"), without_collection():
        if search.root.is_standard:
            packing = pack_apart(search.problem)
            if packing is not None:
                incumbent.offer(packing)
        is_monotone = rule and rule.rule.monotone and not search.root.has_model_objective
        # A start that costs less than nothing breaks that promise, which the search soon reports.
        if is_monotone and incumbent.cost >= 0:
            incumbent.prove(0)


def _reformulate(search: Search, stage: Stage) -> Search:
    """Apply the reformulations of a stage in turn, and return the search below the last."""
    for reformulation in search.components(Reformulation):
        if reformulation.stage is stage:
            reduction = run_alone(search.monitor, "presolve", reformulation.apply(search))
            if reduction is not None:
                with search.monitor.phase("presolve"), without_collection():
                    search = search.moved_to(search.incumbent.below(reduction), reduction.root)
    return search


def _root_phase(search: Search) -> Phase:
    margin = 0 if little_waste_root(search) is None else _NEARLY * search.root.objective_step
    stop = UntilRounded(known_bound=search.incumbent.lower, margin=margin, max_work=ROOT_WORK)
    has_basis = search.start.tight is not None
    return Phase("column generation", search.relax_root(stop, central=not has_basis))


def _improve_certificate(search: Search) -> None:
    """Work on the root's relaxation, if other bounds have closed the gap before it was solved.

    It gets a little work, or all that it needs where it might prove the stock too short.
    """
    incumbent = search.incumbent
    bound = incumbent.bound_at_top(incumbent.bound)
    certified = incumbent.bound_at_top(incumbent.certificate.bound if incumbent.certificate else 0)
    if certified >= bound or not search.root.is_standard:
        return
    is_stock_short = incumbent.bound < bound == math.inf
    if not is_stock_short and (search.is_root_solved or not incumbent.is_closed):
        return
    stop = UntilRounded(cutoff=incumbent.lower, max_work=ROOT_WORK)
    work = search.relax_root(stop, central=is_stock_short)
    budget = math.inf if is_stock_short else _CERTIFYING
    with suppress(DeadlineError, GapClosed):
        run_alone(search.monitor, "column generation", up_to(budget, work))
