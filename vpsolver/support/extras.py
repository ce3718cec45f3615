"""Importing the libraries that only some features need."""

from importlib import import_module
from typing import Any

from vpsolver.errors import SolverError


def require(module: str, extra: str) -> Any:
    """Import a module, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise SolverError(
            f"this needs {module.partition('.')[0]}, which cannot be imported ({error}): in a "
            f'clone of the project, run pip install ".[{extra}]"'
        ) from error
