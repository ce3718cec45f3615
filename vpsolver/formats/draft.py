"""What every writer shares: its notes to the user, and the checks of what a format can say."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from vpsolver.errors import InputError
from vpsolver.graph import DEFAULT_BUDGET
from vpsolver.instance import BinType, Instance
from vpsolver.support.exact import Exact, to_text


@dataclass
class Draft:
    """A file in the making: its format, the user's choices, and what the user must be told."""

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
        """Return the error for something that the format has no way to say."""
        return InputError(f"the {self.format} format cannot say {what}: {remedy}")

    def number(self, value: Exact) -> str:
        """Write a number as a decimal."""
        if "/" in (text := to_text(value)):
            raise self.refusal(f"{text}, which has no decimal form", "mvp scales it to be whole")
        return text

    def lines(self, rows: Iterable[Iterable[Exact]]) -> str:
        """Write a line for each row of numbers."""
        return "".join(" ".join(map(self.number, row)) + "\n" for row in rows)

    def drop_names(self, instance: Instance, implied: Sequence[str] | None = None) -> None:
        """Announce the loss of the items' names, unless they are those that the reader gives."""
        if instance.names and instance.names != implied:
            self.note("the items' names are left out, and their order is kept; json keeps names")

    def fold_kerf(self, instance: Instance) -> Instance:
        """Return the instance with its kerf in the sizes, and its limit on pieces a dimension."""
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


def has_plain_bins(instance: Instance) -> bool:
    """Return whether a capacity says all that there is to say of the bins."""
    return instance.bins == (BinType(instance.bins[0].capacity),)


def copy_limits(instance: Instance) -> list[int | None]:
    """Return each item type's limit a bin, where a conflict with itself is a limit of 1."""
    limits = list(instance.max_copies)
    for first, second in instance.conflicts:
        if first == second:
            limits[first] = 1
    return limits


def rivals(instance: Instance) -> list[list[int]]:
    """Return, for each item type, the other types that it conflicts with, in order."""
    others: list[list[int]] = [[] for _ in range(instance.num_items)]
    for first, second in instance.conflicts:
        if first != second:
            others[first].append(second)
            others[second].append(first)
    return others


def one_based_ids(instance: Instance) -> tuple[str, ...]:
    """Return the names that formats with numbered items give them."""
    return tuple(str(item + 1) for item in range(instance.num_items))
