"""A bar on paper: its pieces are grey and marked, and the rest is hatched. Imports matplotlib."""

from vpsolver.plots import glyphs
from vpsolver.plots.bars import BarBlock, Bars, NamedPieces
from vpsolver.plots.sheet import BLACK, WHITE, Sheet
from vpsolver.reports.cutting_plan import PlannedPattern

_PIECE_GREY = 0.89
"""The grey of a piece. Darker would make its text hard to read, and paler would look like waste."""
_MERGED_GREY = 0.7
"""The grey of a block of short pieces. Paler would look like one piece, and darker hide text."""
_TURNED_SIZE = 7.0
"""The size of the text across a short piece. Smaller would fit more pieces, but not be read."""
_DOT = 2.0
"""The side of the mark on a piece that has room for no text, in points."""


def draw_bar(
    sheet: Sheet,
    bars: Bars,
    pattern: PlannedPattern,
    groups: list[NamedPieces],
    dimension: int,
    y: float,
) -> None:
    """Draw a pattern's bar for one dimension, with its top at `y`. `groups` are its pieces."""
    middle = y + bars.height / 2
    length, used = bars.extent(pattern, dimension)
    sheet.hatch(bars.left + used, y, length - used, bars.height)
    if bars.instance.kerf[dimension]:
        # The kerf is this black ground, where it shows between the pieces.
        sheet.box(bars.left, y, used, bars.height, BLACK)
    for block in bars.blocks(groups, dimension):
        grey = _MERGED_GREY if block.is_merged else _PIECE_GREY
        sheet.box(block.x, y, block.width, bars.height, grey, line=0.4)
        _, lines = bars.label(block, dimension, glyphs.width)
        for line in lines:
            sheet.text(block.centre, middle + line.drop, line.text, line.size, "center")
        if not lines and block.width >= _DOT:
            _mark(sheet, bars, block, dimension, middle)

    waste = bars.size_text(pattern.waste[dimension], dimension)
    text_width = glyphs.width(waste, 8) + 6
    if length - used > text_width:
        centre = bars.left + (used + length) / 2
        sheet.box(centre - text_width / 2, middle - 5.5, text_width, 11, WHITE)
        sheet.text(centre, middle, waste, 8, "center")
    sheet.box(bars.left, y, length, bars.height, None, line=0.7)


def _mark(sheet: Sheet, bars: Bars, block: BarBlock, dimension: int, middle: float) -> None:
    """Mark a block that has no room for a label: with its size across it, or else with a dot.

    Grey alone may not survive a photocopier, and a blank box looks like waste.
    """
    if block.group is not None and not block.is_merged and block.width > _TURNED_SIZE:
        size = bars.size_text(block.group.sizes[dimension], dimension)
        if glyphs.width(size, _TURNED_SIZE) < bars.height - 2:
            sheet.turned_text(block.centre, middle, size, _TURNED_SIZE)
            return
    sheet.box(block.centre - _DOT / 2, middle - _DOT / 2, _DOT, _DOT, BLACK)
