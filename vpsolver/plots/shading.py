"""A bar on paper: its pieces are grey and marked, and the rest is hatched. Imports matplotlib."""

from vpsolver.plots import glyphs
from vpsolver.plots.bars import Bars, Run
from vpsolver.plots.drawing import BLACK, WHITE, Sheet
from vpsolver.result import Pattern

_PIECE, _BLOCK = 0.89, 0.7
"""The greys of a piece and of a block of short ones. Darker would make their text hard to read."""
_TURNED_SIZE = 7.0
"""The size of the text across a short piece. Smaller would fit more pieces, but not be read."""
_DOT = 2.0
"""The side of the mark on a piece that has room for no text, in points."""


def draw(
    sheet: Sheet, bars: Bars, y: float, pattern: Pattern, runs: list[Run], dimension: int
) -> None:
    """Draw a pattern's bar for one dimension, with its top at `y`."""
    height, middle = bars.height, y + bars.height / 2
    length, used = bars.extent(pattern, dimension)
    sheet.hatch(bars.left + used, y, length - used, height)
    if bars.instance.kerf[dimension]:
        sheet.box(bars.left, y, used, height, BLACK)
    for x, width, run, whole in bars.blocks(runs, dimension):
        sheet.box(x, y, width, height, _BLOCK if whole else _PIECE, line=0.4)
        centre = x + width / 2
        _, lines = bars.label(glyphs.width, width, run, whole, dimension)
        for drop, text, size in lines:
            sheet.text(centre, middle + drop, text, size, "center")
        if lines or width < _DOT:
            continue
        # Grey alone may not survive a photocopier, and a blank box looks like waste.
        text = bars.size_text(run.sizes[dimension], dimension) if run and not whole else ""
        if text and width > _TURNED_SIZE and glyphs.width(text, _TURNED_SIZE) < height - 2:
            sheet.turned_text(centre, middle, text, _TURNED_SIZE)
        else:
            sheet.box(centre - _DOT / 2, middle - _DOT / 2, _DOT, _DOT, BLACK)
    spare = bars.waste_text(pattern, dimension)
    if length - used > (width := glyphs.width(spare, 8) + 6):
        centre = bars.left + (used + length) / 2
        sheet.box(centre - width / 2, middle - 5.5, width, 11, WHITE)
        sheet.text(centre, middle, spare, 8, "center")
    sheet.box(bars.left, y, length, height, None, line=0.7)
