"""The keywords of `read`, checked and turned into what the readers take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np

from vpsolver.errors import InputError
from vpsolver.formats import inputs
from vpsolver.formats.adjusting import Adjustments
from vpsolver.formats.tables.bins import BinOptions
from vpsolver.formats.tables.frames import DataFrame
from vpsolver.formats.tables.table import InputTable
from vpsolver.formats.text.notation import MARKS
from vpsolver.formats.units.sizes import Sizes, from_argument
from vpsolver.instance import BinType, VectorLike
from vpsolver.support.arguments import is_sequence
from vpsolver.support.exact import Number, to_count
from vpsolver.support.files import FilePath, is_same_file
from vpsolver.support.naming import ConflictsLike

COSTS = ("size",)
"""What `cost` takes."""


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read`, which describes them, and two that only commands give.

    Attributes
    ----------
    binary
        Whether a bin holds at most one copy of each item type.
    as_boxes
        Whether the sizes are the sides of boxes, and so are not added up.
    """

    format: str | None = None
    capacity: VectorLike | str | Sequence[str] | None = None
    bins: FilePath | DataFrame | BinType | Iterable[BinType] | None = None
    conflicts: FilePath | DataFrame | ConflictsLike | None = None
    groups: FilePath | DataFrame | Iterable[Sequence[int | str]] | None = None
    kerf: VectorLike | str | Sequence[str] | None = None
    max_items: int | None = None
    max_classes: int | None = None
    cost: str | None = None
    columns: Mapping[str, str | Sequence[str]] | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    bins_sheet: str | None = None
    available: int | None = None
    round_to: VectorLike | str | Sequence[str] | None = None
    trim: Number | str | None = None
    partial: bool = False
    split: int | None = None
    binary: bool = False
    as_boxes: bool = False

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in MARKS:
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r:.60}")
        if not isinstance(self.encoding, str | None):
            raise InputError(f"encoding must be a name such as 'cp1251', not {self.encoding!r:.60}")
        for argument, value in ("sheet", self.sheet), ("bins_sheet", self.bins_sheet):
            if not isinstance(value, str | None):
                raise InputError(f"{argument} must be the name of a sheet, not {value!r:.60}")
        if self.bins_sheet is not None and not inputs.is_path_or_frame(self.bins):
            raise InputError("a sheet of bins needs its workbook: give --bins or bins= too")
        if self.cost is not None and not (isinstance(self.cost, str) and self.cost in COSTS):
            raise InputError(f"cost must be 'size' or None, not {self.cost!r:.60}")
        if self.capacity is not None and self.bins is not None:
            raise InputError("give either capacity or bins, and not both")
        if not isinstance(self.partial, bool | np.bool_):
            raise InputError(f"partial must be true or false, not {self.partial!r:.60}")

    def adjustments(self) -> Adjustments:
        """Return what is done to the numbers of an instance once they are read."""
        steps = self._sizes(self.round_to, "the step of rounding")
        if not all(step.largest for step in steps):
            raise InputError("the step of rounding is 0, but must be positive")
        split = None if self.split is None else to_count(self.split, "split")
        if split == 0:
            raise InputError("split is 0, but must be 1 or more")
        if split:
            check_split(**vars(self))
        return Adjustments(
            cost_is_size=self.cost is not None,
            has_trim=bool(self._trim()),
            steps=steps,
            split=split,
            partial=bool(self.partial),
        )

    def bin_options(self, bins: InputTable | list[BinType] | None) -> BinOptions:
        """Return what the keywords say of the bins and the kerf. `bins` is that keyword, loaded."""
        capacity = self._sizes(self.capacity, "the capacity")
        kerf = self._sizes(self.kerf, "the kerf")
        available = None if self.available is None else to_count(self.available, "available")
        return BinOptions(
            capacity=capacity,
            bins=bins,
            kerf=kerf,
            kerf_is_list=len(kerf) > 1 or is_sequence(self.kerf),
            available=available,
            trim=self._trim(),
        )

    def has_bins_in(self, path: object) -> bool:
        """Return whether the table of bins is in the file `path`."""
        if isinstance(path, str | PathLike) and isinstance(self.bins, str | PathLike):
            return is_same_file(path, self.bins)
        return False

    def _trim(self) -> list[Sizes]:
        trim = self._sizes(self.trim, "the trim")
        if len(trim) > 1:
            raise InputError(f"the trim has {len(trim)} numbers: give one, for the first dimension")
        return trim

    def _sizes(self, given: object, what: str) -> list[Sizes]:
        return [] if given is None else from_argument(given, self.decimal, what)


def check_split(**keywords: object) -> None:
    """Refuse the keywords of `read` that describe bins, since `split` makes its own."""
    for name in ("capacity", "bins", "available", "cost", "trim"):
        if keywords[name] is not None:
            raise InputError(
                f"--split (split=) makes its own bins, so it does not go with --{name} ({name}=)"
            )
