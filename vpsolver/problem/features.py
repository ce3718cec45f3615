"""What a problem asks for, and the one match that says which components can work on it."""

from dataclasses import KW_ONLY, dataclass
from enum import Flag, auto

from vpsolver.errors import InputError
from vpsolver.problem.problem import UNLIMITED, Problem


class Feature(Flag):
    """What a problem may have beyond cutting stock in one dimension, from one endless stock."""

    NONE = 0
    SEVERAL_DIMENSIONS = auto()
    SEVERAL_BIN_TYPES = auto()
    LIMITED_STOCK = auto()
    OPTIONS = auto()
    COPY_LIMITS = auto()
    CONFLICTS = auto()
    OPTIONAL_COPIES = auto()
    ONE_CLASS_PER_BIN = auto()
    CLASS_LIMIT = auto()
    """A bin holds some number of classes above one."""
    RESERVED_BINS = auto()
    """Some bin type does not take some class."""
    RULE = auto()
    ROWS = auto()
    """A model's own constraints."""
    CONTENT_COSTS = auto()
    """A bin's cost depends on what it holds, or is negative."""
    MODEL = auto()
    """The objective is a model's, and so a rule alone does not say what a packing costs."""
    FIXED_GRAPH = auto()
    """The patterns are just the paths of a graph, so that part of a pattern may be none."""
    ARC_FEES = auto()
    """The fixed graph is a rule's, built from its tables, so that costs stand on its inner arcs."""


ANY = ~Feature.NONE
STANDARD = ~(
    Feature.RULE
    | Feature.ROWS
    | Feature.CONTENT_COSTS
    | Feature.MODEL
    | Feature.FIXED_GRAPH
    | Feature.ARC_FEES
)
"""All that an `Instance` without a rule can say. Taking a copy out of a bin then does no harm."""


def features_of(problem: Problem) -> Feature:
    """Return the features that a problem has."""
    present = {
        Feature.SEVERAL_DIMENSIONS: problem.num_dimensions > 1,
        Feature.SEVERAL_BIN_TYPES: problem.num_bin_types > 1,
        Feature.LIMITED_STOCK: (problem.stock[: problem.num_bin_types] < UNLIMITED).any(),
        Feature.OPTIONS: problem.num_pieces > problem.num_items,
        Feature.COPY_LIMITS: (problem.limits < problem.demands).any(),
        Feature.CONFLICTS: bool(problem.conflicts),
        Feature.OPTIONAL_COPIES: len(problem.optional_items),
        Feature.ONE_CLASS_PER_BIN: problem.max_classes == 1,
        Feature.CLASS_LIMIT: 1 < problem.max_classes < UNLIMITED,
        Feature.RESERVED_BINS: not problem.takes.all(),
        Feature.RULE: problem.rule is not None,
    }
    return Feature(sum(feature.value for feature, found in present.items() if found))


@dataclass(frozen=True)
class Component:
    """A method, or a part of the search, with the features that it can work with.

    Attributes
    ----------
    name
        What switches and refusals call it.
    accepts
        It runs only on problems that have no other features than these.
    needs
        If this names any features, it runs only on problems that have one of them.
    """

    name: str
    _: KW_ONLY
    accepts: Feature = STANDARD
    needs: Feature = Feature.NONE

    def runs_on(self, features: Feature) -> bool:
        """Say whether this component is for a problem with these features."""
        if self.needs and not features & self.needs:
            return False
        return features in self.accepts

    def check(self, features: Feature) -> None:
        """Refuse, by name, the features that this component does not accept."""
        refused = features & ~self.accepts
        if refused:
            words = [str(feature.name).lower().replace("_", " ") for feature in refused]
            listed = " or ".join(word if word.endswith("s") else f"a {word}" for word in words)
            raise InputError(f"the {self.name} model cannot state {listed}: use another method")
