"""The checked arguments of one solve."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import TypeVar

from vpsolver.backends import Backend
from vpsolver.graph import DEFAULT_BUDGET
from vpsolver.pipeline.parameters import Parameters
from vpsolver.problem.features import Component
from vpsolver.support.exact import Exact

_Component = TypeVar("_Component", bound=Component)


@dataclass(frozen=True, kw_only=True)
class SolveOptions:
    """How to solve. The fields are the arguments of `vpsolver.solve`, but for the following.

    Attributes
    ----------
    backend
        The solver, with its options and the number of threads.
    components
        The reductions, heuristics, pricers, cuts and branching rules that may be used.
    parameters
        The tuned limits.
    """

    backend: Backend
    components: tuple[Component, ...]
    method: str = "auto"
    seed: int = 0
    step: int = 4
    graph_budget: float = DEFAULT_BUDGET
    gap: Exact = 0
    proof: bool = False
    parameters: Parameters = field(default_factory=Parameters)

    def only(self, names: Collection[str] | None) -> "SolveOptions":
        """Return these options with just the components that have `names`; ``None`` keeps all."""
        if names is None:
            return self
        return replace(self, components=tuple(c for c in self.components if c.name in names))

    def components_of(self, interface: type[_Component]) -> list[_Component]:
        """Return the components that have one interface, in their order."""
        return [component for component in self.components if isinstance(component, interface)]

    def for_attempt(self, attempt: int) -> "SolveOptions":
        """Return these options with a seed of its own for each attempt. Attempt 0 keeps it."""
        return replace(self, seed=self.seed ^ attempt)
