"""The file to which an experiment appends each result: saved results, with how they were made."""

import json
import logging
import os
import platform
from collections import defaultdict, deque
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from vpsolver.errors import InputError, VerificationError
from vpsolver.experiments import fingerprints
from vpsolver.formats.result_file import from_document, to_document
from vpsolver.instance import Instance
from vpsolver.result import Result
from vpsolver.support.files import FilePath
from vpsolver.verification import verify

_START = b'{"format_version": '
_PACKAGES = ("vpsolver-arcflow", "numpy", "scipy", "numba", "highspy", "gurobipy", "cvxpy")
_LATER = ("gap", "proof", "goals")
"""Settings that are recorded only where they are used, so that 0.2.0 can resume from the rest."""
_logger = logging.getLogger("vpsolver")


class Journal:
    """Appends a line for each result, and hands back those of earlier runs with equal settings."""

    def __init__(
        self,
        path: FilePath,
        settings: Mapping[str, Any],
        defaults: dict[str, Any],
        *,
        resume: bool,
    ):
        self._defaults = defaults
        self._path = Path(path)
        # An infinite limit becomes text, since JSON has no such number.
        self._settings = json.loads(json.dumps(settings, default=str), parse_constant=str)
        # By the fingerprint of the data, and then by that of the rule, which is None without one.
        self._earlier: dict[str, dict[str | None, deque[Result]]] = defaultdict(dict)
        try:
            self._path.touch()
            self._read(resume)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None

    def rules(self, instance: Instance) -> set[str]:
        """Return the fingerprints of the rules with which an instance has earlier results."""
        return {rule for rule, results in self._of(instance).items() if rule and results}

    def take(self, instance: Instance, rule: str | None = None) -> Result | None:
        """Return an earlier result whose packing passes `verify`. Each is handed back once.

        An instance with a rule has none without the fingerprint of that rule.
        """
        if instance.rule is not None and rule is None:
            return None
        results = self._of(instance).get(rule)
        while results:
            try:
                verify(instance, result := results.popleft())
            except VerificationError as error:
                _logger.warning("%s: passing over a wrong result: %s", self._path, error)
            else:
                return result
        return None

    def append(
        self, instance: Instance, result: Result, versions: Mapping[str, str], rule: str | None
    ) -> None:
        """Add a result, and see that it reaches the disk."""
        made = {
            "instance": fingerprints.of_data(instance),
            **({} if instance.rule is None else {"rule": rule}),
            "settings": {
                name: value
                for name, value in self._settings.items()
                if name not in _LATER or value != self._defaults[name]
            },
            "versions": versions,
        }
        line = json.dumps(to_document(instance.name, result) | {"experiment": made}) + "\n"
        try:
            with self._path.open("ab") as file:
                file.write(line.encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None

    def _of(self, instance: Instance) -> dict[str | None, deque[Result]]:
        return self._earlier.get(fingerprints.of_data(instance), {}) if self._earlier else {}

    def _agrees(self, recorded: object) -> bool:
        """Compare settings. One that an earlier release did not have counts as its default."""
        return isinstance(recorded, dict) and self._defaults | recorded == self._settings

    def _keep(self, result: Result, made: object) -> None:
        if isinstance(made, dict) and self._agrees(made.get("settings")):
            rule = None if made.get("rule") is None else str(made["rule"])
            self._earlier[str(made.get("instance"))].setdefault(rule, deque()).append(result)

    def _read(self, resume: bool) -> None:
        """Check that the file is one of results, and mend a last line that a kill tore."""
        with self._path.open("r+b") as file:
            line, end = b"\n", 0
            for number, line in enumerate(file, 1):
                try:
                    document = json.loads(line) if line.strip() else {}
                    result = from_document(document)[1] if line.strip() else None
                except (ValueError, RecursionError) as error:
                    if not line.endswith(b"\n") and _START.startswith(line[: len(_START)]):
                        file.truncate(end)
                        return
                    raise InputError(
                        f"{self._path}, line {number}: not a saved result: {error}"
                    ) from None
                end += len(line)
                if resume and isinstance(result, Result):
                    self._keep(result, document.get("experiment"))
            if not line.endswith(b"\n"):
                file.write(b"\n")


@cache
def installed_versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that a solve may use."""
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
