"""The methods ``"auto"`` and ``"gilmore-gomory"``: the relaxation over patterns."""

from vpsolver.pipeline.incumbent import Incumbent
from vpsolver.pipeline.options import SolveOptions
from vpsolver.reductions.rule_root import RuleRoot, exact_rule_root
from vpsolver.search.branch_and_price import presolve
from vpsolver.search.root_relaxation import relax_root_exactly
from vpsolver.search.state.search import open_search
from vpsolver.support.clock import without_collection
from vpsolver.support.exact import Exact


def relax_patterns(incumbent: Incumbent, options: SolveOptions) -> Exact | float:
    """Return the value of the relaxation over all patterns, in the instance's units."""
    problem, root = incumbent.problem, None
    if problem.rule is not None:
        root = exact_rule_root(problem, options, incumbent.monitor)
        incumbent = incumbent.below(RuleRoot(problem, root))
    else:
        with without_collection():
            incumbent = presolve(incumbent, options, relaxing=True)
        if incumbent.is_closed:
            return incumbent.bound_at_top(incumbent.bound)
    return relax_root_exactly(open_search(incumbent, options, root))
