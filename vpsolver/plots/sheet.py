"""One page of a PDF in black and white, in points from its top left corner. Imports matplotlib."""

from vpsolver.plots import glyphs
from vpsolver.plots.pdf import PAGE, Document
from vpsolver.plots.style import BASELINE

BLACK = 0.0
WHITE = 1.0

_BEFORE_ANCHOR = {"left": 0.0, "center": 0.5, "right": 1.0}
"""The share of a line's width that lies before its anchor."""
_HATCH = 5
"""The distance between two lines of hatching, along the box. Wider would miss short offcuts."""

_STROKE = "S"
_FILL = "f"
_FILL_AND_STROKE = "B"


class Sheet:
    """A page of a `Document` that is being drawn. What is drawn later lies on top."""

    def __init__(self, document: Document):
        self._document = document
        self._operators: list[str] = []

    def text(
        self, x: float, y: float, text: str, size: float, align: str = "left", bold: bool = False
    ) -> None:
        """Write a line, centred on `y`."""
        x -= _BEFORE_ANCHOR[align] * glyphs.width(text, size, bold)
        self._show("1 0 0 1", x, y + BASELINE * size, text, size, bold)

    def turned_text(self, x: float, y: float, text: str, size: float) -> None:
        """Write a line that reads upwards, centred on a point."""
        y += glyphs.width(text, size) / 2
        self._show("0 1 -1 0", x + BASELINE * size, y, text, size, bold=False)

    def box(
        self, x: float, y: float, width: float, height: float, grey: float | None, line: float = 0
    ) -> None:
        """Draw a rectangle, filled unless `grey` is ``None``, with a black edge `line` thick."""
        if grey is None:
            paint = _STROKE
        elif line:
            paint = _FILL_AND_STROKE
        else:
            paint = _FILL
        shape = _rectangle(x, y, width, height)
        self._operators.append(f"{grey or 0:g} g {line:g} w {shape} {paint}")

    def hatch(self, x: float, y: float, width: float, height: float) -> None:
        """Fill a rectangle with slanted lines."""
        if width <= 0:
            return
        top = PAGE[1] - y
        lines = " ".join(
            f"{start} {top - height:.2f} m {start + height:.2f} {top:.2f} l"
            for start in range(round(x - height), round(x + width) + 1, _HATCH)
        )
        self._operators.append(f"q {_rectangle(x, y, width, height)} W n 0.4 w {lines} S Q")

    def finish(self) -> None:
        """Add the page to its document."""
        self._document.add_page("\n".join(self._operators))

    def _show(self, turn: str, x: float, y: float, text: str, size: float, bold: bool) -> None:
        """Write a line from the start of its baseline. `turn` is the matrix that rotates it."""
        shown = self._document.text_operators(glyphs.spelled(text, bold), size)
        self._operators.append(f"0 g BT {turn} {x:.2f} {PAGE[1] - y:.2f} Tm {shown} ET")


def _rectangle(x: float, y: float, width: float, height: float) -> str:
    return f"{x:.2f} {PAGE[1] - y - height:.2f} {width:.2f} {height:.2f} re"
