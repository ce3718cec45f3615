"""Running one command over every instance in the files that the user gave."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import chain, islice
from pathlib import Path
from time import perf_counter
from typing import Any, NoReturn

import click

from vpsolver.cli import inputs
from vpsolver.cli.printing import StreamedTable, json_line, print_error, printable
from vpsolver.errors import GraphTooLargeError, InputError, VPSolverError
from vpsolver.instance import Instance
from vpsolver.solving import check_goals, warm_up
from vpsolver.support.files import is_same_file


class Exit(IntEnum):
    """The exit statuses, from best to worst."""

    ANSWERED = 0
    UNANSWERED = 1
    BAD_INPUT = 2


@dataclass(frozen=True)
class Output:
    """What a command has to say about one instance.

    Attributes
    ----------
    fields
        The instance's JSON object, without the name and the seconds.
    cells
        The instance's row of the table, without the name and the seconds.
    outcome
        The word under which the summary counts the instance.
    found
        Whether the instance has what the command looks for.
    long_fields
        The fields that end the JSON object, so that the start of the line stays readable.
    details
        Makes the lines that follow the row, when it is the only one.
    interrupted
        Whether Ctrl-C ended the work, which ends the batch too.
    seconds
        The time that the work took, if it was done elsewhere.
    """

    fields: Mapping[str, object]
    cells: Sequence[str]
    outcome: str
    found: bool = True
    long_fields: dict[str, object] = field(default_factory=dict)
    details: Callable[[], list[str]] = list
    interrupted: bool = False
    seconds: float | None = None


GRAPH_COLUMNS = {"nodes": ">9", "arcs": ">10"}
"""The headings of a graph's size, each with its format."""


def sizes_answer(outcome: str, **sizes: int) -> Output:
    """Return an answer that consists of `sizes`, such as the nodes and arcs of a graph."""
    return Output(fields=sizes, cells=[str(size) for size in sizes.values()], outcome=outcome)


@dataclass
class Batch:
    """The instances that the user chose, and how the work on them has gone.

    Attributes
    ----------
    files, format
        The files to read, and their format if the user named one.
    binary
        Whether to allow at most one copy of each item type per bin.
    names
        The names of the instances to run. If there are none, all are run.
    as_json
        Whether to print a JSON object for each instance, and not a table.
    reading
        The options that say how to read the files, as keywords of `vpsolver.read_all`.
    """

    files: Sequence[Path]
    binary: bool
    names: Sequence[str]
    format: str | None
    as_json: bool
    reading: Mapping[str, Any] = field(default_factory=dict)
    _status: Exit = field(default=Exit.ANSWERED, init=False)
    _outcomes: Counter[str] = field(default_factory=Counter, init=False)
    _seconds: float = field(default=0.0, init=False)

    def run(
        self,
        work: Callable[[Instance], Output],
        columns: Mapping[str, str],
        instances: Iterable[Instance] | None = None,
    ) -> NoReturn:
        """Print the answer of `work` for each instance as it comes, and exit.

        `columns` gives the format of each heading. By default the instances are those of the files.
        """
        if instances is None:
            instances = self.instances()
        try:
            self._run(work, columns, iter(instances))
        except KeyboardInterrupt:
            self.note_interruption()
        except VPSolverError as error:
            self._fail(str(error), Exit.BAD_INPUT)
        total = self._outcomes.total()
        if total > 1 and not self.as_json:
            counts = ", ".join(f"{count} {word}" for word, count in self._outcomes.most_common())
            click.echo(f"\n{total} instances in {self._seconds:.3f} s: {counts}")
        sys.exit(int(self._status))

    def goals(self, given: str | None = None) -> list[str] | None:
        """Return the goals `given`, or balance for --split, with packed first for --partial."""
        try:
            names = check_goals(given)
        except InputError as error:
            raise click.BadParameter(f"{error}.", param_hint="--goals") from None
        if names is None and self.reading.get("split"):
            names = ["balance"]
        if self.reading.get("partial"):
            later = [name for name in names or ["cost"] if name != "packed"]
            names = ["packed", *later]
        return names

    def note_interruption(self) -> None:
        """Say that Ctrl-C ended the batch early."""
        self._fail("interrupted before every instance had run", Exit.UNANSWERED)

    def check_output(self, path: Path, hint: str = "--output") -> None:
        """Refuse the output file of the option `hint` if it cannot be written, or is an input."""
        tables = inputs.tables(self.reading)
        # A file is replaced by a new one in its folder, but a device or a pipe is written in place.
        needs_folder = path.is_file() or not path.exists()
        if str(path) == "-":
            cause = "name a file, and not standard output."
        elif any(is_same_file(path, other) for other in (*self.files, *tables)):
            cause = f"{path} is one of the input files: choose another name."
        elif not path.parent.is_dir():
            cause = f"the folder {path.parent} does not exist."
        elif needs_folder and not os.access(path.parent, os.W_OK):
            cause = f"the folder {path.parent} is not writable."
        else:
            return
        raise click.BadParameter(cause, param_hint=hint)

    def read_all(self) -> list[Instance]:
        """Read every instance before any work, and exit if a file is bad."""
        instances = list(self.instances())
        if self._status is not Exit.ANSWERED:
            sys.exit(int(self._status))
        return instances

    def run_one(self, work: Callable[[Instance], Output], columns: Mapping[str, str]) -> NoReturn:
        """Run `work` on the only instance, for a command whose output file holds just one."""
        instances = self.read_all()
        if len(instances) > 1:
            raise click.UsageError(
                f"there are {len(instances)} instances: choose one with --instance."
            )
        self.run(work, columns, instances)

    def _run(
        self,
        work: Callable[[Instance], Output],
        columns: Mapping[str, str],
        rest: Iterator[Instance],
    ) -> None:
        # Files are read as their turn comes, since hundreds of conflict graphs would fill memory.
        # Two instances are enough to choose between the report on one and the table of many.
        first = list(islice(rest, 2))
        if not first:
            return
        warm_up()
        names = ["name", *(path.stem for path in self.files)]
        names += [instance.name or "" for instance in first]
        name_width = max(map(len, names))
        table = StreamedTable({"name": f"<{name_width}", **columns, "seconds": ">8"})
        instances = chain(first, rest)
        for instance in instances:
            answer = self._attempt(work, instance)
            if answer is None:
                continue
            self._print(instance, answer, table, with_details=len(first) == 1)
            if answer.interrupted and next(instances, None) is not None:
                raise KeyboardInterrupt

    def _attempt(self, work: Callable[[Instance], Output], instance: Instance) -> Output | None:
        """Run and tally the work on one instance. Return its timed answer, unless it failed."""
        name = printable(instance.name or "")
        start = perf_counter()
        answer = None
        try:
            answer = work(instance)
        except GraphTooLargeError as error:
            self._fail(f"{name}: {error}", Exit.UNANSWERED)
        except MemoryError:
            self._fail(f"{name}: out of memory: lower --graph-budget", Exit.UNANSWERED)
        except VPSolverError as error:
            self._fail(f"{name}: {error}", Exit.BAD_INPUT)
        seconds = perf_counter() - start

        if answer is None:
            self._seconds += seconds
            self._outcomes["failed"] += 1
            return None
        if answer.seconds is not None:
            seconds = answer.seconds
        self._seconds += seconds
        self._outcomes[answer.outcome] += 1
        if not answer.found:
            self._status = max(self._status, Exit.UNANSWERED)
        return replace(answer, seconds=seconds)

    def _print(
        self, instance: Instance, answer: Output, table: StreamedTable, with_details: bool
    ) -> None:
        assert answer.seconds is not None
        if self.as_json:
            head = {"name": instance.name, **answer.fields, "seconds": round(answer.seconds, 6)}
            click.echo(json_line(head | answer.long_fields))
            return
        table.print_row([instance.name or "", *answer.cells, f"{answer.seconds:.3f}"])
        details = answer.details() if with_details else []
        if details:
            click.echo("\n".join(["", *details]))

    def instances(self) -> Iterator[Instance]:
        """Yield the chosen instances as their files are read, and report the bad files."""
        seen = set()
        for path in self.files:
            try:
                instances = inputs.read(path, self.format, {**self.reading, "binary": self.binary})
            except InputError as error:
                self._fail(str(error), Exit.BAD_INPUT)
                continue
            for instance in instances:
                seen.add(instance.name or "")
                if not self.names or instance.name in self.names:
                    yield instance
        for name in self.names:
            if seen and name not in seen:
                self._fail(inputs.unknown_instance(name, seen), Exit.BAD_INPUT)

    def _fail(self, message: str, status: Exit) -> None:
        """Print an error, and see that the exit status is at least as bad as `status`."""
        print_error(message)
        self._status = max(self._status, status)
