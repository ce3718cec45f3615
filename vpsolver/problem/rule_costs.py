"""What a packing costs under a rule, found by replaying the rule on each of its bins."""

from fractions import Fraction

from vpsolver.errors import VerificationError
from vpsolver.problem.problem import Column, Packing, Problem
from vpsolver.problem.trimming import trim
from vpsolver.support.exact import Exact, simplest

FICKLE = (
    "but answers otherwise when it is replayed: if it depends on the order of the copies, give it "
    "one; `validation.check_rule` finds such faults"
)


def rule_cost(problem: Problem, column: Column) -> Exact | None:
    """Return what the rule adds to a bin's cost, or ``None`` if it does not allow the pattern."""
    if problem.rule is None:
        return 0
    return problem.rule.replay(_copies(problem, column), column.kind)


def full_cost(problem: Problem, packing: Packing) -> Exact:
    """Return a packing's cost in the problem's units, with what the rule adds."""
    if problem.rule is None:
        return problem.cost(packing)
    extra: Exact = 0
    for column, count in problem.bins_of(packing).items():
        cost = rule_cost(problem, column)
        if cost is None:
            items = [problem.item_list[piece] for piece, _ in column.pieces]
            raise VerificationError(f"the rule allowed the items {items!r:.200}, {FICKLE}")
        extra += cost * count
    return simplest(problem.cost(packing) + Fraction(extra) / problem.cost_unit)


def trim_by_rule(problem: Problem, packing: Packing) -> Packing:
    """Take the surplus out of a packing, which only a `monotone` rule lets a search have.

    Raises
    ------
    InputError
        If that breaks the rule's promise: a bin is then forbidden, or the packing costs more.
    """
    assert problem.rule is not None
    trimmed = trim(problem, packing)
    new_columns = [column for column in problem.bins_of(trimmed) if column not in packing]
    for column in new_columns:
        if rule_cost(problem, column) is None:
            cause = "are not allowed, though they are part of a pattern"
            raise problem.rule.breach(_copies(problem, column), column.kind, cause)
    if new_columns and full_cost(problem, trimmed) > full_cost(problem, packing):
        cause = "cost more, though they are part of a pattern"
        raise problem.rule.breach(_copies(problem, new_columns[0]), new_columns[0].kind, cause)
    return trimmed


def _copies(problem: Problem, column: Column) -> list[tuple[int, int]]:
    """Return the item type and the option of each copy in a pattern."""
    items, options = problem.item_list, problem.option_list
    return [(items[piece], options[piece]) for piece, count in column.pieces for _ in range(count)]
