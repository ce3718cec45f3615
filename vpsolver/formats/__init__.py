"""Instance files: one module per format, and the folders that the formats share.

`reading` chooses a reader, and `writing` a writer. ``text`` decodes files and parses numbers,
``units`` brings sizes to one unit, ``tables`` reads CSV files, sheets and data frames, and
``excel`` opens and saves workbooks.
"""

from vpsolver.formats.reading import FORMATS, read, read_all

__all__ = ["FORMATS", "read", "read_all"]
