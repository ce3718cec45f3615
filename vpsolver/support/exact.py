"""Exact numbers: how they are taken in, and how they are written."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import TypeAlias

import numpy as np

from vpsolver.errors import InputError

Exact: TypeAlias = int | Fraction
Number: TypeAlias = int | float | Fraction | Decimal | np.integer | np.floating

MAX_DIGITS = 100
"""Most digits before, and after, the decimal point."""

MAX_COUNT = 10**12
"""Largest demand, stock or copy limit. Solvers count in doubles, which are whole up to 2**53."""

_TOO_LARGE = 10**MAX_DIGITS


def simplest(value: Exact) -> Exact:
    """Return a whole number as an ``int``, and any other as it is."""
    return value.numerator if value.denominator == 1 else value


def to_exact(value: object, what: str, *, signed: bool = False) -> Exact:
    """Return a finite number exactly. A float means the decimal that it prints as.

    Unless it is `signed`, it must not be negative.

    >>> to_exact(0.1, "the weight") + to_exact(0.2, "the weight") == Fraction(3, 10)
    True
    """
    if type(value) is int and 0 <= value < _TOO_LARGE:
        return value
    if isinstance(value, float | np.floating):
        value = Decimal(str(value))
    if isinstance(value, Decimal):
        if not value.is_finite():
            raise InputError(f"{what} is {value}, but must be finite")
        # Checked first, since the fraction of 1e999999999 would take minutes to make.
        if value and not -MAX_DIGITS <= value.adjusted() < MAX_DIGITS:
            raise InputError(f"{what} has more than {MAX_DIGITS} digits")
        number = Fraction(value)
    elif isinstance(value, Rational) and not isinstance(value, bool):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        raise InputError(f"{what} must be a number, not {value!r:.60}")
    if abs(number) >= _TOO_LARGE or number.denominator > _TOO_LARGE:
        raise InputError(f"{what} has more than {MAX_DIGITS} digits")
    if number < 0 and not signed:
        raise InputError(f"{what} is {to_text(number)}, but must not be negative")
    return simplest(number)


def to_count(value: object, what: str) -> int:
    """Return a whole number from 0 to `MAX_COUNT`."""
    number = to_exact(value, what)
    if not isinstance(number, int):
        raise InputError(f"{what} is {to_text(number)}, but must be a whole number")
    if number > MAX_COUNT:
        raise InputError(f"{what} is {number}, but the limit is {MAX_COUNT:,}")
    return number


def float_below(value: Exact) -> float:
    """Return the greatest float that is at most a number, both as it is and as it prints.

    >>> float_below(Fraction(3, 10)), float_below(Fraction(1, 10)), float_below(128)
    (0.3, 0.09999999999999999, 128.0)
    """
    nearest = float(value)
    while nearest > value or Fraction(repr(nearest)) > value:
        nearest = math.nextafter(nearest, -math.inf)
    return nearest


def to_lower_bound(value: Exact | float) -> float:
    """Round a bound down to nine decimals, or below 1 to nine digits.

    A float stands for an infinite bound, and is returned as it is.

    >>> to_lower_bound(Fraction(20, 3)), to_lower_bound(Fraction(2, 3000))
    (6.666666666, 0.000666666666)
    """
    if isinstance(value, float):
        return value
    scale = 10**9
    while 0 < math.fabs(value * scale) < 10**8:
        scale *= 10
    return min(math.floor(value * scale) / scale, float_below(value))


def to_text(value: Exact) -> str:
    """Write a number exactly: as a decimal where it has one, and as a ratio otherwise.

    >>> to_text(Fraction(5, 4)), to_text(Fraction(1, 3)), to_text(7)
    ('1.25', '1/3', '7')
    """
    places = value.denominator.bit_length()  # No decimal with this denominator has more.
    has_decimal = 10**places % value.denominator == 0
    if value.denominator == 1 or not has_decimal:
        return str(value)
    whole, part = divmod(int(abs(value) * 10**places), 10**places)
    sign = "-" if value < 0 else ""
    return f"{sign}{whole}.{part:0{places}d}".rstrip("0")
