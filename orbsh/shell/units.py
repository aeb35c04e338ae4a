"""Quantities as they are typed, and as they are shown."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from orbsh.errors import OrbshError, some
from orbsh.results import Quantity

_LENGTHS = {"km": 1e3, "m": 1.0, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
UNITS = {
    "m": _LENGTHS,
    "m/s": {f"{name}/s": size for name, size in _LENGTHS.items()} | {"m/d": 1 / 86400, "m/day": 1 / 86400},
    "m/s2": {f"{name}/s2": size for name, size in _LENGTHS.items()} | {"mgal": 1e-5},
    "s": {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "y": 365.25 * 86400, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "rad": {"rad": 1.0, "deg": math.pi / 180, "arcsec": math.pi / 648e3, "mas": math.pi / 648e6, "urad": 1e-6},
    "s/s": {"us/d": 1e-6 / 86400},
    "kg": {"kg": 1.0},
    "m2": {"m2": 1.0},
    "m2/s2": {"m2/s2": 1.0},
    "": {"%": 0.01, "ppm": 1e-6, "ppb": 1e-9},
}
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\S*)", re.IGNORECASE | re.ASCII)
# The unit shown for a size below each bound.
_SHOWN = {
    "m": ((0, "m"), (0.5, "mm"), (1e5, "m"), (math.inf, "km")),
    "m/s": ((0, "m/s"), (0.1, "mm/s"), (math.inf, "m/s")),
    "s": ((0, "s"), (1e-3, "us"), (1000, "s"), (1e4, "min"), (1.5e5, "h"), (math.inf, "d")),
}


def parse(text: str, unit: str, bare: bool = False) -> float:
    """A number with a unit of the dimension `unit`, in SI. With `bare`, a number alone is taken as SI."""
    match, known = _QUANTITY.fullmatch(text.strip()), UNITS.get(unit, {unit: 1.0})
    if not match or not math.isfinite(float(match[1])):
        raise OrbshError(f"'{text[:40]}' is not a number", f"write it as 1.5{unit}")
    written = match[2].lower().replace("µ", "u").replace("²", "2").replace("^", "")
    if not written and (bare or not unit or not float(match[1])):
        return float(match[1])
    if written not in known:
        cause = f"has the wrong unit '{match[2][:20]}'" if written else "has no unit"
        raise OrbshError(f"'{text[:40]}' {cause}", f"use one of {some(known, 12)}" if unit else "give a plain number")
    return float(match[1]) * known[written]


class Duration(NamedTuple):
    """Seconds, or revolutions of an orbit that is known only later."""

    amount: float
    revolutions: bool = False

    @classmethod
    def parse(cls, text: str) -> "Duration":
        turns = re.fullmatch(r"(.*\d\.?)\s*revs?", text, re.IGNORECASE)
        try:
            duration = cls(parse(turns[1], ""), True) if turns else cls(parse(text, "s"))
        except OrbshError as error:
            raise OrbshError(error.cause, "write a duration as 30s, 90min, 6h, 5d or 2rev") from None
        if not 1e-6 <= duration.amount <= (1e5 if turns else 3.2e9):
            raise OrbshError(f"the duration '{text}' is not between a microsecond and a century", "give a positive one")
        return duration

    def seconds(self, period: float) -> float:
        return self.amount * period if self.revolutions else self.amount


def display_unit(unit: str, sizes: Iterable[float], wanted: str | None = None) -> tuple[str, float]:
    """The unit that suits values of these sizes, and its size in SI."""
    largest = max((abs(size) for size in sizes), default=0.0)
    name = wanted or next((name for bound, name in _SHOWN.get(unit, ()) if largest <= bound), unit)
    return name, UNITS.get(unit, {}).get(name, 1.0)


def number(value: float, sigma: float | None = None, digits: int = 4) -> str:
    """Rounded to two digits of its uncertainty, or else to `digits` significant ones."""
    if not sigma:
        return f"{value:.{digits}g}" if abs(value) < 10**digits or abs(value) >= 1e9 else f"{value:.0f}"
    power = math.floor(math.log10(max(abs(value), sigma)))
    power = power if power < -3 or power > 8 else 0
    decimals = min(max(1 - math.floor(math.log10(sigma)) + power, 0), 12)
    text = f"{value / 10**power:.{decimals}f} ± {sigma / 10**power:.{decimals}f}"
    return f"({text})e{power}" if power else text


def in_unit(quantity: Quantity, size: float) -> str:
    digits = 7 if quantity.unit == "m" and size == 1e3 else 4
    return number(quantity / size, quantity.sigma and quantity.sigma / size, digits)


def text(quantity: Quantity) -> str:
    wanted = quantity.shown or ("m" if quantity.unit == "m" and quantity.sigma and abs(quantity) > 1 else None)
    name, size = display_unit(quantity.unit, [quantity, quantity.sigma or 0], wanted)
    return f"{in_unit(quantity, size)} {name}".rstrip()
