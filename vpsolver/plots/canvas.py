"""A figure to draw on in points, from its top left corner. Imports matplotlib."""

import os
import warnings
from collections.abc import Sequence
from io import BytesIO
from pathlib import PurePath
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Text

from vpsolver.plots import fonts
from vpsolver.plots.layout import TIP, Point
from vpsolver.plots.style import BASELINE, INK, LINE, LOSS_COLOUR, MARGIN, MUTED


class Picture(Figure):
    """A figure whose SVG is reproducible and keeps text as text, and which a notebook shows."""

    def __init__(self) -> None:
        super().__init__(dpi=144, facecolor="white")
        self.set_layout_engine("none")
        # The texts that no installed font can draw in full, each with its true text.
        self._stand_ins: list[tuple[Text, str]] = []

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save the figure, as `Figure.savefig` does. An SVG has no date, and keeps every name."""
        suffix = PurePath(fname).suffix[1:] if isinstance(fname, str | os.PathLike) else ""
        if (options.get("format") or suffix).lower() != "svg":
            super().savefig(fname, **options)
            return
        options.setdefault("metadata", dict.fromkeys(["Creator", "Date", "Format", "Type"]))
        settings: Any = {
            "svg.fonttype": "none",
            "svg.hashsalt": "vpsolver",
            "font.sans-serif": ["DejaVu Sans"],
        }
        # The viewer's fonts draw an SVG's text, so it does not matter what is installed here.
        with rc_context(settings), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            try:
                for artist, text in self._stand_ins:
                    artist.set_text(text)
                super().savefig(fname, **options)
            finally:
                for artist, text in self._stand_ins:
                    artist.set_text(fonts.drawable(text))

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        stream = BytesIO()
        self.savefig(stream, format="png", dpi=192)
        return stream.getvalue(), {"width": round(96 * self.get_figwidth())}


class Canvas:
    """Draws on a figure that is sized last, to what it came to hold."""

    width = staticmethod(fonts.width)
    drawable = staticmethod(fonts.drawable)

    def __init__(self) -> None:
        self._figure = Picture()
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self._right = 0.0

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float = 9,
        colour: str = INK,
        align: str = "left",
        bold: bool = False,
    ) -> None:
        """Write a line, centred on `y`. It is never read as mathematics or TeX."""
        artist = self._axes.text(
            x,
            y + BASELINE * size,
            fonts.drawable(text),
            fontproperties=fonts.font(text, size, bold),
            color=colour,
            ha=align,
            va="baseline",
            parse_math=False,
            usetex=False,
        )
        if artist.get_text() != text:
            self._figure._stand_ins.append((artist, text))
        if align == "left":
            self._right = max(self._right, x + self.width(text, size, bold))

    def box(
        self,
        corner: Point,
        size: Point,
        fill: str,
        edge: str = "none",
        radius: float = 0,
        line: float = 0.7,
    ) -> None:
        """Draw a rectangle from its top left `corner`, with an edge that is `line` thick."""
        look: Any = {"facecolor": fill, "edgecolor": edge, "linewidth": line, "clip_on": False}
        if radius:
            rounded = f"round,pad=0,rounding_size={radius}"
            self._axes.add_artist(FancyBboxPatch(corner, *size, boxstyle=rounded, **look))
        else:
            self._axes.add_artist(Rectangle(corner, *size, **look))
        self._right = max(self._right, corner[0] + size[0])

    def arrow(self, points: Sequence[Point], colour: str, dashed: bool = False) -> None:
        """Draw cubic Bézier curves that end heading right, and a tip beyond their end."""
        curve = Path(points, [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1))
        look: Any = {"linewidth": 0.9, "linestyle": (0, (4, 3))} if dashed else {"linewidth": 1.5}
        self._axes.add_artist(PathPatch(curve, fill=False, color=colour, clip_on=False, **look))
        x, y = points[-1]
        tip = Path([(x, y - 2.6), (x + TIP, y), (x, y + 2.6), (x, y)], closed=True)
        self._axes.add_artist(PathPatch(tip, facecolor=colour, linewidth=0, clip_on=False))

    def heading(self, title: str, notes: Sequence[str]) -> float:
        """Write a title and the lines below it, and return where they end."""
        self.text(MARGIN, MARGIN + 6, title, 12, bold=True)
        for row, note in enumerate(notes):
            self.text(MARGIN, MARGIN + 24 + row * LINE, note, colour=MUTED)
        return MARGIN + 18 + len(notes) * LINE

    def key(
        self,
        corner: Point,
        room: float,
        entries: Sequence[tuple[str, str]],
        arrows: bool = False,
        max_lines: int | None = None,
    ) -> float:
        """Write colours and their meanings in lines `room` wide, and return where they end.

        The entries that `max_lines` cannot hold are counted instead.
        """
        left, y = corner
        if not entries:
            return y
        x = left
        sample_width = 26 if arrows else 12
        num_lines = 1
        for place, (colour, text) in enumerate(entries):
            needed = sample_width + self.width(text, 8.5)
            is_last_line = num_lines == max_lines
            room_for_count = 90 if is_last_line and place < len(entries) - 1 else 0
            if x > left and x + needed + room_for_count > left + room:
                if is_last_line:
                    self.text(x, y + 7, f"and {len(entries) - place:,} more", 8.5, MUTED)
                    break
                x = left
                y += LINE
                num_lines += 1
            if arrows:
                start = x, y + 7
                end = x + 16, y + 7
                self.arrow([start, start, end, end], colour, dashed=colour == LOSS_COLOUR)
            else:
                self.box((x, y + 3), (8, 8), colour)
            self.text(x + sample_width, y + 7, text, 8.5)
            x += needed + 14
        return y + LINE

    def finish(self, bottom: float) -> Figure:
        """Return the figure, with a margin around what was drawn."""
        width = round(self._right + MARGIN)
        height = round(bottom + MARGIN)
        self._figure.set_size_inches(width / 72, height / 72)
        self._axes.set(xlim=(0, width), ylim=(height, 0))
        return self._figure
