"""``vpsolver verify``."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from time import perf_counter
from typing import Any

import click

from vpsolver.checker import WORK_LIMIT, Verdict, certify
from vpsolver.cli import inputs
from vpsolver.cli.printing import json_line, print_error, print_note, printable
from vpsolver.errors import InputError, VerificationError
from vpsolver.formats import FORMATS
from vpsolver.formats.result_file import Named, load_results
from vpsolver.instance import Instance
from vpsolver.result import AnyResult, ModelResult
from vpsolver.support.exact import Exact

_REJECTED = "rejected"
_EXITS = {_REJECTED: 1, Verdict.UNFINISHED: 4, Verdict.PARTIAL: 3, Verdict.CERTIFIED: 0}
"""The exit status of each verdict, from worst to best."""

_FILE = click.Path(readable=False, path_type=Path)


@click.command("verify")
@click.argument("instance_file", metavar="INSTANCE", type=_FILE)
@click.argument("result_file", metavar="RESULT", type=_FILE)
@click.option("--binary", is_flag=True, help="Allow at most one copy of each item type per bin.")
@click.option(
    "--instance",
    "names",
    multiple=True,
    metavar="NAME",
    help="Check only the instance that has this name. May be repeated.",
)
@click.option("--format", type=click.Choice(FORMATS), help="The format of the instance file.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per result.")
@click.option(
    "--work-limit",
    type=click.IntRange(min=0),
    default=WORK_LIMIT,
    metavar="N",
    help="The most steps that the check of each result may take.",
)
@inputs.options
def command(
    instance_file: Path,
    result_file: Path,
    binary: bool,
    names: Sequence[str],
    format: str | None,
    as_json: bool,
    work_limit: int,
    reading: Mapping[str, Any],
) -> None:
    """Recheck saved packings and bounds exactly, without a solver.

    RESULT is a file from `solve --output`, or the lines of `solve --json`. With `solve --proof`
    the file has a proof of the whole bound.

    The exit status is 0 when all are fully certified, 1 when one is rejected, 2 for bad input or
    usage, 3 when a bound is only partly certified, and 4 when a check could not finish.
    """
    verdicts: Counter[str] = Counter()
    try:
        instances = inputs.read(instance_file, format, reading)
        for instance, result in _pairs(instances, load_results(result_file), names):
            if result._labels.has_rule:
                raise InputError(
                    f"{result_file}: the result comes from an instance with a rule, which no file "
                    "can hold: check it in Python, with verify or certify"
                )
            start = perf_counter()
            verdict, bound, summary = _check(instance, result, binary, work_limit)
            verdicts[verdict] += 1
            fields = {
                "name": instance.name,
                "verdict": verdict,
                **({"model": True} if isinstance(result, ModelResult) else {}),
                "status": result.status,
                "objective": result.objective,
                "bound": result.bound,
                "certified_bound": bound,
                "seconds": round(perf_counter() - start, 6),
                "summary": summary,
            }
            click.echo(json_line(fields) if as_json else printable(f"{instance.name}: {summary}"))
    except InputError as error:
        print_error(str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        print_note("interrupted before every result was checked")
        verdicts[Verdict.UNFINISHED] += 1
    else:
        if verdicts.total() > 1 and not as_json:
            counts = ", ".join(f"{count} {word}" for word, count in verdicts.most_common())
            click.echo(f"\n{verdicts.total()} results: {counts}")
    sys.exit(next(status for verdict, status in _EXITS.items() if verdicts[verdict]))


def _pairs(
    instances: list[Instance], results: list[Named], names: Sequence[str]
) -> list[tuple[Instance, AnyResult]]:
    """Match results with instances by name, where there is a choice."""
    known = {instance.name or "": instance for instance in instances}
    for name in names:
        if name not in known:
            [nearest] = get_close_matches(name, known, n=1, cutoff=0)
            raise InputError(f"no instance is named {name!r}: did you mean {nearest!r}?")
    chosen = {name: known[name] for name in names} or known
    # A lone instance takes its name from its file, which may have been renamed since.
    if len(chosen) == len(results) == 1 and (len(known) == 1 or results[0][0] is None):
        return [(instance, results[0][1]) for instance in chosen.values()]

    pairs = [(chosen[key], result) for key, result in results if key is not None and key in chosen]
    found = {instance.name for instance, _ in pairs}
    if missing := [name for name in names if name not in found]:
        raise InputError(f"no result is named {missing[0]!r}")
    if not pairs:
        raise InputError(
            "no result has the name of an instance in the file: "
            "check the files, or pair a result that has no name by --instance"
        )
    if not names:
        for count, what in (
            (len(results) - len(pairs), "results have no instance, and are not checked"),
            (len(known) - len(found), "instances have no result"),
        ):
            if count:
                print_note(f"{count} of the {what}")
    return pairs


def _check(
    instance: Instance, result: AnyResult, binary: bool, work_limit: int
) -> tuple[str, Exact | None, str]:
    """Return the verdict, the certified bound and the summary."""
    try:
        report = certify(
            instance.replace(binary=True) if binary else instance, result, work_limit=work_limit
        )
    except VerificationError as error:
        summary = f"rejected: {error}"
        if not (binary or instance.binary):
            verdict, _, _ = _check(instance, result, True, work_limit)
            if verdict in (Verdict.CERTIFIED, Verdict.PARTIAL):
                summary += " (if it was solved with --binary, give that here too)"
        return _REJECTED, 0, summary
    return report.verdict, report.bound, report.summary
