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
from vpsolver.verification import has_own_objective

MAX_LISTED = 12
"""The entries of a list that are spelled out by default. More would not fit in a line."""

_INVISIBLE = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")
"""The marks that change the direction of text, and the two characters that XML forbids."""
_CONTROL_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
"""Unicode's control characters, lone surrogates, and separators of lines and paragraphs."""
_MAX_SIZES = 12
"""The most dimensions that a list spells out. A file that encodes conflicts may have thousands."""
_MAX_DECIMAL_LENGTH = 13
"""The most characters of an exact decimal in a picture or a notebook. More would crowd them."""
_MAX_MEASURE_LENGTH = 20
"""The most characters of an exact size in fractions or feet, whose signs take room too."""


def plain(text: str, limit: int = 60) -> str:
    r"""Cut `text` to `limit` characters, and spell out what would break XML or reorder a line.

    >>> print(plain("two\nlines"), plain("a very long name", 7))
    two\nlines a very…
    """
    text = "".join(
        ascii(char)[1:-1]
        if char in _INVISIBLE or unicodedata.category(char) in _CONTROL_CATEGORIES
        else char
        for char in text[: limit + 1]
    )
    if len(text) <= limit:
        return text
    return text[: limit - 1].rstrip() + "…"


def distinct_names(
    names: Sequence[str] | None,
    indices: Iterable[int],
    limit: int,
    shown: Callable[[str], str] = str,
) -> dict[int, str]:
    """Return the name at each of `indices`, cut to `limit` characters, so that no two look alike.

    A name gets its index too if it is empty, or if `shown` makes it look like another.

    >>> distinct_names(["leg", "leg", "top", ""], range(4), 20)
    {0: 'leg #0', 1: 'leg #1', 2: 'top', 3: '#3'}
    """
    texts = {index: plain(names[index], limit).strip() if names else "" for index in indices}
    looks = Counter(map(shown, texts.values()))
    for index, text in texts.items():
        if not text or looks[shown(text)] > 1:
            texts[index] = f"{text} #{index}".lstrip()
    return texts


def stand_ins(instance: Instance, items: Collection[int]) -> dict[int, str]:
    """Name item types that have no names: by index, or not at all if one length tells which."""
    uses = Counter(sizes for item in items for sizes in instance.options[item])
    names = {}
    for item in items:
        options = instance.options[item]
        is_one_length = len(options) == 1 and instance.num_dimensions == 1
        names[item] = "" if is_one_length and uses[options[0]] == 1 else f"#{item}"
    return names


def bin_names(instance: Instance, limit: int, shown: Callable[[str], str] = str) -> dict[int, str]:
    """Return the `distinct_names` of the bin types that have a name."""
    names = [kind.name or "" for kind in instance.bins]
    named = [bin_type for bin_type, name in enumerate(names) if name]
    return distinct_names(names, named, limit, shown)


def with_dimensions(heading: str, instance: Instance, joint: str = ", ") -> str:
    """Follow `heading` with the names of the instance's dimensions, if they have any."""
    if not instance.dimensions:
        return heading
    names = (plain(name, 20) for name in instance.dimensions)
    return f"{heading} ({short_list(names, instance.num_dimensions, joint, limit=6)})"


def short_list(texts: Iterable[str], total: int, joint: str = ", ", limit: int = MAX_LISTED) -> str:
    """Join the first `limit` of `texts`, which number `total`, and count the rest.

    >>> short_list("abcde", 5, limit=2)
    'a, b and 3 more'
    """
    listed = joint.join(islice(texts, limit))
    if total > limit:
        return f"{listed} and {total - limit:,} more"
    return listed


def class_list(labels: Sequence[Label], length: int = 60, limit: int = MAX_LISTED) -> str:
    """List the first `limit` classes, with each cut to `length` characters."""
    return short_list((plain(str(label), length) for label in labels), len(labels), limit=limit)


def all_classes(labels: Iterable[Label]) -> str:
    """List every class in full."""
    return ", ".join(map(str, labels))


def times(copies: int, name: str, *, ascii_only: bool = False) -> str:
    """Write `name`, after its number of `copies` if there are several.

    >>> times(1, "leg"), times(1200, "leg", ascii_only=True)
    ('leg', '1200 x leg')
    """
    if copies <= 1:
        return name
    if ascii_only:
        return f"{copies} x {name}"
    return f"{copies:,} \N{MULTIPLICATION SIGN} {name}"


def number(value: Exact, notation: Ruler | None = None) -> str:
    """Write a number exactly if that is short, and to six digits otherwise."""
    notation = notation or Ruler()
    text = notation.text(value)
    if len(text) <= (_MAX_MEASURE_LENGTH if notation.style else _MAX_DECIMAL_LENGTH):
        return text
    rounded = Context(6).divide(Decimal(value.numerator), Decimal(value.denominator))
    return f"≈{rounded:g}"


def cost_text(cost: Exact | None) -> str:
    """Write an objective or a bound exactly, or a dash if there is none."""
    return "-" if cost is None else to_text(cost)


def vector(values: Sequence[Exact], instance: Instance | None, limit: int = 6) -> str:
    """Write a size briefly for each of the first `limit` dimensions, in the instance's notation."""
    texts = [number(size, ruler(instance, d)) for d, size in enumerate(values[:limit])]
    if len(values) > limit:
        texts.append("…")
    text = ", ".join(texts)
    return text if len(values) == 1 else f"({text})"


def sizes(
    values: Sequence[Exact], instance: Instance, *, units: bool = False, joint: str = "; "
) -> str:
    """Write a size for each dimension to the last digit, for someone who will measure it.

    By default no comma parts the dimensions, since ``64, 262`` reads as one number.
    """
    write = Ruler.with_unit if units else Ruler.text
    texts = [write(ruler(instance, d), size) for d, size in enumerate(values[:_MAX_SIZES])]
    if len(values) > _MAX_SIZES:
        texts.append("…")
    return joint.join(texts)


def ruler(instance: Instance | None, dimension: int) -> Ruler:
    """Return the notation in which the user gave the sizes of a dimension."""
    if instance is not None and dimension < len(instance._rulers):
        return instance._rulers[dimension]
    return Ruler()


def counted(count: int, noun: str) -> str:
    """Write a count, with commas between its thousands, and its noun."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def cost_comes_first(result: AnyResult) -> bool:
    """Return whether the first goal is the cost, so that its distance from the bound is a gap."""
    return next(iter(result.goals), "cost") == "cost"


def outcome(result: AnyResult) -> str:
    """Say in one line how a solve ended, and whether that holds for a model alone."""
    status = str(result.status)
    if isinstance(result, ModelResult):
        status += " for the model"
    facts = []
    if result.objective is not None:
        facts.append(counted(result.num_bins, "bin"))
        if has_own_objective(result):
            facts.append(f"objective {number(result.objective)}")
        elif result.objective != result.num_bins or any(result.left_out):
            facts.append(f"cost {number(result.objective)}")
    if result.bound is not None and result.bound != result.objective and cost_comes_first(result):
        facts.append(f"bound {number(result.bound)}")
        if result.gap is not None:
            facts.append(f"gap {result.gap:.2%}")
    if not facts:
        return status
    return f"{status}: {', '.join(facts)}"
