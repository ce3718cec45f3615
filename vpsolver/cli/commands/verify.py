"""``vpsolver verify``."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import click

from vpsolver.checker import WORK_LIMIT, Verdict, certify
from vpsolver.cli import inputs, options
from vpsolver.cli.batch import Exit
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


class _Finding(NamedTuple):
    """How the check of one result ended, and the bound that it certified."""

    verdict: str
    bound: Exact | None
    summary: str


@click.command("verify")
@click.argument("instance_file", metavar="INSTANCE", type=inputs.INPUT_FILE)
@click.argument("result_file", metavar="RESULT", type=inputs.INPUT_FILE)
@options.binary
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
            finding = _check(instance, result, binary=binary, work_limit=work_limit)
            seconds = perf_counter() - start
            verdicts[finding.verdict] += 1
            if as_json:
                click.echo(json_line(_fields(instance, result, finding, seconds)))
            else:
                click.echo(printable(f"{instance.name}: {finding.summary}"))
    except InputError as error:
        print_error(str(error))
        sys.exit(int(Exit.BAD_INPUT))
    except KeyboardInterrupt:
        print_note("interrupted before every result was checked")
        verdicts[Verdict.UNFINISHED] += 1
    else:
        if verdicts.total() > 1 and not as_json:
            counts = ", ".join(f"{count} {word}" for word, count in verdicts.most_common())
            click.echo(f"\n{verdicts.total()} results: {counts}")
    sys.exit(next(status for verdict, status in _EXITS.items() if verdicts[verdict]))


def _fields(
    instance: Instance, result: AnyResult, finding: _Finding, seconds: float
) -> dict[str, object]:
    """Return the JSON object of one check."""
    fields: dict[str, object] = {"name": instance.name, "verdict": finding.verdict}
    if isinstance(result, ModelResult):
        fields["model"] = True
    return fields | {
        "status": result.status,
        "objective": result.objective,
        "bound": result.bound,
        "certified_bound": finding.bound,
        "seconds": round(seconds, 6),
        "summary": finding.summary,
    }


def _pairs(
    instances: list[Instance], results: list[Named], names: Sequence[str]
) -> list[tuple[Instance, AnyResult]]:
    """Match results with the instances that `names` choose, or with all if there are no names."""
    known = {instance.name or "": instance for instance in instances}
    for name in names:
        if name not in known:
            raise InputError(inputs.unknown_instance(name, known))
    chosen = {name: known[name] for name in names} if names else known
    if len(chosen) == len(results) == 1:
        [instance] = chosen.values()
        [(result_name, result)] = results
        # A lone instance takes its name from its file, which may have been renamed since.
        if len(known) == 1 or result_name is None:
            return [(instance, result)]

    pairs = [(chosen[key], result) for key, result in results if key is not None and key in chosen]
    matched = {instance.name for instance, _ in pairs}
    for name in names:
        if name not in matched:
            raise InputError(f"no result is named {name!r}")
    if not pairs:
        raise InputError(
            "no result has the name of an instance in the file: "
            "check the files, or pair a result that has no name by --instance"
        )
    if not names:
        _note_unmatched(len(results) - len(pairs), len(known) - len(matched))
    return pairs


def _note_unmatched(num_results: int, num_instances: int) -> None:
    if num_results:
        print_note(f"{num_results} of the results have no instance, and are not checked")
    if num_instances:
        print_note(f"{num_instances} of the instances have no result")


def _check(instance: Instance, result: AnyResult, *, binary: bool, work_limit: int) -> _Finding:
    """Certify a result. If it is rejected, see whether a forgotten --binary is the cause."""
    if binary:
        instance = instance.replace(binary=True)
    try:
        report = certify(instance, result, work_limit=work_limit)
    except VerificationError as error:
        summary = f"rejected: {error}"
        if not (binary or instance.binary):
            as_binary = _check(instance, result, binary=True, work_limit=work_limit)
            if as_binary.verdict in (Verdict.CERTIFIED, Verdict.PARTIAL):
                summary += " (if it was solved with --binary, give that here too)"
        return _Finding(_REJECTED, 0, summary)
    return _Finding(report.verdict, report.bound, report.summary)
