"""Pages of a PDF, filled from the top with lines and tables. Imports matplotlib."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence

from vpsolver.plots import glyphs
from vpsolver.plots.pdf import PAGE, Document
from vpsolver.plots.sheet import BLACK, Sheet
from vpsolver.plots.style import LINE
from vpsolver.reports.wording import plain

LEFT = TOP = 42.0
"""The margins, in points. Narrower ones would hold more, but not suit every printer."""
WIDTH = PAGE[0] - 2 * LEFT
BOTTOM = PAGE[1] - TOP - LINE
"""Where the room for content ends, above the footer."""

_TEXT_SIZE = 9.5
"""The size of paragraphs and cells. Smaller would save pages, but be hard to read at a saw."""
_TITLE_SIZE = 11.0
"""The size of a table's title."""
_SECTION_SIZE = 13.0
"""The size of a section's heading."""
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
_LEFT_ALIGNED = frozenset(("type", "class", "item", "goal", "lengths"))
"""The headings of the columns that hold words, and not numbers."""


class Printout:
    """A PDF whose pages are filled one after another.

    Attributes
    ----------
    sheet, y
        The page, and how far down it is filled.
    footer
        What the footer says beside the page's number.
    """

    def __init__(self) -> None:
        self._document = Document()
        self.sheet = Sheet(self._document)
        self.y = TOP
        self.footer = ""

    def finish(self) -> bytes:
        """End the last page, and return the file."""
        self.turn()
        return self._document.finish()

    def turn(self) -> None:
        """Go on to a new page, unless this one is empty."""
        if self.y == TOP:
            return
        y = PAGE[1] - TOP + LINE / 2
        number = f"page {self._document.num_pages + 1}"
        self.sheet.text(LEFT, y, self.footer, 8)
        self.sheet.text(LEFT + WIDTH, y, number, 8, align="right")
        self.sheet.finish()
        self.sheet = Sheet(self._document)
        self.y = TOP

    def make_room(self, height: float) -> bool:
        """Turn the page if `height` more points do not fit on it, and say whether they did not."""
        is_full = self.y + height > BOTTOM
        if is_full:
            self.turn()
        return is_full

    def write(self, text: str, size: float = _TEXT_SIZE, bold: bool = False) -> None:
        """Write a paragraph."""
        height = LINE * size / _TEXT_SIZE
        for line in wrapped(text, WIDTH, size, bold):
            self.make_room(height)
            self.sheet.text(LEFT, self.y + height / 2, line, size, bold=bold)
            self.y += height

    def table(
        self,
        title: str,
        columns: Mapping[str, Sequence[str]],
        *,
        figure_height: float = 0,
        draw_figure: Callable[[], None] = lambda: None,
        headed: bool = True,
        section: str = "",
    ) -> None:
        """Write a table under its title, on one page if it can be, and wrap the widest columns.

        `draw_figure` draws something that is `figure_height` high between the title and the rows.
        A `section` is a larger heading above the title, and stays on its page. The columns'
        headings are written only if the table is `headed`.
        """
        widths, rows = _wrapped_rows(columns, headed)
        heights = [LINE * max(map(len, row)) for row in rows]
        head = _TITLE_HEIGHT * len(wrapped(title, WIDTH, _TITLE_SIZE, bold=True)) + figure_height
        if section:
            head += _SECTION_HEIGHT * len(wrapped(section, WIDTH, _SECTION_SIZE, bold=True))
            head += _BELOW_SECTION
        if self.y > TOP:
            self.y += LINE
        whole = head + sum(heights)
        self.make_room(whole if whole <= _KEPT_WHOLE else head + sum(heights[:2]))

        if section:
            self.write(section, _SECTION_SIZE, bold=True)
            self.sheet.box(LEFT, self.y, WIDTH, 1, BLACK)
            self.y += _BELOW_SECTION
        self.write(title, _TITLE_SIZE, bold=True)
        draw_figure()
        for index, (row, height) in enumerate(zip(rows, heights, strict=True)):
            if self.make_room(height):
                self.write(f"{title} (continued)", _TITLE_SIZE, bold=True)
                if headed:
                    self._row(columns, widths, rows[0], ruled=True)
            self._row(columns, widths, row, ruled=headed and index == 0)

    def _row(
        self, headings: Iterable[str], widths: list[float], row: list[list[str]], ruled: bool
    ) -> None:
        """Write a row whose cells are lists of lines, with a line below it if it is `ruled`."""
        x = LEFT
        for heading, width, lines in zip(headings, widths, row, strict=True):
            side = "left" if heading in _LEFT_ALIGNED else "right"
            anchor = x if side == "left" else x + width
            for number, line in enumerate(lines):
                self.sheet.text(anchor, self.y + LINE * (number + 0.5), line, _TEXT_SIZE, side)
            x += width + _GUTTER
        self.y += LINE * max(map(len, row))
        if ruled:
            self.sheet.box(LEFT, self.y - 0.5, x - _GUTTER - LEFT, 0.5, BLACK)


def wrapped(text: str, room: float, size: float, bold: bool = False) -> list[str]:
    """Break `text` into lines that are at most `room` wide."""
    lines = []
    text = plain(text, _MAX_CHARACTERS)
    while text:
        end = _end_of_line(text, room, size, bold)
        lines.append(text[:end].rstrip())
        text = text[end:].lstrip()
    return lines


def _end_of_line(text: str, room: float, size: float, bold: bool) -> int:
    """Return where to break `text`: after a list's entry, or else at a space, or else anywhere."""
    if glyphs.width(text, size, bold) <= room:
        return len(text)
    ends = range(1, len(text))
    fitting = bisect_right(ends, room, key=lambda end: glyphs.width(text[:end], size, bold))
    fitting = max(fitting, 1)
    joint = max(text.rfind(", ", 0, fitting + 1), text.rfind("; ", 0, fitting + 1))
    if joint >= 0:
        return joint + 1
    space = text.rfind(" ", 1, fitting + 1)
    if space >= 0:
        return space + 1
    return fitting


def _wrapped_rows(
    columns: Mapping[str, Sequence[str]], headed: bool
) -> tuple[list[float], list[list[list[str]]]]:
    """Return the width of each column on the page, and the lines of each cell, row by row."""
    texts = []
    for heading, cells in columns.items():
        column = [heading] if headed else []
        column += [plain(cell, _MAX_CHARACTERS) for cell in cells]
        texts.append(column)
    wanted = [max(glyphs.width(text, _TEXT_SIZE) for text in column) for column in texts]
    widths = _fit_to_page(wanted)
    rows = [
        [wrapped(text, width, _TEXT_SIZE) for text, width in zip(row, widths, strict=True)]
        for row in zip(*texts, strict=True)
    ]
    return widths, rows


def _fit_to_page(widths: list[float]) -> list[float]:
    """Fit columns to the page: the narrow ones keep their width, and the rest share equally."""
    room = WIDTH - _GUTTER * (len(widths) - 1)
    for num_kept, narrowest in enumerate(sorted(widths)):
        share = room / (len(widths) - num_kept)
        if narrowest > share:
            return [min(width, share) for width in widths]
        room -= narrowest
    return widths
