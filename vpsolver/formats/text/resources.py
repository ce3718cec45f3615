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


CORES = "cores"
MILLI = "millicores"
BYTES = "bytes"

FEWEST_BYTES = 10**6
"""The least bare number that may be a count of bytes, where it stands beside units of memory.

A lower one would doubt more numbers that are in the unit of their neighbours.
"""

TOO_MANY_CORES = 1000
"""The least bare number that is more likely thousandths of a core than cores.

A lower one would misread large machines, and a higher one the requests of one core.
"""

_FEWEST_THOUSANDTHS_OF_A_BYTE = 10**8
"""The least memory in ``m`` that is read as thousandths of a byte, which Kubernetes prints.

Docker's ``m`` is a MiB, so a much lower one would misread that. This many MiB are 95 TiB.
"""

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
_SPELLINGS = {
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
    return next((resource for resource, known in _SPELLINGS.items() if keys & known.keys()), None)


def resolve_unit(unit: str | None, resource: Resource | None) -> str | None:
    """Return the standard name of `unit` for a `resource`, or `unit` itself if that is unknown.

    >>> [resolve_unit("M", resource) for resource in (Resource.MEMORY, Resource.OTHER, None)]
    ['MB', 'm', 'M']
    """
    if unit is None or resource is None:
        return unit
    if resource is Resource.OTHER:
        return unit.lower()
    return _LETTERS[resource].get(unit) or _SPELLINGS[resource].get(_key(unit), unit.lower())


def in_bytes(value: Exact, unit: str | None) -> Exact | None:
    """Return memory in bytes, if `unit` is an ``m`` that can only mean thousandths of a byte.

    >>> in_bytes(1288490188800, "m"), in_bytes(512, "m")
    (Fraction(6442450944, 5), None)
    """
    if unit == "m" and value >= _FEWEST_THOUSANDTHS_OF_A_BYTE:
        return simplest(Fraction(value) / 1000)
    return None


def smallest(units: list[str]) -> str:
    """Return the smallest of the `units` that the first of them converts to."""
    sizes = _sizes(units[0])
    return min((unit for unit in units if unit in sizes), key=sizes.__getitem__, default=units[0])


def converts(unit: str | None, to: str | None) -> bool:
    """Return whether a number in a resolved `unit`, or in none, can be given in the unit `to`."""
    return Ruler(to).takes(unit) or unit in _sizes(to)


def converted(value: Exact, unit: str | None, to: str | None) -> Exact:
    """Return a number in another unit, or unchanged if its own does not convert to that.

    >>> converted(2, "GiB", "MiB"), converted(3900, MILLI, CORES), converted(2, "ft", "in")
    (2048, Fraction(39, 10), 24)
    """
    if unit is None or to is None or unit == to:
        return value
    sizes = _sizes(to)
    if unit in sizes:
        return simplest(Fraction(value) * sizes[unit] / sizes[to])
    return Ruler(to).converted(value, unit)


def _sizes(unit: str | None) -> dict[str, int]:
    """Return the size of each unit that measures the same resource as `unit`, in the smallest."""
    return next((sizes for sizes in _IN_SMALLEST.values() if unit in sizes), {})


def _key(unit: str) -> str:
    return unit.lower().replace(" ", "").replace("-", "").replace("_", "")
