"""Quantities as text: in a unit that suits their size, and rounded to two digits of their standard deviation."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from orbsh.reference.units import UNITS, sizes_in
from orbsh.results import Quantity, ShownAs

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


def display_unit(unit: str, sizes: Iterable[float], wanted: str | None = None) -> tuple[str, float]:
    """The unit that suits values of these sizes, and its size in SI."""
    largest = max((abs(size) for size in sizes), default=0.0)
    fitting = (choice.unit for choice in _SHOWN.get(unit, ()) if largest <= choice.up_to)
    name = wanted or (unit.shown if isinstance(unit, ShownAs) else next(fitting, unit))
    return name, sizes_in(unit).get(name, 1.0)


def common_unit(measured: Sequence[Quantity]) -> tuple[str, float]:
    """The unit in which to show several values of one kind, and its size in SI."""
    sizes = sorted(map(abs, measured))
    upper_quartile = sizes[len(sizes) * 3 // 4]  # so that one outlier does not choose the unit
    return display_unit(measured[0].unit, [upper_quartile or sizes[-1]], measured[0].shown)


def in_one_unit(rows: Sequence[Mapping[str, Any]]) -> Sequence[Mapping[str, Any]]:
    """The rows of a table whose columns are read against each other, such as a minimum and a maximum.

    Each column would otherwise choose its own unit. Quantities of several kinds are left as they are.
    """
    measured = [value for row in rows for value in row.values() if isinstance(value, Quantity)]
    if len({(value.unit, value.shown) for value in measured}) != 1:
        return rows
    name, _ = common_unit(measured)

    def converted(value: Any) -> Any:
        return Quantity(value, value.unit, value.sigma, shown=name) if isinstance(value, Quantity) else value

    return [{heading: converted(value) for heading, value in row.items()} for row in rows]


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


def texts(measured: Sequence[Quantity]) -> list[str]:
    """Values that stand on one line. Those of one kind get one unit, so that they can be read against each other."""
    (row,) = in_one_unit([{str(place): value for place, value in enumerate(measured)}])
    return [text(value) for value in row.values()]
