"""Quantities as they are typed, and as they are shown."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from orbsh.errors import OrbshError, some
from orbsh.reference.units import UNITS, sizes_in, typed_size
from orbsh.results import Quantity

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\S*)", re.IGNORECASE | re.ASCII)
_SHORTEST = 1e-6  # s
_LONGEST = 3.2e9  # s, a century
_MOST_REVOLUTIONS = 1e5
_PLAIN_POWERS = range(-3, 9)  # numbers of these orders of magnitude are written without an exponent
_MOST_DECIMALS = 12
_KILOMETRE_DIGITS = 7  # which gives an orbit's radius to the metre


class _Choice(NamedTuple):
    """The unit in which sizes up to a bound, in SI, are shown."""

    unit: str
    up_to: float = math.inf


_SHOWN = {
    "m": (_Choice("m", up_to=0), _Choice("mm", up_to=0.5), _Choice("m", up_to=1e5), _Choice("km")),
    "m/s": (_Choice("m/s", up_to=0), _Choice("mm/s", up_to=0.1), _Choice("m/s")),
    "s": (
        _Choice("s", up_to=0),
        _Choice("us", up_to=1e-3),
        _Choice("s", up_to=1000),
        _Choice("min", up_to=1e4),
        _Choice("h", up_to=1.5e5),
        _Choice("d"),
    ),
}


def parse(text: str, unit: str, bare: bool = False) -> float:
    """A number with a unit of the dimension `unit`, in SI. With `bare`, a number alone is taken as SI."""
    match = _QUANTITY.fullmatch(text.strip())
    if not match or not math.isfinite(float(match[1])):
        raise OrbshError(f"'{text[:40]}' is not a number", f"write it as 1.5{unit}")
    written = match[2]
    if not written and (bare or not unit or not float(match[1])):
        return float(match[1])
    size = typed_size(written, unit)
    if size is None:
        cause = f"has the wrong unit '{written[:20]}'" if written else "has no unit"
        remedy = f"use one of {some(sizes_in(unit), 12)}" if unit else "give a plain number"
        raise OrbshError(f"'{text[:40]}' {cause}", remedy)
    return float(match[1]) * size


class Duration(NamedTuple):
    """Seconds, or revolutions of an orbit that is known only later."""

    amount: float
    revolutions: bool = False

    @classmethod
    def parse(cls, text: str) -> "Duration":
        turns = re.fullmatch(r"(.*\d\.?)\s*revs?", text, re.IGNORECASE)
        try:
            duration = cls(parse(turns[1], ""), revolutions=True) if turns else cls(parse(text, "s"))
        except OrbshError as error:
            raise OrbshError(error.cause, "write a duration as 30s, 90min, 6h, 5d or 2rev") from None
        most = _MOST_REVOLUTIONS if turns else _LONGEST
        if not _SHORTEST <= duration.amount <= most:
            raise OrbshError(f"the duration '{text}' is not between a microsecond and a century", "give a positive one")
        return duration

    def seconds(self, period: float) -> float:
        return self.amount * period if self.revolutions else self.amount


def display_unit(unit: str, sizes: Iterable[float], wanted: str | None = None) -> tuple[str, float]:
    """The unit that suits values of these sizes, and its size in SI."""
    largest = max((abs(size) for size in sizes), default=0.0)
    fitting = (choice.unit for choice in _SHOWN.get(unit, ()) if largest <= choice.up_to)
    name = wanted or next(fitting, unit)
    return name, sizes_in(unit).get(name, 1.0)


def number(value: float, sigma: float | None = None, digits: int = 4) -> str:
    """Rounded to two digits of its uncertainty, or else to `digits` significant ones. Zero has no sign."""
    if not sigma:
        is_large_and_plain = 10**digits <= abs(value) < 10**_PLAIN_POWERS.stop
        return f"{value:.0f}" if is_large_and_plain else f"{value:z.{digits}g}"
    power = math.floor(math.log10(max(abs(value), sigma)))
    if power in _PLAIN_POWERS:
        power = 0
    decimals = max(1 - math.floor(math.log10(sigma)) + power, 0)
    if decimals > _MOST_DECIMALS:
        return f"{value:.{_MOST_DECIMALS + 1}g} ± {sigma:.2g}"
    text = f"{value / 10**power:z.{decimals}f} ± {sigma / 10**power:.{decimals}f}"
    return f"({text})e{power}" if power else text


def is_kilometres(unit: str, size: float) -> bool:
    return unit == "m" and size == UNITS["km"].factor


def in_unit(quantity: Quantity, size: float) -> str:
    """The number alone, in a unit of this size."""
    sigma = quantity.sigma / size if quantity.sigma else None
    if is_kilometres(quantity.unit, size):
        return number(quantity / size, sigma, _KILOMETRE_DIGITS)
    return number(quantity / size, sigma)


def text(quantity: Quantity) -> str:
    wanted = quantity.shown
    if not wanted and quantity.unit == "m" and quantity.sigma and abs(quantity) > 1:
        wanted = "m"  # an error in kilometres would be all zeros
    name, size = display_unit(quantity.unit, [quantity, quantity.sigma or 0], wanted)
    return f"{in_unit(quantity, size)} {name}".rstrip()
