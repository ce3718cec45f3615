"""Branch-and-price, from its fastest phase to its slowest. It ends when the gap is closed."""

import math
from fractions import Fraction

from vpsolver.problem.presolve import presolve
from vpsolver.problem.slots import with_slots
from vpsolver.search.bounds import note_simple_bounds
from vpsolver.search.context import Request, Search
from vpsolver.search.heuristics.decimation import keep_decimating
from vpsolver.search.heuristics.diving import PRICING_WORK, CountDiver, dive, keep_diving
from vpsolver.search.heuristics.exchange import keep_exchanging
from vpsolver.search.heuristics.greedy import pack_apart, pack_greedily
from vpsolver.search.heuristics.refilling import keep_filling
from vpsolver.search.heuristics.repacking import keep_repacking
from vpsolver.search.heuristics.tracing import pack_by_paths
from vpsolver.search.ledger import Ledger
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.relaxed import Relaxed
from vpsolver.search.master.restricted import Start
from vpsolver.search.translation import Ground
from vpsolver.search.tree.arcs import fix_arcs_and_solve
from vpsolver.search.tree.core import ROOT_WORK, branch_and_price, find_core, tight_root
from vpsolver.search.work import Phase, Work, run
from vpsolver.support.threads import on_new_thread

_HEAD_START = 500_000

_NEARLY = 0.02
"""So near to a bound that allows hardly any waste, the rest is left to the patterns without any."""


def exact_route(ledger: Ledger, request: Request, ground: Ground | None = None) -> None:
    """Search until the ledger raises, because the gap is closed or the time is up."""
    with ledger.phase("presolve"):
        search = start(ledger, request, ground)
    _run_phases(search)


def resume_route(search: Search) -> None:
    """Do the same from a search that was presolved before, for other demands."""
    with search.ledger.phase("presolve"):
        _pack_apart(search.ledger)
    _run_phases(search)


def _run_phases(search: Search) -> None:
    ledger, threads = search.ledger, search.threads
    run(ledger, Phase("bounds", note_simple_bounds(search)))
    if not len(search.start.columns):  # A kept basis is a better start than these patterns are.
        run(ledger, Phase("greedy", _pack_greedily(search)))

    beside = [
        Phase("exchanging", keep_exchanging(search), share=0.2),
        Phase("repacking", keep_repacking(search), share=0.3),
        Phase("greedy", keep_filling(search), share=0.3),
    ]
    generation = Phase("column generation", _generate_columns(search))
    root = run(ledger, generation, beside, threads)
    if root.level <= ledger.bound or tight_root(search) is None:
        # The first dive usually ends the search. If it drags on, it goes on beside the rest.
        first_dive = _round_and_dive(search)
        head_start = _for_a_while(first_dive, _HEAD_START + generation.spent)
        run(ledger, Phase("diving", head_start), beside, threads)
        beside.append(Phase("diving", first_dive))
    # Last, since a certificate has no place for slots.
    if search.root.is_plain and (problem := with_slots(search.problem)):
        search = search.moved_to(problem)
        run(ledger, Phase("column generation", _generate_columns(search)), beside, threads)
    run(ledger, Phase("column generation", find_core(search, ROOT_WORK)), beside, threads)

    beside.append(Phase("diving", keep_diving(search), share=0.3))
    if search.parts.arc_fixing:
        beside.append(Phase("arc fixing", fix_arcs_and_solve(search), share=0.3))
    if search.parts.decimation:
        # Each phase may hold a pricing table, so more would put the memory at risk.
        beside += [Phase("decimation", keep_decimating(search)) for _ in range(1 + (threads > 2))]
    run(ledger, Phase("branching", branch_and_price(search, CountDiver(search))), beside, threads)


def pattern_route(ledger: Ledger, request: Request, ground: Ground | None) -> None:
    """Solve Gilmore and Gomory's model alone: no other bound, and no local search."""
    with ledger.phase("presolve"):
        search = start(ledger, request, ground)
    if search.root.on_graph:
        run(ledger, Phase("greedy", _pack_greedily(search)))
    run(ledger, Phase("column generation", _generate_columns(search)))
    run(ledger, Phase("diving", _round_and_dive(search)))
    run(ledger, Phase("column generation", find_core(search, ROOT_WORK)))
    run(ledger, Phase("branching", branch_and_price(search, CountDiver(search))))


def linear_route(ledger: Ledger, request: Request, ground: Ground | None) -> float:
    """Return the value of the pattern model's relaxation. The ledger must not be closing."""
    if ground is not None:
        return search_linearly(start(ledger, request, ground))
    presolved = presolve(ledger.problem, relaxing=True)
    if presolved is None:
        return math.inf
    if not presolved.problem.num_items:
        return float(presolved.sunk)
    ledger.work_on(presolved)
    return search_linearly(Search(ledger, request))


def search_linearly(search: Search, *, priced_out: bool = False) -> float:
    """Return the value of the root's relaxation. With `priced_out`, leave its last duals too."""
    phase = Phase("column generation", _relax_exactly(search, priced_out))
    on_new_thread(lambda: run(search.ledger, phase), search.ledger.clock.interrupt)
    assert search.proof is not None
    if search.proof.bound == math.inf:
        return math.inf
    # The proved value is low by about 1e-13 of itself. Rounding it cannot raise its ceiling.
    return float(round(Fraction(search.proof.bound), 9) + search.ledger.sunk)


def start(ledger: Ledger, request: Request, ground: Ground | None = None) -> Search:
    """Presolve, and make sure of a first packing. Neither holds for a root of one's own."""
    if ground is not None:
        ledger.work_below(ground.root)
        return Search(ledger, request, ground)
    presolved = presolve(ledger.problem)
    if presolved is None:
        ledger.prove(math.inf)
    assert presolved is not None
    ledger.work_on(presolved)
    _pack_apart(ledger)
    return Search(ledger, request)


def _for_a_while(work: Work[None], budget: float) -> Work[None]:
    while budget > 0 and (spent := next(work, None)) is not None:
        budget -= spent
        yield spent


def _pack_apart(ledger: Ledger) -> None:
    if (packing := pack_apart(ledger.problem)) is not None:
        ledger.offer(packing)


def _pack_greedily(search: Search) -> Work[None]:
    root = search.root
    columns = yield from pack_by_paths(search) if root.on_graph else pack_greedily(search, root)
    search.start = Start(Columns.of(search.problem, dict.fromkeys(columns)))


def _generate_columns(search: Search) -> Work[Relaxed]:
    nearly = 0 if tight_root(search) is None else _NEARLY * search.root.grain
    central = search.start.tight is None
    return search.relax_root(
        central=central, enough=search.ledger.bound, nearly=nearly, max_work=ROOT_WORK
    )


def _round_and_dive(search: Search) -> Work[None]:
    root = search.relaxed
    if search.suits_barrier(search.root):  # A dive needs a vertex.
        enough = max(search.ledger.bound, root.level if root.value < math.inf else 0)
        root = yield from search.relax(
            search.root, search.start, search.pool, enough=enough, max_work=PRICING_WORK
        )
    if len(root.used):
        yield from pack_greedily(search, root.fix(root.whole_part()))
        yield from dive(search, root, 3)


def _relax_exactly(search: Search, priced_out: bool) -> Work[None]:
    yield from note_simple_bounds(search)
    assert search.proof is not None
    if not len(search.start.columns):
        yield from _pack_greedily(search)
    if priced_out or search.proof.bound < search.ledger.cost:
        if search.start.tight is None and search.suits_barrier(search.root):
            yield from search.relax_root(
                central=True, exactly=True, enough=float(search.proof.bound), aim=-math.inf
            )
        yield from search.relax_root(
            exactly=True, enough=float(search.proof.bound), priced_out=priced_out
        )
