"""Instance files: one module per format, over one shared text decoder."""

from vpsolver.formats.reading import FORMATS, read, read_all

__all__ = ["FORMATS", "read", "read_all"]
