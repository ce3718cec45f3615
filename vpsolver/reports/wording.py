"""The wording that reports, pictures and notebook tables share."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Context, Decimal
from itertools import islice

from vpsolver.instance import Instance
from vpsolver.result import AnyResult, ModelResult
from vpsolver.support.exact import Exact, to_text
from vpsolver.support.naming import Label
from vpsolver.support.rulers import Ruler

_INVISIBLE = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")
_MAX_SIZES = 12
"""The most dimensions that a list spells out. A file that encodes conflicts may have thousands."""


def plain(text: str, limit: int = 60) -> str:
    r"""Cut text to a length, and spell out what would break XML or reorder its neighbours.

    >>> print(plain("two\nlines"), plain("a very long name", 7))
    two\nlines a very…
    """
    text = "".join(
        ascii(char)[1:-1]
        if char in _INVISIBLE or unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp")
        else char
        for char in text[: limit + 1]
    )
    return text if len(text) <= limit else text[: limit - 1].rstrip() + "…"


def item_names(
    names: Sequence[str] | None,
    items: Iterable[int],
    limit: int,
    shown: Callable[[str], str] = str,
) -> dict[int, str]:
    """Name some item types. Those that would look alike once `shown` get their index too."""
    texts = {item: plain(names[item], limit).strip() if names else "" for item in items}
    looks = Counter(map(shown, texts.values()))
    return {
        item: text if text and looks[shown(text)] == 1 else f"{text} #{item}".lstrip()
        for item, text in texts.items()
    }


def stand_ins(instance: Instance, items: Collection[int]) -> dict[int, str]:
    """Name some item types that have no names: by index, or not at all if a length tells which."""
    looks = Counter(option for item in items for option in instance.options[item])
    return {
        item: f"#{item}" * (bool(others) or len(first) > 1 or looks[first] > 1)
        for item in items
        for first, *others in [instance.options[item]]
    }


def bin_names(instance: Instance, limit: int, shown: Callable[[str], str] = str) -> dict[int, str]:
    """Name the bin types that have a name. Those that would look alike get their index too."""
    names = [kind.name or "" for kind in instance.bins]
    return item_names(names, (k for k, name in enumerate(names) if name), limit, shown)


def with_dimensions(heading: str, instance: Instance, joint: str = ", ") -> str:
    """Follow a heading with the names of the dimensions, if they have any."""
    if not (names := instance.dimensions):
        return heading
    return f"{heading} ({some((plain(name, 20) for name in names), len(names), joint, limit=6)})"


def some(texts: Iterable[str], total: int, joint: str = ", ", limit: int = 12) -> str:
    """List the first of `total` texts, and count the rest.

    >>> some("abcde", 5, limit=2)
    'a, b and 3 more'
    """
    return joint.join(islice(texts, limit)) + f" and {total - limit:,} more" * (total > limit)


def class_list(labels: Sequence[Label], length: int = 60, limit: int = 12) -> str:
    """List some classes, with each cut to a length."""
    return some((plain(str(label), length) for label in labels), len(labels), limit=limit)


def times(copies: int, name: str) -> str:
    """Write a name, after its number of copies if there are several."""
    return f"{copies:,} \N{MULTIPLICATION SIGN} " * (copies > 1) + name


def number(value: Exact, notation: Ruler | None = None) -> str:
    """Write a number exactly if that is short, and to six digits otherwise."""
    text = notation.text(value) if notation else to_text(value)
    if len(text) <= (20 if notation and notation.style else 13):
        return text
    return f"≈{Context(6).divide(Decimal(value.numerator), Decimal(value.denominator)):g}"


def vector(values: Sequence[Exact], instance: Instance | None, limit: int = 6) -> str:
    """Write one size per dimension, up to a limit, in the instance's notation."""
    texts = [number(size, ruler(instance, d)) for d, size in enumerate(values[:limit])]
    text = ", ".join([*texts, *["…"] * (len(values) > limit)])
    return text if len(values) == 1 else f"({text})"


def sizes(
    values: Sequence[Exact], instance: Instance, *, units: bool = False, joint: str = "; "
) -> str:
    """Write sizes to the last digit, for someone who will measure them.

    By default no comma parts the dimensions, since ``64, 262`` reads as one number.
    """
    write = Ruler.with_unit if units else Ruler.text
    texts = [write(ruler(instance, d), size) for d, size in enumerate(values[:_MAX_SIZES])]
    return joint.join([*texts, *["…"] * (len(values) > _MAX_SIZES)])


def ruler(instance: Instance | None, dimension: int) -> Ruler:
    """Return the notation in which the user gave the sizes of a dimension."""
    rulers = instance._rulers if instance else ()
    return rulers[dimension] if dimension < len(rulers) else Ruler()


def counted(count: int, noun: str) -> str:
    """Write a count and its noun."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def bounds_cost(result: AnyResult) -> bool:
    """Return whether the cost came first, so that its distance from the bound is a gap."""
    return next(iter(result.goals), "cost") == "cost"


def outcome(result: AnyResult) -> str:
    """Say in one line how a solve ended, and whether that holds for a model alone."""
    status, own_objective, facts = str(result.status), False, []
    if isinstance(result, ModelResult):
        status, own_objective = f"{status} for the model", result._own_objective
    if result.objective is not None:
        facts.append(counted(result.num_bins, "bin"))
        if own_objective:
            facts.append(f"objective {number(result.objective)}")
        elif result.objective != result.num_bins or any(result.left_out):
            facts.append(f"cost {number(result.objective)}")
    if result.bound is not None and result.bound != result.objective and bounds_cost(result):
        facts.append(f"bound {number(result.bound)}")
        facts += [] if result.gap is None else [f"gap {result.gap:.2%}"]
    return f"{status}: {', '.join(facts)}" if facts else status
