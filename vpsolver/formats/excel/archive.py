"""Telling a workbook from other files, and checking its size before it is parsed."""

import copy
import io
import re
import zipfile
import zlib
from typing import Any

from vpsolver.errors import InputError, SolverError
from vpsolver.support.extras import require
from vpsolver.support.limits import MAX_FILE_BYTES

SUFFIXES = (".xlsx", ".xlsm", ".xltx", ".xltm")

_ZIP = b"PK\x03\x04"
_COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_RESAVE = "save it as .xlsx or as CSV"
_ENCRYPTED = "the workbook is encrypted: save a copy without the password"
_TOO_LARGE = (
    f"the workbook unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB: "
    "save the table alone, as CSV or in a new workbook"
)
_CHUNK = 2**20

DAMAGED = "the workbook is damaged or incomplete: open it in a spreadsheet and save it again"


def library(module: str = "openpyxl") -> Any:
    """Import a module of openpyxl. Without it, a workbook is input that cannot be used."""
    try:
        return require(module, "excel")
    except SolverError as error:
        raise InputError(str(error)) from None


def is_packed(data: bytes) -> bool:
    """Return whether a file starts as the files of spreadsheet programs do."""
    return data.startswith((_ZIP, _COMPOUND))


def check(data: bytes) -> None:
    """Refuse all but a whole ``.xlsx`` workbook that unpacks within the limit."""
    if not data:
        raise InputError("the file is empty")
    if data.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(_ENCRYPTED)
        raise InputError(f"this is an old .xls workbook, or an encrypted one: {_RESAVE}")
    if not data.startswith(_ZIP):
        raise InputError(
            "the file is not an .xlsx workbook: if it is a table in plain text, give --format csv"
        )
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_kind(set(archive.namelist()))
            _check_parts(archive)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError):
        raise InputError(DAMAGED) from None


def awaits_calculation(data: bytes) -> bool:
    """Return whether the program that wrote a workbook left its formulas for Excel to compute."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)


def _check_kind(names: set[str]) -> None:
    """Refuse an archive whose parts have `names` other than those of an ``.xlsx`` workbook."""
    if {"mimetype", "content.xml"} <= names:
        raise InputError(f"this is an OpenDocument file, such as .ods: {_RESAVE}")
    if "xl/workbook.bin" in names:
        raise InputError(f"this is a binary .xlsb workbook: {_RESAVE}")
    if "[Content_Types].xml" not in names or not any(name.startswith("xl/") for name in names):
        raise InputError("the file is not text, nor an .xlsx workbook: unpack or export it")


def _check_parts(archive: zipfile.ZipFile) -> None:
    """Refuse an archive that is encrypted, or that unpacks to more than the limit."""
    if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(_TOO_LARGE)
    room = MAX_FILE_BYTES
    for part in archive.infolist():
        if part.flag_bits & 1:
            raise InputError(_ENCRYPTED)
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(DAMAGED)
        room -= _unpacked_size(archive, part, room)


def _unpacked_size(archive: zipfile.ZipFile, part: zipfile.ZipInfo, room: int) -> int:
    """Count the bytes of a `part`, whose listed size may be false. Refuse more than `room`."""
    unbounded = copy.copy(part)
    unbounded.file_size = MAX_FILE_BYTES + _CHUNK
    size = 0
    tail = b""
    with archive.open(unbounded) as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            if size > room:
                raise InputError(_TOO_LARGE)
            # XML entities unpack once more, and no spreadsheet writes them.
            text = tail + chunk.replace(b"\0", b"")
            if b"<!ENTITY" in text and not part.filename.startswith("xl/media/"):
                raise InputError(DAMAGED)
            tail = text[-8:]
    return size
