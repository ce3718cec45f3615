"""What the patterns of one part cost, in the whole units of its proof."""

from vpsolver.checker.parts import Part
from vpsolver.errors import VerificationError
from vpsolver.rule import BoundRule
from vpsolver.support.exact import Exact, to_text


class KindCosts:
    """The kinds of one part, and their costs.

    A pattern's *kind* is its bin type, or else it leaves out one optional copy. The kind that
    leaves out item type ``i`` has the number ``len(instance.bins) + i``.

    Attributes
    ----------
    has_rule_costs
        Whether the rule has costs. Bin types then cost 0 here, and each pattern carries its cost.
    by_kind
        The cost of each of the part's kinds, in units. The bin types come first.
    places
        Each kind's place in `by_kind`.
    """

    def __init__(self, part: Part, rule: BoundRule | None, unit: Exact):
        instance = part.instance
        self._unit = unit
        self.has_rule_costs = rule is not None and rule.has_costs
        self.by_kind = dict.fromkeys(part.bin_types, 0)
        if not self.has_rule_costs:
            for bin_type in part.bin_types:
                self.by_kind[bin_type] = self.in_units(instance.bins[bin_type].cost)
        for item, copies in part.copies.items():
            if copies > instance.demands[item]:
                self.by_kind[len(instance.bins) + item] = self.in_units(instance.penalties[item])
        self.places = {kind: place for place, kind in enumerate(self.by_kind)}

    def in_units(self, cost: Exact) -> int:
        """Return a cost in whole units, or reject the proof with a `VerificationError`."""
        whole, rest = divmod(cost, self._unit)
        if rest:
            raise VerificationError(
                f"the cost {to_text(cost)} is no multiple of the unit {to_text(self._unit)}"
            )
        return whole
