"""What every writer shares: its notes to the user, and the checks of what a format can hold."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import comb

from vpsolver.errors import InputError
from vpsolver.graph import DEFAULT_BUDGET
from vpsolver.instance import Instance
from vpsolver.support.exact import Exact, to_text

MAX_PAIRS = 1_000_000
"""The most pairs that conflict groups may become in a file.

Pairs grow with the square of a group, so a higher limit writes more instances, in huge files.
"""


@dataclass
class Draft:
    """A file in the making: its format, the user's choices, and what the user must be told.

    Attributes
    ----------
    format
        The name of the format.
    scale_costs
        Whether costs may be multiplied until they are whole.
    step, graph_budget
        As for `build_graph`, where the file holds a graph.
    notes
        The ways in which the file differs from the instance.
    """

    format: str
    scale_costs: bool = False
    step: int = 4
    graph_budget: float = DEFAULT_BUDGET
    notes: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        """Record one way in which the file differs from the instance."""
        if message not in self.notes:
            self.notes.append(message)

    def refusal(self, what: str, remedy: str = "write json") -> InputError:
        """Return the error for something that the format has no way to express."""
        return InputError(f"the {self.format} format cannot express {what}: {remedy}")

    def require_no_rule(self, instance: Instance) -> None:
        """Refuse a rule of the user's own, which is code and has no place in any file."""
        if instance.rule is not None:
            raise self.refusal(
                "the instance's rule, which is Python code",
                "write instance.replace(rule=None), and add the rule again after reading",
            )

    def number(self, value: Exact) -> str:
        """Return a number as a decimal, or refuse one that has no decimal form."""
        text = to_text(value)
        if "/" in text:
            raise self.refusal(f"{text}, which has no decimal form", "mvp scales it to be whole")
        return text

    def lines(self, rows: Iterable[Iterable[Exact]]) -> str:
        """Return the text of `rows`, with a line for each."""
        return "".join(" ".join(map(self.number, row)) + "\n" for row in rows)

    def drop_names(self, instance: Instance, implied: Sequence[str] | None = None) -> None:
        """Announce the loss of the items' names, unless they are the `implied` ones of a reader."""
        if instance.names and instance.names != implied:
            self.note("the items' names are left out, and their order is kept; json keeps names")

    def drop_bin_names(self, instance: Instance) -> None:
        """Announce the loss of the names of the bin types."""
        if any(kind.name is not None for kind in instance.bins):
            self.note("the bin types' names are left out; json keeps names")

    def drop_dimension_names(self, instance: Instance) -> None:
        """Announce the loss of the names of the dimensions."""
        if instance.dimensions:
            self.note("the dimensions' names are left out; json keeps names")

    def keep_numbers_only(self, instance: Instance) -> None:
        """Refuse optional copies and classes that matter, and note the labels that are lost."""
        for item, count in enumerate(instance.optional):
            if count:
                what = f"the optional copies of {instance.describe_item(item)}"
                raise self.refusal(what, "write json or csv")
        self._drop_classes(instance)
        if any(instance.penalties):
            self.note("the penalties are left out, since no copy is optional")
        self.drop_bin_names(instance)
        self.drop_dimension_names(instance)

    def _drop_classes(self, instance: Instance) -> None:
        """Announce the loss of the classes, or refuse them if they keep anything out of a bin."""
        remedy = "write json or csv"
        labels = set(instance.classes or ()) - {None}
        if instance.max_classes and len(labels) > instance.max_classes:
            raise self.refusal("the limit on the classes or materials in a bin", remedy)
        for index, kind in enumerate(instance.bins):
            if kind.classes is not None and not labels <= set(kind.classes):
                what = f"that {instance.describe_bin(index)} takes only some classes"
                raise self.refusal(what, remedy)
        bins_have_classes = any(kind.classes is not None for kind in instance.bins)
        if labels or instance.max_classes or bins_have_classes:
            self.note("the classes are left out, since they rule out no packing")

    def drop_copy_limits(self, instance: Instance) -> None:
        """Announce the loss of the copy limits, or refuse one that rules out a packing."""
        fitting = instance._problem.fitting_copies.tolist()
        for item, limit in enumerate(copy_limits(instance)):
            if limit is None:
                continue
            if limit < min(instance.demands[item], fitting[item]):
                what = f"the copy limit of {instance.describe_item(item)}"
                raise self.refusal(what, "write vbp or json")
            self.note("copy limits that no bin can exceed are left out")

    def fold_kerf(self, instance: Instance) -> Instance:
        """Return the instance with its kerf added to the sizes, and max_items as a dimension."""
        if any(instance.kerf):
            self.note("the kerf is added to every size and capacity: do not give it again")
        if instance.max_items is not None:
            self.note(f"max_items becomes dimension {instance.num_dimensions + 1}")
        return instance.expanded()

    def require_one_option(self, instance: Instance) -> None:
        """Refuse alternative weights."""
        for item, options in enumerate(instance.options):
            if len(options) > 1:
                what = f"the alternative weights of {instance.describe_item(item)}"
                raise self.refusal(what, "write mvp or json")

    def require_plain_bins(self, instance: Instance) -> None:
        """Refuse any bins but one type, of cost 1, unlimited."""
        if has_plain_bins(instance):
            return
        if len(instance.bins) > 1:
            raise self.refusal("several bin types", "write mvp or json")
        what = "a bin's cost" if instance.bins[0].cost != 1 else "a limited stock of bins"
        raise self.refusal(what, "write mvp or json")

    def require_no_conflicts(self, instance: Instance) -> None:
        """Refuse conflicts between different item types."""
        if has_conflicts(instance):
            raise self.refusal("conflicts", "write json or csv")

    def as_cutting_stock(self, instance: Instance) -> Instance:
        """Return `instance` with its kerf folded in, if it has one dimension and plain bins."""
        self.keep_numbers_only(instance)
        self.require_plain_bins(instance)
        self.require_one_option(instance)
        if instance.num_dimensions > 1:
            raise self.refusal(f"{instance.num_dimensions} dimensions", "write vbp or json")
        if instance.max_items is not None:
            raise self.refusal("max_items", "write vbp or json")
        return self.fold_kerf(instance)

    def as_bin_packing(self, instance: Instance) -> Instance:
        """Return `instance` as `as_cutting_stock` does, if every demand is 1.

        The file calls the items by their one-based ids.
        """
        instance = self.as_cutting_stock(instance)
        for item, demand in enumerate(instance.demands):
            if demand != 1:
                raise self.refusal(f"that {instance.describe_item(item)} has a demand of {demand}")
        self.drop_copy_limits(instance)
        ids = tuple(str(item + 1) for item in range(instance.num_items))
        self.drop_names(instance, implied=ids)
        return instance


def has_plain_bins(instance: Instance) -> bool:
    """Return whether there is one bin type, of cost 1, unlimited."""
    return [(kind.cost, kind.available) for kind in instance.bins] == [(1, None)]


def copy_limits(instance: Instance) -> list[int | None]:
    """Return each item type's limit per bin, where a conflict with itself is a limit of 1."""
    limits = list(instance.max_copies)
    for first, second, *_ in instance.conflicts:
        if first == second:
            limits[first] = 1
    return limits


def has_conflicts(instance: Instance) -> bool:
    """Return whether two different item types conflict."""
    return any(entry[0] != entry[1] for entry in instance.conflicts)


def conflicting_items(
    conflicts: Sequence[Sequence[int]], num_items: int, draft: Draft
) -> Iterator[list[int]]:
    """Yield, for each item type, the other types that it conflicts with, in order."""
    num_pairs = sum(comb(len(entry), 2) for entry in conflicts if len(entry) > 2)
    if num_pairs > MAX_PAIRS:
        raise draft.refusal(f"these conflict groups in fewer than {num_pairs:,} pairs")
    if num_pairs:
        draft.note("conflict groups become pairs")
    entries_of: list[list[Sequence[int]]] = [[] for _ in range(num_items)]
    for entry in conflicts:
        for item in entry:
            entries_of[item].append(entry)
    for item, entries in enumerate(entries_of):
        yield sorted(set().union(*entries) - {item})
