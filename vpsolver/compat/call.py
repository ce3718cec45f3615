"""One call of ``solve``: its files, its solver's options, and its answer as plain lists."""

import os
import re
import traceback
import warnings
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

from vpsolver.compat.arguments import InfeasibleError
from vpsolver.compat.sketch import to_svg
from vpsolver.errors import GraphTooLargeError, InputError
from vpsolver.graph import build_graph
from vpsolver.instance import Instance
from vpsolver.model import build_model
from vpsolver.result import Progress, Result, Status
from vpsolver.solving import solve
from vpsolver.support.clock import DeadlineError
from vpsolver.support.exact import Exact, to_text
from vpsolver.support.files import FilePath, write_atomically

File: TypeAlias = FilePath | None
Patterns: TypeAlias = list[tuple[int, list[tuple[int, int]]]]
Solution: TypeAlias = tuple[int | float, list[Patterns]]

_TIME_LIMIT = "time_?limit|tmlim|sec|seconds|limits[ /]+time|timeout"
"""What Gurobi and CPLEX, GLPK, CBC, SCIP and lp_solve call a time limit in seconds."""

_NEVER = 1e20
"""Solvers write "no time limit" as 0, or as a number from this one up."""

_PICTURE_BUDGET = 32
"""MiB for a graph that is only drawn. More would delay the solve for one too large to draw."""


def answer(
    instance: Instance,
    *,
    svg_file: File,
    lp_file: File,
    mps_file: File,
    script_options: object,
    verbose: bool,
) -> Solution:
    """Write the files that were asked for, solve, and return the objective and the patterns."""
    for name, path in {"svg_file": svg_file, "lp_file": lp_file, "mps_file": mps_file}.items():
        if path is not None and not isinstance(path, str | PathLike):
            raise InputError(f"{name} must name a file, not {path!r:.60}")
    if lp_file or mps_file:
        _write_models(instance, {"model.lp": lp_file, "model.mps": mps_file})
    if svg_file:
        _write_picture(instance, svg_file)

    seconds = _option(script_options, _TIME_LIMIT) or 0
    threads = min(_option(script_options, "threads") or 1, os.cpu_count() or 1)
    result = solve(
        instance,
        time_limit=seconds if 0 < seconds < _NEVER else None,
        threads=max(int(threads), 1),
        callback=_reporter() if verbose else None,
    )
    # The pair that is returned has no status, so a script would take a stopped search for finished.
    if result.statistics.interrupted:
        raise KeyboardInterrupt
    if verbose:
        print(f"{result.status} after {result.seconds:.2f} s")
    return _objective(result, seconds), _by_bin_type(result, len(instance.bins))


def _objective(result: Result, time_limit: float) -> int | float:
    """Return the objective as a plain number. Raise without one, and warn if it is not proved."""
    if result.status is Status.INFEASIBLE:
        raise InfeasibleError("the available bins cannot hold all the items: raise Qs, or lower b")
    limit = f"the time limit in script_options ({time_limit:g} s)"
    if result.objective is None:
        raise DeadlineError(f"{limit} was reached before any packing was found")
    if result.status is not Status.OPTIMAL:
        message = (
            f"{limit} was reached, so this packing may not be optimal: it costs "
            f"{_shown(result.objective)}, and the lower bound is {_shown(result.bound)}"
        )
        _warn(message, RuntimeWarning)
    return result.objective if isinstance(result.objective, int) else float(result.objective)


def _warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the script's own line, which is the first on the stack outside this package."""
    stack = enumerate(reversed(traceback.extract_stack()), 1)
    home = Path(__file__).parent
    outside = (level for level, frame in stack if Path(frame.filename).parent != home)
    warnings.warn(message, category, stacklevel=next(outside, 1))


def _by_bin_type(result: Result, num_bin_types: int) -> list[Patterns]:
    """Return each bin type's patterns, as counts with sorted pairs of item and option."""
    solutions: list[Patterns] = [[] for _ in range(num_bin_types)]
    for pattern in result.patterns:
        copies = sorted(zip(pattern.items, pattern.options, strict=True))
        solutions[pattern.bin_type].append((pattern.count, copies))
    return solutions


def _option(script_options: object, names: str) -> float | None:
    """Return the number after the last option that the regular expression `names` matches."""
    pattern = rf"(?<!\w)(?:{names})[\s=]+(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)"
    numbers = re.findall(pattern, str(script_options), re.IGNORECASE)
    return float(numbers[-1]) if numbers else None


def _write_picture(instance: Instance, path: FilePath) -> None:
    """Draw the instance's graph as SVG, or warn why that fails."""
    try:
        _write(path, to_svg(build_graph(instance, graph_budget=_PICTURE_BUDGET)))
    except GraphTooLargeError:
        _warn(f"{path} was not written: the graph is too large to draw")
    except InputError as error:
        _warn(f"the graph was not drawn: {error}")


def _write_models(instance: Instance, paths: dict[str, File]) -> None:
    """Write the arc-flow model to each of `paths` that is given, in the format of its key."""
    model = build_model(instance)
    # A model takes its format from a file's suffix, but here the argument says which it is.
    with TemporaryDirectory() as folder:
        for name, path in paths.items():
            if path:
                model.write(Path(folder, name))
                _write(path, Path(folder, name).read_bytes())


def _write(path: FilePath, content: str | bytes) -> None:
    """Write a file, and make its folder: scripts name one that their author's checkout had."""
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: its folder cannot be made: {error.strerror}") from None
    write_atomically(path, content)


def _reporter() -> Callable[[Progress], None]:
    """Return a callback that prints each better packing or bound."""
    last: tuple[Exact | None, Exact | None] = None, 0

    def report(progress: Progress) -> None:
        nonlocal last
        if last != (progress.objective, progress.bound):
            last = progress.objective, progress.bound
            best, bound = map(_shown, last)
            line = f"{progress.seconds:.2f} s, {progress.phase}: best {best}, lower bound {bound}"
            print(line, flush=True)

    return report


def _shown(cost: Exact | None) -> str:
    return "none" if cost is None else to_text(cost)
