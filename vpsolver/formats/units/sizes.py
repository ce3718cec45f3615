"""The numbers that a column or an argument gives for one dimension, with their unit."""

from collections.abc import Sequence
from typing import NamedTuple

from vpsolver.formats.text.measures import Measure, to_measures
from vpsolver.formats.text.resources import Resource, converted
from vpsolver.support.arguments import is_sequence, to_list, to_vector
from vpsolver.support.exact import Exact
from vpsolver.support.rulers import Notation, Ruler


class Ending(NamedTuple):
    """The last word of a heading, which may be a unit that is not known, and the text before it."""

    lead: str
    word: str


class Sizes(NamedTuple):
    """The numbers that a column or an argument gives for one dimension, and what it is called.

    Attributes
    ----------
    what
        What messages call them.
    ruler
        Their unit and notation.
    resource
        What a heading says that they measure.
    unit_is_in_heading
        Whether a heading gives their unit, and not the cells.
    is_mixed
        Whether the cells had several units of computing, and the heading none.
    largest_needed
        For items, the largest size that some bin must hold.
    ending
        The end of their heading, if that is a unit or may be one.
    """

    what: str
    ruler: Ruler
    values: Sequence[Exact]
    resource: Resource | None = None
    unit_is_in_heading: bool = False
    is_mixed: bool = False
    largest_needed: Exact = 0
    ending: Ending | None = None

    @property
    def largest(self) -> Exact:
        """The largest number."""
        return max(self.values, default=0)

    def in_unit(self, unit: str | None) -> "Sizes":
        """Return these sizes, said to be in `unit`. No number changes."""
        return self._replace(ruler=self.ruler._replace(unit=unit))

    def converted_to(self, ruler: Ruler) -> Sequence[Exact]:
        """Return the numbers in the unit of `ruler`."""
        return [converted(value, self.ruler.unit, ruler.unit) for value in self.values]


def from_argument(given: object, decimal: str | None, what: str) -> list[Sizes]:
    """Return each number of a capacity, a loss or a step. Text is read as on the command line."""
    measures: list[Measure] = []
    listed = to_list(given, what) if is_sequence(given) else [given]
    if not any(isinstance(entry, str) for entry in listed):
        measures += map(Measure, to_vector(given, what))
    else:
        for entry in listed:
            if isinstance(entry, str):
                measures += to_measures(entry, decimal, what)
            else:
                measures += map(Measure, to_vector(entry, what))
    # Unlike a column of feet, one length in feet is as likely to go with sizes in inches.
    feet = Ruler("ft", Notation.FEET)
    return [
        Sizes(what, feet if ruler.unit == "ft" else ruler, [value]) for value, ruler in measures
    ]
