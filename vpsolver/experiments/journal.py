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

_LINE_START = b'{"format_version": '
"""How every line begins, which tells a torn line from a file of something else."""
_PACKAGES = ("vpsolver-arcflow", "numpy", "scipy", "numba", "highspy", "gurobipy", "cvxpy")
"""The packages whose versions are recorded with each result."""
_NEWER_SETTINGS = ("gap", "proof", "goals")
"""Settings that are recorded only where they are used, so that 0.2.0 can resume from the rest."""

_logger = logging.getLogger("vpsolver")


class Journal:
    """A results file, which gets a line for each result and hands back those of earlier runs.

    Earlier results are kept only with `resume`, and only if they were made with equal `settings`.
    A setting that a line does not record has its value in `defaults`.
    """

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

    def known_rules(self, instance: Instance) -> set[str]:
        """Return the fingerprints of the rules with which an instance has earlier results."""
        by_rule = self._earlier_results(instance)
        return {rule for rule, results in by_rule.items() if rule and results}

    def take(self, instance: Instance, rule: str | None = None) -> Result | None:
        """Return an earlier result whose packing passes `verify`. Each is handed back once.

        An instance with a rule has none without the fingerprint of that rule.
        """
        if instance.rule is not None and rule is None:
            return None
        results = self._earlier_results(instance).get(rule)
        while results:
            result = results.popleft()
            try:
                verify(instance, result)
            except VerificationError as error:
                _logger.warning("%s: passing over a wrong result: %s", self._path, error)
            else:
                return result
        return None

    def append(
        self, instance: Instance, result: Result, versions: Mapping[str, str], rule: str | None
    ) -> None:
        """Add a result, and see that it reaches the disk. `rule` is its rule's fingerprint."""
        experiment: dict[str, object] = {"instance": fingerprints.of_data(instance)}
        if instance.rule is not None:
            experiment["rule"] = rule
        experiment["settings"] = {
            name: value
            for name, value in self._settings.items()
            if name not in _NEWER_SETTINGS or value != self._defaults[name]
        }
        experiment["versions"] = versions
        line = json.dumps(to_document(instance.name, result) | {"experiment": experiment}) + "\n"
        try:
            with self._path.open("ab") as file:
                file.write(line.encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None

    def _earlier_results(self, instance: Instance) -> dict[str | None, deque[Result]]:
        """Return the earlier results for an instance's data, by the fingerprint of their rule."""
        if not self._earlier:  # A large instance's fingerprint takes time.
            return {}
        return self._earlier.get(fingerprints.of_data(instance), {})

    def _keep(self, result: Result, experiment: object) -> None:
        """Keep an earlier result if its record, `experiment`, has the settings of this run."""
        if not isinstance(experiment, dict):
            return
        settings = experiment.get("settings")
        if not isinstance(settings, dict) or self._defaults | settings != self._settings:
            return
        rule = None if experiment.get("rule") is None else str(experiment["rule"])
        by_rule = self._earlier[str(experiment.get("instance"))]
        by_rule.setdefault(rule, deque()).append(result)

    def _read(self, resume: bool) -> None:
        """Check that the file is one of results, and mend a last line that a kill tore."""
        with self._path.open("r+b") as file:
            line = b"\n"
            for number, line in enumerate(file, 1):
                if not line.strip():
                    continue
                try:
                    document = json.loads(line)
                    _, result = from_document(document)
                except (ValueError, RecursionError) as error:
                    if _is_torn(line):
                        file.truncate(file.tell() - len(line))
                        return
                    raise InputError(
                        f"{self._path}, line {number}: not a saved result: {error}"
                    ) from None
                if resume and isinstance(result, Result):
                    self._keep(result, document.get("experiment"))
            if not line.endswith(b"\n"):
                file.write(b"\n")


def _is_torn(line: bytes) -> bool:
    """Return whether a line begins as a result does, as far as it goes, but has no end."""
    return not line.endswith(b"\n") and _LINE_START.startswith(line[: len(_LINE_START)])


@cache
def installed_versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that a solve may use."""
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
