"""Pages of a PDF, filled from the top with lines and tables. Imports matplotlib."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence

from vpsolver.plots import glyphs
from vpsolver.plots.pdf import PAGE, Document
from vpsolver.plots.sheet import BLACK, Sheet
from vpsolver.plots.style import LINE
from vpsolver.reports.wording import plain

LEFT = TOP = 42.0
WIDTH = PAGE[0] - 2 * LEFT
BOTTOM = PAGE[1] - TOP - LINE
"""Where the room for content ends, above the footer."""

_TEXT_SIZE, _TITLE_SIZE, _SECTION_SIZE = 9.5, 11.0, 13.0
_TITLE_HEIGHT = LINE * _TITLE_SIZE / _TEXT_SIZE
_SECTION_HEIGHT = LINE * _SECTION_SIZE / _TEXT_SIZE
_BELOW_SECTION = 8.0
"""The space between a section's heading and its first table."""
_KEPT_WHOLE = PAGE[1] / 2
"""A table up to this height is never split. More would leave larger gaps at the ends of pages."""
_MAX_CHARACTERS = 500
"""The most of one cell or paragraph. Much more could make a row taller than a page."""
_GUTTER = 14.0
"""The space between two columns."""
_NAMES = frozenset(("type", "class", "item", "goal", "lengths"))
"""The headings of the columns that are aligned on the left."""


class Printout:
    """The pages being filled.

    Attributes
    ----------
    sheet, y
        The page, and how far down it is filled.
    footer
        What the footer says beside the page's number.
    """

    def __init__(self) -> None:
        self._document = Document()
        self.sheet, self.y, self.footer = Sheet(self._document), TOP, ""

    def finish(self) -> bytes:
        """Return the file."""
        self.turn()
        return self._document.finish()

    def turn(self) -> None:
        """Go on to a new page, unless this one is empty."""
        if self.y == TOP:
            return
        y, number = PAGE[1] - TOP + LINE / 2, f"page {self._document.num_pages + 1}"
        self.sheet.text(LEFT, y, self.footer, 8)
        self.sheet.text(LEFT + WIDTH, y, number, 8, align="right")
        self.sheet.finish()
        self.sheet, self.y = Sheet(self._document), TOP

    def need(self, height: float) -> bool:
        """Turn the page if so much does not fit on it, and say whether it was turned."""
        if full := self.y + height > BOTTOM:
            self.turn()
        return full

    def write(self, text: str, size: float = _TEXT_SIZE, bold: bool = False) -> None:
        """Write a paragraph."""
        height = LINE * size / _TEXT_SIZE
        for line in wrapped(text, WIDTH, size, bold):
            self.need(height)
            self.sheet.text(LEFT, self.y + height / 2, line, size, bold=bold)
            self.y += height

    def table(
        self,
        title: str,
        columns: Mapping[str, Sequence[str]],
        figure_height: float = 0,
        draw_figure: Callable[[], None] = lambda: None,
        headed: bool = True,
        section: str = "",
    ) -> None:
        """Write a table under its title, on one page if it can be, and wrap the widest columns.

        `draw_figure` draws something that is `figure_height` high between the title and the rows.
        A `section` is a larger heading above the title, and stays on its page.
        """
        cells = [
            [*[heading] * headed, *(plain(text, _MAX_CHARACTERS) for text in own)]
            for heading, own in columns.items()
        ]
        widths = _shared([max(glyphs.width(text, _TEXT_SIZE) for text in own) for own in cells])
        rows = [
            [wrapped(text, width, _TEXT_SIZE) for text, width in zip(row, widths, strict=True)]
            for row in zip(*cells, strict=True)
        ]
        heights = [LINE * max(map(len, row)) for row in rows]
        head = _TITLE_HEIGHT * len(wrapped(title, WIDTH, _TITLE_SIZE, True)) + figure_height
        head += _SECTION_HEIGHT * len(wrapped(section, WIDTH, _SECTION_SIZE, True))
        head += _BELOW_SECTION if section else 0
        whole = head + sum(heights)
        self.y += LINE * (self.y > TOP)
        self.need(whole if whole <= _KEPT_WHOLE else head + sum(heights[:2]))
        if section:
            self.write(section, _SECTION_SIZE, bold=True)
            self.sheet.box(LEFT, self.y, WIDTH, 1, BLACK)
            self.y += _BELOW_SECTION
        self.write(title, _TITLE_SIZE, bold=True)
        draw_figure()
        for index, (row, height) in enumerate(zip(rows, heights, strict=True)):
            if self.need(height):
                self.write(f"{title} (continued)", _TITLE_SIZE, bold=True)
                if headed:
                    self._row(columns, widths, rows[0], ruled=True)
            self._row(columns, widths, row, ruled=headed and not index)

    def _row(
        self, headings: Iterable[str], widths: list[float], row: list[list[str]], ruled: bool
    ) -> None:
        x = LEFT
        for heading, width, lines in zip(headings, widths, row, strict=True):
            at, side = (x, "left") if heading in _NAMES else (x + width, "right")
            for number, line in enumerate(lines):
                self.sheet.text(at, self.y + LINE * (number + 0.5), line, _TEXT_SIZE, align=side)
            x += width + _GUTTER
        self.y += LINE * max(map(len, row))
        if ruled:
            self.sheet.box(LEFT, self.y - 0.5, x - _GUTTER - LEFT, 0.5, BLACK)


def wrapped(text: str, room: float, size: float, bold: bool = False) -> list[str]:
    """Break text into lines of a width: after a list's entry or else at a space, if it can."""
    lines, text = [], plain(text, _MAX_CHARACTERS)
    while text:
        end = len(text)
        if glyphs.width(text, size, bold) > room:
            ends = range(1, end)
            end = bisect_right(ends, room, key=lambda n: glyphs.width(text[:n], size, bold)) or 1
            entry = max(text.rfind(joint, 0, end + 1) for joint in (", ", "; "))
            end = entry + 1 or text.rfind(" ", 1, end + 1) + 1 or end
        lines.append(text[:end].rstrip())
        text = text[end:].lstrip()
    return lines


def _shared(widths: list[float]) -> list[float]:
    """Fit columns to the page: the narrow ones keep their width, and the rest share equally."""
    room = WIDTH - _GUTTER * (len(widths) - 1)
    for done, width in enumerate(sorted(widths)):
        if width > (share := room / (len(widths) - done)):
            return [min(own, share) for own in widths]
        room -= width
    return widths
