"""The limit on the memory that building a graph may take."""

from dataclasses import dataclass, field

from vpsolver.errors import GraphTooLargeError
from vpsolver.support.clock import Clock
from vpsolver.support.exact import to_exact

DEFAULT_BUDGET = 1536
"""In MiB. With the interpreter and its libraries, this stays within 2 GiB."""


@dataclass(frozen=True)
class Budget:
    """The memory, in MiB, and the time that a graph may take."""

    mebibytes: float = DEFAULT_BUDGET
    clock: Clock = field(default_factory=Clock)

    def __post_init__(self) -> None:
        if self.mebibytes != float("inf"):
            to_exact(self.mebibytes, "graph_budget")

    def check(self, num_bytes: int) -> None:
        """Raise if this much memory is too much, or the time is up."""
        self.clock.check()
        if num_bytes > self.mebibytes * 2**20:
            raise GraphTooLargeError(
                f"the graph needs more than its budget of {self.mebibytes:g} MiB: raise "
                "graph_budget (--graph-budget), or solve by the method 'auto', which needs no graph"
            )
