"""Child processes that run this package, and talk to their parent over pipes."""

import os
import pickle
import subprocess
import sys
from typing import IO


def can_start_python() -> bool:
    """Say whether there is a Python to start. A frozen application would start itself again."""
    return bool(sys.executable) and not getattr(sys, "frozen", False)


def start_child(module: str, function: str = "serve") -> "subprocess.Popen[bytes]":
    """Start a Python that runs a module's function, with pipes for its input and output."""
    path = list(map(str, sys.path))
    start = f"import sys; sys.path[:] = {path!r}; from {module} import {function}; {function}()"
    # In a session or group of its own, the child is spared the terminal's Ctrl-C.
    return subprocess.Popen(
        [sys.executable, "-P", "-c", start],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if _has_standard_error() else subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """In a child, return the streams from and to the parent, and take them from everyone else.

    What a solver prints then goes to standard error. Standard input becomes empty: on Windows,
    loading a library looks at it, and would wait for as long as a thread is reading from it.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if _has_standard_error() else nothing, 1)
    os.close(nothing)
    return requests, replies


def send(stream: IO[bytes], message: object) -> None:
    """Send one message to the other process."""
    pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


def _has_standard_error() -> bool:
    """Say whether the process began with one. If not, its number may be any other file's now."""
    return sys.__stderr__ is not None
