"""The units of processors and of memory, as Kubernetes defines them: ``500m``, ``2Gi``, ``1G``."""

from collections.abc import Iterable
from enum import Enum
from fractions import Fraction

from vpsolver.support.exact import Exact, simplest
from vpsolver.support.rulers import Ruler


class Resource(Enum):
    """What a dimension measures, as far as that decides what a letter such as ``m`` means."""

    PROCESSORS = "processors"
    MEMORY = "memory"
    OTHER = "other"


CORES, MILLI, BYTES = "cores", "millicores", "bytes"

FEWEST_BYTES = 10**6
"""From here on, a bare number beside units of memory may well be a count of bytes."""

_FEWEST_THOUSANDTHS_OF_A_BYTE = 10**8
"""From here on, memory in ``m`` is what Kubernetes prints: in Docker's MiB it would be 95 TiB."""

THOUSANDTHS = r"milli[ _-]?(?:core|cpu|gpu)s?|m(?:core|cpu)s?"
COMPUTING_UNIT = rf"{THOUSANDTHS}|millis?|v?(?:core|cpu)s?|[kmgtpe](?:ib?|b)|bytes?|k"
"""The spellings, in lower case. A letter that is also another unit, such as ``m``, is not here."""

_PREFIXES = "kMGTPE"
_IN_SMALLEST = {
    Resource.PROCESSORS: {MILLI: 1, CORES: 1000},
    Resource.MEMORY: {BYTES: 1}
    | {f"{prefix}B": 1000**power for power, prefix in enumerate(_PREFIXES, start=1)}
    | {f"{prefix.upper()}iB": 1024**power for power, prefix in enumerate(_PREFIXES, start=1)},
}
_PLAIN = {
    Resource.PROCESSORS: {
        f"{word}{plural}": unit
        for unit, words in (
            (MILLI, "milli millicore millicpu milligpu mcore mcpu"),
            (CORES, "core vcore cpu vcpu"),
        )
        for word in words.split()
        for plural in ("", "s")
    },
    Resource.MEMORY: {unit.lower(): unit for unit in _IN_SMALLEST[Resource.MEMORY]}
    | {f"{prefix.lower()}i": f"{prefix.upper()}iB" for prefix in _PREFIXES}
    | {"byte": BYTES},
}
# Of memory, a small m is a thousandth of a byte to Kubernetes and a mebibyte to Docker, and a small
# g is a gibibyte to Docker alone. Such letters are converted to nothing, except by `in_bytes`.
_LETTERS = {
    Resource.PROCESSORS: {"m": MILLI, "M": "M"},
    Resource.MEMORY: {"k": "kB", "M": "MB", "G": "GB", "T": "TB"},
}


def resource_of(units: Iterable[str | None]) -> Resource | None:
    """Return what some units measure, if one of them can only be of processors or of memory."""
    keys = {_key(unit) for unit in units if unit}
    return next((resource for resource, known in _PLAIN.items() if keys & known.keys()), None)


def settled(unit: str | None, resource: Resource | None) -> str | None:
    """Return what a unit means for a resource. While that is unknown, so is the meaning.

    >>> [settled("M", resource) for resource in (Resource.MEMORY, Resource.OTHER, None)]
    ['MB', 'm', 'M']
    """
    if unit is None or resource is None:
        return unit
    if resource is Resource.OTHER:
        return unit.lower()
    return _LETTERS[resource].get(unit) or _PLAIN[resource].get(_key(unit), unit.lower())


def in_bytes(value: Exact, unit: str | None) -> Exact | None:
    """Return the bytes of memory that a number is, if its ``m`` can only be thousandths of one.

    >>> in_bytes(1288490188800, "m"), in_bytes(512, "m")
    (Fraction(6442450944, 5), None)
    """
    if unit == "m" and value >= _FEWEST_THOUSANDTHS_OF_A_BYTE:
        return simplest(Fraction(value) / 1000)
    return None


def smallest(units: list[str]) -> str:
    """Return the smallest unit of those that the first converts to."""
    sizes = _sizes(units[0])
    return min((unit for unit in units if unit in sizes), key=sizes.__getitem__, default=units[0])


def converts(unit: str | None, to: str | None) -> bool:
    """Return whether a number in one settled unit, or in none, can be given in another."""
    return Ruler(to).takes(unit) or unit in _sizes(to)


def converted(value: Exact, unit: str | None, to: str | None) -> Exact:
    """Return a number in another unit, or unchanged if its own does not convert to that.

    >>> converted(2, "GiB", "MiB"), converted(3900, MILLI, CORES), converted(2, "ft", "in")
    (2048, Fraction(39, 10), 24)
    """
    if unit is None or to is None or unit == to:
        return value
    if unit in (sizes := _sizes(to)):
        return simplest(Fraction(value) * sizes[unit] / sizes[to])
    return Ruler(to).converted(value, unit)


def _sizes(unit: str | None) -> dict[str, int]:
    return next((sizes for sizes in _IN_SMALLEST.values() if unit in sizes), {})


def _key(unit: str) -> str:
    return unit.lower().replace(" ", "").replace("-", "").replace("_", "")
