"""Reading typed quantities such as `10cm`, `3e-9m/s2` or `2rev`. The sizes of the units are in `reference.units`."""

import math
import re
from typing import NamedTuple

from orbsh.errors import OrbshError, some
from orbsh.reference.units import sizes_in, typed_size

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\S*)", re.IGNORECASE | re.ASCII)
_SHORTEST = 1e-6  # s
_LONGEST = 3.2e9  # s, a century
_MOST_REVOLUTIONS = 1e5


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


def has_dimension(text: str, unit: str) -> bool:
    """Whether the text is a number followed by a unit of the dimension `unit`."""
    match = _QUANTITY.fullmatch(text.strip())
    return match is not None and typed_size(match[2], unit) is not None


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
