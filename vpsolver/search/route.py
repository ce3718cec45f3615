"""The exact route, from the cheapest phase to the dearest. It ends as soon as the gap is closed."""

import math
from fractions import Fraction

from vpsolver.backends import Backend
from vpsolver.instance import Instance
from vpsolver.problem.presolve import presolve
from vpsolver.search.bounds import note_simple_bounds
from vpsolver.search.context import Search
from vpsolver.search.heuristics.diving import PRICING_WORK, dive, keep_diving
from vpsolver.search.heuristics.exchange import keep_exchanging
from vpsolver.search.heuristics.greedy import pack_apart, pack_greedily
from vpsolver.search.heuristics.kits import dive_from_kits
from vpsolver.search.heuristics.repacking import keep_repacking
from vpsolver.search.ledger import Ledger
from vpsolver.search.master.generation import Relaxed, relax
from vpsolver.search.master.restricted import Master
from vpsolver.search.tree.branching import branch_and_price
from vpsolver.search.tree.fixing import fix_arcs_and_solve
from vpsolver.search.work import Phase, Work, finish, run
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact
from vpsolver.support.threads import on_new_thread


def exact_route(ledger: Ledger, backend: Backend, seed: int, graph_budget: float) -> None:
    """Search until the ledger raises, because the gap is closed or the time is up."""
    with ledger.phase("presolve"):
        search = start(ledger, backend, seed, graph_budget)
    _run_phases(search)


def resume_route(search: Search) -> None:
    """Do the same from a search that was presolved before, for other demands."""
    with search.ledger.phase("presolve"):
        _pack_apart(search.ledger)
    _run_phases(search)


def _run_phases(search: Search) -> None:
    ledger = search.ledger
    run(ledger, Phase("bounds", note_simple_bounds(search)))
    if search.master is None:  # A kept basis is a better start than these patterns are.
        run(ledger, Phase("greedy", _pack_greedily(search)))

    heuristics = (
        Phase("exchanging", keep_exchanging(search), share=0.2),
        Phase("repacking", keep_repacking(search), share=0.3),
        Phase("kits", dive_from_kits(search), share=0.3),
    )
    generation = Phase("column generation", _generate_columns(search))
    run(ledger, generation, beside=heuristics)
    run(ledger, Phase("diving", _round_and_dive(search, *generation.result)), beside=heuristics)
    run(
        ledger,
        Phase("branching", branch_and_price(search)),
        beside=(
            Phase("arc fixing", fix_arcs_and_solve(search), share=0.4),
            Phase("diving", keep_diving(search), share=0.5),
            *heuristics,
        ),
    )


def pattern_route(ledger: Ledger, backend: Backend, seed: int) -> None:
    """Solve Gilmore and Gomory's model alone: no graph, no other bound and no local search."""
    with ledger.phase("presolve"):
        search = start(ledger, backend, seed, 0)
    generation = Phase("column generation", _generate_columns(search))
    run(ledger, generation)
    run(ledger, Phase("diving", dive(search, *generation.result)))
    run(ledger, Phase("branching", branch_and_price(search)))


def linear_route(instance: Instance, backend: Backend, graph_budget: float, clock: Clock) -> float:
    """Return the value of the pattern model's relaxation."""
    ledger = Ledger(instance, clock, closing=False)
    presolved = presolve(ledger.problem)
    if presolved is None:
        return math.inf
    ledger.work_on(presolved)
    return search_linearly(Search(ledger, backend, 0, graph_budget), instance._cost_unit)


def search_linearly(search: Search, cost_unit: Exact) -> float:
    """Solve the root's relaxation, and return its value."""
    finish(note_simple_bounds(search))
    assert search.proof is not None
    if search.master is None:  # A kept basis is a better start than these patterns are.
        finish(_pack_greedily(search))
    if search.proof.bound < search.ledger.cost:
        master = search.root_master()
        phase = Phase("column generation", search.relax_exactly(master))
        on_new_thread(lambda: run(search.ledger, phase), search.ledger.clock.interrupt)
    if search.proof.bound == math.inf:
        return math.inf
    # The proved value is low by about 1e-13 of itself. Rounding it cannot raise its ceiling.
    return float(round(Fraction(search.proof.bound), 9) * cost_unit)


def start(ledger: Ledger, backend: Backend, seed: int, graph_budget: float) -> Search:
    """Presolve, and make sure of a first packing."""
    presolved = presolve(ledger.problem)
    if presolved is None:
        ledger.prove(math.inf)
    assert presolved is not None
    ledger.work_on(presolved)
    _pack_apart(ledger)
    return Search(ledger, backend, seed, graph_budget)


def _pack_apart(ledger: Ledger) -> None:
    if (packing := pack_apart(ledger.problem)) is not None:
        ledger.offer(packing)


def _pack_greedily(search: Search) -> Work[None]:
    search.columns += yield from pack_greedily(search, search.root)


def _generate_columns(search: Search) -> Work[tuple[Master, Relaxed]]:
    master = search.root_master()
    root = yield from relax(
        master, search.pricer, proof=search.proof, on_proof=search.note, max_work=10 * PRICING_WORK
    )
    search.columns = [column for column in master.columns if column.bin_type >= 0]
    search.root_mark = master.mark()
    return master, root


def _round_and_dive(search: Search, master: Master, root: Relaxed) -> Work[None]:
    if root.usage:
        yield from pack_greedily(search, search.root.fix(root.whole_part()))
        yield from dive(search, master, root)
