"""The one table of units: each symbol with its SI unit and its size in that.

orbsh computes in SI. The shell, the readers of files and the catalogue of satellites all convert by this table.
"""

import math
from typing import NamedTuple


class Unit(NamedTuple):
    """A value in this unit, times `factor`, is in the unit `si`. That is empty for a pure number."""

    si: str = ""
    factor: float = 1.0


STANDARD_GRAVITY = 9.80665  # m/s2, by definition
_DEGREE = math.pi / 180
_DAY = 86400.0  # s
_LENGTHS = {"km": 1e3, "m": 1.0, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "Mm": 1e6, "ft": 0.3048}
_SIZES = {
    "m": _LENGTHS,
    "m/s": {f"{name}/s": size for name, size in _LENGTHS.items()} | {"m/d": 1 / _DAY, "m/day": 1 / _DAY},
    "m/s2": {f"{name}/s2": size for name, size in _LENGTHS.items()} | {"Gal": 1e-2, "mGal": 1e-5, "uGal": 1e-8},
    "s": {
        "s": 1.0,
        "min": 60.0,
        "h": 3600.0,
        "d": _DAY,
        "y": 365.25 * _DAY,  # the Julian year
        "ms": 1e-3,
        "us": 1e-6,
        "ns": 1e-9,
        "ps": 1e-12,
    },
    "rad": {
        "rad": 1.0,
        "deg": _DEGREE,
        "arcmin": _DEGREE / 60,
        "arcsec": math.pi / 648e3,
        "mas": math.pi / 648e6,
        "mrad": 1e-3,
        "urad": 1e-6,
        "rev": 2 * math.pi,
    },
    "s/s": {"us/d": 1e-6 / _DAY},
    "kg": {"kg": 1.0, "g": 1e-3, "t": 1e3},
    "m2": {"m2": 1.0, "cm2": 1e-4},
    "m2/s2": {"m2/s2": 1.0},
    "Pa": {"Pa": 1.0, "hPa": 1e2, "mbar": 1e2},
    "K": {"K": 1.0},
    "Hz": {"Hz": 1.0},
    "": {"%": 1e-2, "ppm": 1e-6, "ppb": 1e-9},
}
UNITS = {symbol: Unit(si, size) for si, sizes in _SIZES.items() for symbol, size in sizes.items()}


def sizes_of(*symbols: str) -> dict[str, float]:
    """The size in SI of each of these units, for a file format that allows only a few."""
    return {symbol: UNITS[symbol].factor for symbol in symbols}


def sizes_in(unit: str) -> dict[str, float]:
    """The size of every unit of one dimension, counted in `unit`. One that the table lacks converts only to itself."""
    if unit in _SIZES:
        return dict(_SIZES[unit])
    if unit not in UNITS:
        return {unit: 1.0}
    si, factor = UNITS[unit]
    return {symbol: size / factor for symbol, size in _SIZES[si].items()}


def typed_size(typed: str, unit: str) -> float | None:
    """The size, counted in `unit`, of a unit as a person types it; None if it is unknown or of another dimension.

    Case matters only where it tells two units apart: `Mm` is the megametre, while `mm` and `MM` are the millimetre.
    """
    symbol = typed.replace("µ", "u").replace("μ", "u").replace("²", "2").replace("^", "").replace("°", "deg")
    sizes = sizes_in(unit)
    matches = [known for known in sizes if known.lower() == symbol.lower()]
    if len(matches) > 1:
        matches = [known for known in matches if known.startswith("Mm") == symbol.startswith("Mm")]
    return sizes[matches[0]] if matches else None
