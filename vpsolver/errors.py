"""The errors that the package raises."""


class VPSolverError(Exception):
    """Base class of every error that the package raises on purpose."""


class InputError(VPSolverError, ValueError):
    """An instance, a file or an argument is not valid.

    Attributes
    ----------
    item, bin_type
        The index of the item type or bin type at fault, where there is one.
    """

    def __init__(self, message: str, *, item: int | None = None, bin_type: int | None = None):
        super().__init__(message)
        self.item = item
        self.bin_type = bin_type
        self._is_too_large = False  # Whether the cause is that the item fits no bin.


class GraphTooLargeError(VPSolverError):
    """A graph needs more memory than its budget allows, or passes another limit on its size.

    Attributes
    ----------
    over_budget
        Whether the graph's own nodes and arcs outgrew the budget. It is false for any other
        limit, such as that on the states of a rule.
    """

    def __init__(self, *args: object, over_budget: bool = False):
        super().__init__(*args)
        self.over_budget = over_budget


class SolverError(VPSolverError):
    """A back end is missing, refused the model, or failed on it."""


class VerificationError(VPSolverError):
    """A result does not hold for its instance."""
