"""A PDF file of pages, with the glyphs that they use as its fonts. Imports matplotlib.

The fonts are of type 3, which holds outlines from any kind of font, and each maps its glyphs back
to characters so that a viewer can search them. Matplotlib's own writer lays out every text anew,
which takes most of the time for a long plan.
"""

import zlib
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.path import Path
from numpy.typing import NDArray

from vpsolver.plots.glyphs import EM, Glyph, outline

PAGE = (595, 842)
"""A4, in points."""

_GLYPHS_PER_FONT = 100
"""The most entries that one block of a character map may have."""
_PATH_OPERATORS = {Path.MOVETO: "m", Path.LINETO: "l", Path.CURVE3: "c", Path.CURVE4: "c"}

# The numbers of the objects that are referred to before they can be written.
_CATALOGUE = 1
_PAGE_TREE = 2
_RESOURCES = 3

_CHARACTER_MAP = """/CIDInit /ProcSet findresource begin 12 dict begin begincmap
/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def
/CMapName /Adobe-Identity-UCS def /CMapType 2 def
1 begincodespacerange <00> <ff> endcodespacerange
{} beginbfchar
{}
endbfchar
endcmap CMapName currentdict /CMap defineresource pop end end"""


class Document:
    """A file to which pages are added. The same pages give the same bytes."""

    def __init__(self) -> None:
        self._objects = [b""] * _RESOURCES
        self._pages: list[str] = []
        self._numbers: dict[Glyph, int] = {}

    @property
    def num_pages(self) -> int:
        """The number of pages so far."""
        return len(self._pages)

    def text_operators(self, glyphs: Sequence[Glyph], size: float) -> str:
        """Return the operators that show `glyphs`, and keep the glyphs for the file's fonts."""
        numbers = [self._numbers.setdefault(glyph, len(self._numbers)) for glyph in glyphs]
        return " ".join(
            f"/F{font} {size:g} Tf <{bytes(n % _GLYPHS_PER_FONT for n in run).hex()}> Tj"
            for font, run in groupby(numbers, lambda number: number // _GLYPHS_PER_FONT)
        )

    def add_page(self, operators: str) -> None:
        """Add a page whose content is `operators`."""
        page = (
            f"<< /Type /Page /Parent {_PAGE_TREE} 0 R /MediaBox [ 0 0 {PAGE[0]} {PAGE[1]} ] "
            f"/Resources {_RESOURCES} 0 R /Contents {self._stream(operators)} >>"
        )
        self._pages.append(self._add(page.encode()))

    def finish(self) -> bytes:
        """Add the fonts, and return the file."""
        glyphs = list(self._numbers)
        fonts = " ".join(
            f"/F{font} {self._font(glyphs[start : start + _GLYPHS_PER_FONT])}"
            for font, start in enumerate(range(0, len(glyphs), _GLYPHS_PER_FONT))
        )
        pages = " ".join(self._pages)
        self._objects[:_RESOURCES] = [
            f"<< /Type /Catalog /Pages {_PAGE_TREE} 0 R >>".encode(),
            f"<< /Type /Pages /Kids [ {pages} ] /Count {self.num_pages} >>".encode(),
            f"<< /Font << {fonts} >> >>".encode(),
        ]
        # The bytes above 127 tell a program that moves the file that it is not text.
        file = bytearray(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n")
        offsets = []
        for number, body in enumerate(self._objects, start=1):
            offsets.append(f"{len(file):010} 00000 n \n")
            file += b"%d 0 obj\n%b\nendobj\n" % (number, body)
        size = len(offsets) + 1
        end = (
            f"xref\n0 {size}\n0000000000 65535 f \n{''.join(offsets)}"
            f"trailer\n<< /Size {size} /Root {_CATALOGUE} 0 R >>\nstartxref\n{len(file)}\n%%EOF\n"
        )
        return bytes(file) + end.encode()

    def _add(self, body: bytes) -> str:
        """Add an object, and return a reference to it."""
        self._objects.append(body)
        return f"{len(self._objects)} 0 R"

    def _stream(self, text: str) -> str:
        """Add `text` as a compressed stream, and return a reference to it."""
        data = zlib.compress(text.encode())
        head = b"<< /Length %d /Filter /FlateDecode >>" % len(data)
        return self._add(b"%b\nstream\n%b\nendstream" % (head, data))

    def _font(self, glyphs: Sequence[Glyph]) -> str:
        """Add a font whose codes are the positions in `glyphs`, and return a reference to it."""
        names = [f"/g{code}" for code in range(len(glyphs))]
        paths = [outline(glyph) for glyph in glyphs]
        procedures = []
        for name, glyph, path in zip(names, glyphs, paths, strict=True):
            drawing = self._stream(f"{glyph.width} 0 {_bounds([path])} d1 {_filling(path)}")
            procedures.append(f"{name} {drawing}")
        chars = "\n".join(
            f"<{code:02x}> <{glyph.char.encode('utf-16-be').hex()}>"
            for code, glyph in enumerate(glyphs)
        )
        font = (
            f"<< /Type /Font /Subtype /Type3 /FontBBox [ {_bounds(paths)} ] "
            f"/FontMatrix [ {1 / EM} 0 0 {1 / EM} 0 0 ] /FirstChar 0 /LastChar {len(glyphs) - 1} "
            f"/Widths [ {' '.join(str(glyph.width) for glyph in glyphs)} ] "
            f"/Encoding << /Type /Encoding /Differences [ 0 {' '.join(names)} ] >> "
            f"/CharProcs << {' '.join(procedures)} >> "
            f"/ToUnicode {self._stream(_CHARACTER_MAP.format(len(glyphs), chars))} >>"
        )
        return self._add(font.encode())


def _bounds(paths: Sequence[Path | None]) -> str:
    """Write the corners of a box around `paths` and their origin."""
    points = np.vstack([[(0, 0)], *(path.vertices for path in paths if path is not None)])
    return _whole(np.append(np.floor(points.min(axis=0)), np.ceil(points.max(axis=0))))


def _filling(path: Path | None) -> str:
    """Return the operators that fill an outline."""
    if path is None:
        return ""
    operators = []
    pen = np.zeros(2)
    for points, code in path.iter_segments(simplify=False):
        if code == Path.CURVE3:  # A PDF has only cubic curves.
            control, end = points.reshape(2, 2)
            points = np.concatenate([(pen + 2 * control) / 3, (end + 2 * control) / 3, end])
        if code == Path.CLOSEPOLY:
            operators.append("h")
        else:
            operators.append(f"{_whole(points)} {_PATH_OPERATORS[code]}")
        pen = points[-2:]
    return "\n".join([*operators, "f"])


def _whole(values: NDArray[np.float64]) -> str:
    return " ".join(f"{value:.0f}" for value in values.tolist())
