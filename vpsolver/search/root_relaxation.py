"""Solving a root's linear relaxation to its very optimum, for `lp_bound` and `relax`."""

import math
from fractions import Fraction

from vpsolver.search.branch_and_price import phases_of
from vpsolver.search.interfaces import Stage
from vpsolver.search.master.stop_rules import UntilOptimal, UntilPricedOut
from vpsolver.search.state.scheduler import Phase, run, up_to
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work
from vpsolver.support.exact import Exact
from vpsolver.support.threads import on_new_thread

_MAX_DENOMINATOR = 10_000
"""A value is taken for a fraction with up to this denominator. More would match by chance."""

_NOISE = 1e-11
"""The share by which the noise in the duals may keep a bound below that fraction."""

_POLISH = 200_000
"""The work, on top of half the relaxation's, for proving that very fraction."""


def relax_root_exactly(search: Search, *, priced_out: bool = False) -> Exact | float:
    """Return the proved value of a search's relaxation, in the instance's units.

    It is low by about 1e-13 at most. With `priced_out`, `search.root_lp` also has duals that leave
    no pattern a gain. The search's incumbent must have no target.
    """
    on_new_thread(lambda: _relax(search, priced_out), search.monitor.clock.interrupt)
    return search.incumbent.bound_at_top(_proved(search))


def _relax(search: Search, priced_out: bool) -> None:
    incumbent = search.incumbent
    for phase in phases_of(search, Stage.BEFORE_ROOT):
        run(incumbent, phase)
    main = Phase("column generation", _generate_columns(search, priced_out))
    run(incumbent, main)
    if _is_just_below_a_fraction(_proved(search)):
        stop = UntilPricedOut(in_fractions=True)
        work = search.relax(search.root_node, search.start, search.pool, stop, on_bound=search.note)
        run(incumbent, Phase(main.name, up_to(_POLISH + main.spent / 2, work)))


def _generate_columns(search: Search, priced_out: bool) -> Work[None]:
    """Solve the root: by the barrier method where it suits, and then by the simplex method."""
    if not priced_out and _proved(search) >= search.incumbent.upper:
        return
    if search.start.tight is None and search.suits_barrier(search.root_node):
        roughly = UntilOptimal(known_bound=float(_proved(search)), aim=-math.inf)
        yield from search.relax_root(roughly, central=True)
    if priced_out:
        yield from search.relax_root(UntilPricedOut())
    else:
        yield from search.relax_root(UntilOptimal(known_bound=float(_proved(search))))


def _is_just_below_a_fraction(value: Fraction | float) -> bool:
    """Say whether only the noise in the duals seems to keep a bound from a simple fraction."""
    if isinstance(value, float):
        return False
    shortfall = value.limit_denominator(_MAX_DENOMINATOR) - value
    return 0 < shortfall <= _NOISE * max(math.fabs(value), 1)


def _proved(search: Search) -> Fraction | float:
    return -math.inf if search.safe_bound is None else search.safe_bound.bound
