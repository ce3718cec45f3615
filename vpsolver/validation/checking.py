"""The search for an instance on which a subject is wrong."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from inspect import signature
from pathlib import Path
from typing import Any, Literal

from vpsolver.errors import InputError
from vpsolver.formats.json_file import dumps
from vpsolver.instance import Instance
from vpsolver.result import Pattern
from vpsolver.support.exact import to_count
from vpsolver.support.files import FilePath
from vpsolver.validation import brute_force
from vpsolver.validation._judges import JUDGES
from vpsolver.validation._shrinking import simpler
from vpsolver.validation.strategies import instances

_NAME = "counter-example"
"""The name of each drawn instance. Without one it would take its file's, and read back unequal."""


@dataclass(frozen=True)
class CounterExample:
    """An instance on which a subject is wrong, or a pattern on which a rule is.

    Attributes
    ----------
    instance
        The instance, shrunk. For a rule, the instance as it was given.
    expected
        The optimum, or ``None`` if there is no packing. For a graph, the pattern that it lacks.
        For a rule, what it should add to the bin's cost, or ``None`` if it should forbid the bin.
    found
        The subject's answer, or the exception that it raised. For a graph, the invalid path.
        For a rule, what it adds, or ``None`` if it forbids the bin.
    reason
        What is wrong, in words.
    pattern
        For a rule, the pattern, shrunk. Its copies are in the order in which the rule went wrong.
    """

    instance: Instance
    expected: object
    found: object
    reason: str
    pattern: Pattern | None = None

    def save(self, path: FilePath) -> None:
        """Write the instance as a JSON instance file, which `vpsolver.read` reads back equal.

        No file can hold a rule, so an instance that has one is refused.
        """
        Path(path).write_text(dumps(self.instance), encoding="utf-8")

    def __str__(self) -> str:
        if self.pattern is not None:
            return self.reason
        text = f"{self.reason}\n{dumps(self.instance.replace(rule=None)).rstrip()}"
        return text if self.instance.rule is None else f"{text}\n{self.instance.rule}"


def check(
    subject: Callable[[Instance], object],
    kind: Literal["optimum", "graph", "bound"] = "optimum",
    *,
    examples: int = 200,
    seed: int = 0,
    **features: Any,
) -> CounterExample | None:
    """Hold a function to brute force on tiny instances, and shrink the first that it fails.

    Parameters
    ----------
    subject
        Takes an instance. An exception that it raises counts as a wrong answer.
    kind
        ``"optimum"``: it returns the least cost; ``None`` or infinity if there is no packing; or a
        `Result` or `ModelResult`, whose packing is verified too. ``"bound"``: it returns a lower
        bound, in the same forms. Floats may be off by 1e-5, and other numbers must be exact.
        ``"graph"``: it returns a `Graph`, in which each path must be a valid pattern, and the items
        of each valid pattern must be among those of a path for the same bin type. With a rule,
        each valid pattern must be a path itself.
    examples
        How many instances to draw.
    seed
        The same seed draws the same instances, as long as Hypothesis and your code are unchanged.
    **features
        The arguments of `instances`. Switch off the features that the subject does not cover.

    Returns
    -------
    CounterExample or None
        ``None`` if the subject was right on every instance, which is evidence and not proof.

    Examples
    --------
    >>> wrong = check(lambda instance: sum(instance.demands), "bound", bin_types=False)
    >>> wrong.reason
    'the bound is 2, but the optimum is 1'
    """
    if not callable(subject):
        raise InputError(f"the subject must be a function of an instance, not {subject!r:.60}")
    if kind not in list(JUDGES):
        raise InputError(f"kind is {kind!r:.60}, but must be one of {', '.join(JUDGES)}")
    if not to_count(examples, "examples"):
        raise InputError("examples is 0, which would check nothing: give 1 or more")
    known = signature(instances).parameters
    for name in sorted(features.keys() - known.keys()):
        [nearest] = get_close_matches(name, known, n=1, cutoff=0)
        raise InputError(f"the feature {name!r} is unknown: did you mean {nearest!r}?")

    @cache
    def attempt(instance: Instance) -> CounterExample | None:
        try:
            answer = subject(instance)
        except Exception as error:
            expected = None if kind == "graph" else brute_force.optimum(instance)
            reason = f"the subject raised {type(error).__name__}: {error}"
            return CounterExample(instance, expected, error, reason)
        fault = JUDGES[kind](instance, answer)
        return None if fault is None else CounterExample(instance, *fault)

    drawn = _draw(int(examples), to_count(seed, "seed"), features)
    first = next(filter(None, map(attempt, drawn)), None)
    return None if first is None else _shrink(first, attempt, features)


def _shrink(
    example: CounterExample,
    attempt: Callable[[Instance], CounterExample | None],
    features: dict[str, Any],
) -> CounterExample:
    """Simplify a counter-example's instance step by step, for as long as `attempt` fails alike."""
    while True:
        for instance in simpler(example.instance, features):
            smaller = attempt(instance)
            # A wrong answer must not turn into an unrelated crash on the way, or the reverse.
            if smaller is not None and _raised(smaller) is _raised(example):
                example = smaller
                break
        else:
            return example


def _raised(example: CounterExample) -> type[Exception] | None:
    """Return the type of the exception that the subject raised, if it raised one."""
    return type(example.found) if isinstance(example.found, Exception) else None


def _draw(examples: int, seed: int, features: dict[str, Any]) -> list[Instance]:
    """Draw beforehand, so that Hypothesis neither times, repeats nor reports on the subject."""
    # Imported after `strategies`, which says what to install.
    import hypothesis

    drawn = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(instances(**features))
    def collect(instance: Instance) -> None:
        drawn.append(instance.replace(name=_NAME))

    collect()
    return drawn
