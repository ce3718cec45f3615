"""Replacing a file in one step, so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from os import PathLike
from pathlib import Path

from vpsolver.errors import InputError

FilePath = str | PathLike[str]


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Write text as UTF-8, or bytes as they are. A link is followed, and permissions are kept."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must name a file, not {path!r:.60}")
    try:
        data = content.encode() if isinstance(content, str) else content
    except UnicodeEncodeError as error:
        found = error.object[error.start]
        raise InputError(
            f"{path}: cannot be written: a name holds {found!r}, which is no character: rename it"
        ) from None
    try:
        if Path(path).exists() and not Path(path).is_file():  # A device or a pipe is not replaced.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    """Write `data` to a new file beside `target`, and then give it that name."""
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def is_same_file(first: FilePath, second: FilePath) -> bool:
    """Return whether two paths lead to one file, which need not exist yet."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
