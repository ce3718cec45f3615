"""Instance files: one module a format, over one shared text decoder."""

from vpsolver.formats.reading import FORMATS, read, read_all

__all__ = ["FORMATS", "read", "read_all"]
