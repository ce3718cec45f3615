"""Writing a text file so that it is never seen, or left, half written."""

import os
import shutil
from contextlib import suppress
from os import PathLike
from pathlib import Path

from vpsolver.errors import InputError


def write_text(path: str | PathLike[str], text: str) -> None:
    """Replace a file with UTF-8 text in one step. After a failure the old file is as it was.

    A link is followed, and the file keeps its permissions. A pipe or device is written in place.

    Raises
    ------
    InputError
        Naming the file and the cause.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must name a file, not {path!r:.60}")
    data, target = text.encode(), Path(path)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def _replace(target: Path, data: bytes) -> None:
    # Renaming is atomic only within one file system, so the draft lies beside the target.
    draft = target.with_name(f".vpsolver-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
