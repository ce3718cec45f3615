"""The main loop: presolve, the root, and the tree, with the heuristics of each stage beside them.

It ends when `Bounds` raises, because the gap is closed or the time is up.
"""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import partial

from vpsolver.problem.presolve import presolve
from vpsolver.search.heuristics.greedy import pack_apart
from vpsolver.search.interfaces import Heuristic, Reformulation, Stage
from vpsolver.search.master.stop_rules import UntilOptimal, UntilPricedOut, UntilRounded
from vpsolver.search.state.bounds import Bounds
from vpsolver.search.state.root import Root
from vpsolver.search.state.scheduler import Phase, run, up_to
from vpsolver.search.state.search import Search, SolveOptions
from vpsolver.search.state.work import Work
from vpsolver.search.tree.reduced_root import ROOT_WORK, branch, little_waste_root, reduce_root
from vpsolver.support.clock import without_collection
from vpsolver.support.threads import on_new_thread

_HEAD_START = 500_000
"""The work, on top of the root's, that a heuristic gets before the tree is prepared. A first dive
usually ends the search, but one that drags on should not hold up the rest."""

_NEARLY = 0.02
"""So near to a bound that allows hardly any waste, the rest is left to the patterns without any."""

_SIMPLE, _NOISE = 10_000, 1e-11
"""A relaxation's value is taken for a fraction with up to this denominator, if it is so near."""

_POLISH = 200_000
"""The work, on top of half the relaxation's, for proving that very fraction."""


def branch_and_price(search: Search) -> None:
    """Find the best packing of a search's root, and prove that it is."""
    bounds, beside = search.bounds, list[Phase]()

    def run_main(main: Phase) -> Phase:
        run(bounds, main, beside, search.options.backend.threads)
        return main

    if search.root.is_standard:
        with bounds.phase("presolve"), without_collection():
            if (packing := pack_apart(search.problem)) is not None:
                bounds.offer(packing)
    for phase in _heuristics(search, Stage.BEFORE_ROOT):
        run_main(phase)

    beside += _heuristics(search, Stage.BESIDE_ROOT)
    root = run_main(Phase("column generation", _solve_root(search)))
    if search.root_lp.level <= bounds.lower or little_waste_root(search) is None:
        for phase in _heuristics(search, Stage.AFTER_ROOT):
            run_main(replace(phase, work=up_to(_HEAD_START + root.spent, phase.work)))
            beside.append(phase)

    # These come last, since a certificate has no place for the item types that they add.
    for reformulation in search.components(Reformulation):
        if problem := reformulation.apply(search.problem):
            search = search.moved_to(problem)
            run_main(Phase("column generation", _solve_root(search)))
    run_main(Phase("column generation", reduce_root(search)))

    beside += _heuristics(search, Stage.BESIDE_TREE)
    run_main(Phase("branching", branch(search)))


def open_search(
    bounds: Bounds,
    options: SolveOptions,
    root: Root | None = None,
    *,
    relaxing: bool = False,
) -> Search | None:
    """Return the search below a root, or else of the presolved problem; ``None`` if none is needed.

    With `relaxing`, presolve keeps the value of the relaxation too.
    """
    with bounds.phase("presolve"), without_collection():
        if root is not None:
            bounds.work_below(root)
        elif (presolved := presolve(bounds.problem, relaxing=relaxing)) is None:
            bounds.prove(math.inf)
            return None
        else:
            bounds.work_on(presolved if relaxing else presolved.with_stock_as_cutoff())
            if not presolved.problem.num_items:
                bounds.offer(Counter())
                return None
        return Search(bounds, options, root)


def relax_root_exactly(search: Search, *, priced_out: bool = False) -> Fraction | float:
    """Return the proved value of the root's relaxation, which is low by about 1e-13 at most.

    With `priced_out`, leave its last duals too.
    """

    def relax() -> None:
        for phase in _heuristics(search, Stage.BEFORE_ROOT):
            run(search.bounds, phase)
        run(search.bounds, main := Phase("column generation", _relax_exactly(search, priced_out)))
        if _is_just_below_a_fraction(_proved(search)):
            work = search.relax(
                search.root_node,
                search.start,
                search.pool,
                UntilPricedOut(in_fractions=True),
                on_bound=search.note,
            )
            run(search.bounds, Phase(main.name, up_to(_POLISH + main.spent / 2, work)))

    on_new_thread(relax, search.bounds.clock.interrupt)
    return _proved(search) + search.bounds.sunk


def _is_just_below_a_fraction(value: Fraction | float) -> bool:
    """Say whether only the noise in the duals seems to keep a bound from a simple fraction."""
    if isinstance(value, float):
        return False
    return 0 < value.limit_denominator(_SIMPLE) - value <= _NOISE * max(math.fabs(value), 1)


def _heuristics(search: Search, stage: Stage) -> list[Phase]:
    return [
        Phase(each.phase or each.name, search.guarded(each, partial(each.run, search)), each.share)
        for each in search.components(Heuristic)
        if each.stage is stage
    ]


def _solve_root(search: Search) -> Work[object]:
    nearly = 0 if little_waste_root(search) is None else _NEARLY * search.root.objective_step
    central = search.start.tight is None
    return search.relax_root(
        UntilRounded(known_bound=search.bounds.lower, margin=nearly, max_work=ROOT_WORK),
        central=central,
    )


def _relax_exactly(search: Search, priced_out: bool) -> Work[None]:
    if priced_out or _proved(search) < search.bounds.upper:
        if search.start.tight is None and search.suits_barrier(search.root_node):
            yield from search.relax_root(
                UntilOptimal(known_bound=float(_proved(search)), aim=-math.inf), central=True
            )
        until_optimal = UntilOptimal(known_bound=float(_proved(search)))
        yield from search.relax_root(UntilPricedOut() if priced_out else until_optimal)


def _proved(search: Search) -> Fraction | float:
    return -math.inf if search.safe_bound is None else search.safe_bound.bound
