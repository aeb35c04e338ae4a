"""Units as headings spell them: `km_s`, `m s-2`, `µm/s²`, `1e-6 m/s2`, `mGal`."""

import math
import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    si: str = ""
    factor: float = 1.0


_DEGREE = math.pi / 180
_SPELLINGS = {
    Unit("m"): "m meter meters metre metres metro metros metri м",
    Unit("m", 1e3): "km kilometer kilometers kilometre kilometres км",
    Unit("m", 0.1): "dm",
    Unit("m", 1e-2): "cm см",
    Unit("m", 1e-3): "mm мм",
    Unit("m", 1e-6): "um micron microns мкм",
    Unit("m", 1e-9): "nm нм",
    Unit("m", 0.3048): "ft feet",
    Unit("s"): "s sec secs second seconds seconde secondes sek sekunde sekunden seg segundos secondi с сек 秒",
    Unit("s", 1e-3): "ms msec millisecond milliseconds",
    Unit("s", 1e-6): "us usec microsecond microseconds",
    Unit("s", 1e-9): "ns nsec nanosecond nanoseconds",
    Unit("s", 1e-12): "ps",
    Unit("s", 60.0): "min mins minute minutes minuten minutos minuti мин",
    Unit("s", 3600.0): "h hr hrs hour hours heures stunden horas ore",
    Unit("s", 86400.0): "d day days j jour jours tag tage tagen dia dias días giorni сут",
    Unit("s", 365.25 * 86400): "y yr year years an jahr",
    Unit("rad"): "rad rads radian radians radianes radianti рад 弧度",
    Unit("rad", 1e-3): "mrad",
    Unit("rad", 1e-6): "urad",
    Unit("rad", _DEGREE): "deg degs degree degrees degre degres degré degrés grad grados gradi graus град 度",
    Unit("rad", _DEGREE / 60): "arcmin",
    Unit("rad", math.pi / 648e3): "arcsec",
    Unit("rad", math.pi / 648e6): "mas",
    Unit("rad", 2 * math.pi): "rev revs",
    Unit("m/s2", 1e-2): "gal",
    Unit("m/s2", 1e-5): "mgal mgals мгал",
    Unit("m/s2", 1e-8): "ugal",
    Unit("kg"): "kg кг",
    Unit("kg", 1e-3): "g",
    Unit("Pa"): "pa",
    Unit("Pa", 1e2): "hpa mbar",
    Unit("K"): "k kelvin",
    Unit("Hz"): "hz",
    Unit("", 1e-2): "% percent",
    Unit("", 1e-6): "ppm",
    Unit("", 1e-9): "ppb",
}
_TERMS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_PREFIXES = {"micro": "u", "milli": "m", "nano": "n"}
_STANDARD_GRAVITY = 9.80665
_WHOLE = {
    **dict.fromkeys(("", "-", "1", "none", "unitless", "dimensionless", "n/a", "adim", "sans unité"), Unit()),
    "g": Unit("m/s2", _STANDARD_GRAVITY),
    "ug": Unit("m/s2", _STANDARD_GRAVITY * 1e-6),
    "ng": Unit("m/s2", _STANDARD_GRAVITY * 1e-9),
    "mps": Unit("m/s"),
    "kmps": Unit("m/s", 1e3),
    "mps2": Unit("m/s2"),
    "kmps2": Unit("m/s2", 1e3),
}
# After an underscore these are more often part of a name, as in bias_y, sigma_y_m, height_min or ap_d, than its unit.
_NEVER_FIRST = frozenset({"y", "d", "h", "j", "min", "an", "day", "year", "tag", "grad", "none"})
_NEVER_ALONE = frozenset({"g", "rev", "1"})

_SIGNS = str.maketrans({"μ": "u", "°": "deg", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "{": "", "}": ""})
_FACTOR = (
    r"10\^\(?(?P<raised>[+-]?\d{1,2})\)?|10(?P<signed>[+-]\d{1,2})|(?P<plain>(?:\d+(?:\.\d*)?)?e[+-]?\d{1,2}|[\d.]+)"
)
_LEADING = re.compile(rf"(?:[x*]\s*|1\s*[x*]\s*(?=10))?(?:{_FACTOR})(?:[\s_*]+|$|(?=[^\W\d]))(?:x\s+)?")
_TRAILING = re.compile(rf"(?:\*|\sx)\s*(?:{_FACTOR})$")
_TERM = re.compile(r"(?P<link>[\s/_.*]*)(?P<word>[^\W\d_]+|%)(?:\^?\(?(?P<power>[+-]?[1-4])\)?)?")


def is_part_of_name(ending: str) -> bool:
    return ending.lower() in _NEVER_ALONE or re.split(r"[\W_]", ending.lower())[0] in _NEVER_FIRST


def plain_signs(text: str) -> str:
    """With raised digits after a caret, and other signs as a keyboard has them."""
    text = re.sub(r"[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text).replace("º", "°").replace("˚", "°")
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).replace("**", "^")


def _factor(match: re.Match[str]) -> float:
    """Zero for what is no number."""
    if match["plain"] is None:
        return float(f"1e{match['raised'] or match['signed']}")
    try:
        return float(re.sub("^e", "1e", match["plain"]))
    except ValueError:
        return 0.0


def trailing_factor(text: str) -> tuple[str, float]:
    """`ax*1e6` as `ax` and 1e6."""
    match = _TRAILING.search(text.lower())
    if match is None:
        return text, 1.0
    return text[: match.start()].strip(), _factor(match)


def _spelt(powers: dict[str, int]) -> str:
    return "*".join(f"{base}{power}" if power > 1 else base for base, power in powers.items() if base)


def _product(text: str) -> Unit | None:
    """The first term multiplies, as does one after `*`. Any other divides, and so does a negative power."""
    above: dict[str, int] = {}
    below: dict[str, int] = {}
    factor = 1.0
    place = 0
    while place < len(text):
        term = _TERM.match(text, place)
        if term is None or term["word"] not in _TERMS:
            return None
        unit = _TERMS[term["word"]]
        power = int(term["power"] or 1)
        multiplies = power > 0 and ("*" in term["link"] or (place == 0 and "/" not in term["link"]))
        side = above if multiplies else below
        side[unit.si] = side.get(unit.si, 0) + abs(power)
        factor = factor * unit.factor**power if multiplies else factor / unit.factor ** abs(power)
        place = term.end()
    if _spelt(below):
        return Unit(f"{_spelt(above) or 1}/{_spelt(below)}", factor)
    return Unit(_spelt(above), factor)


def parse(written: str) -> Unit | None:
    """None if it is not a unit. `m/s2 x 1e6` is none either: it may mean the unit or the values to be multiplied."""
    text, scale = trailing_factor(plain_signs(written).lower().strip().removeprefix("in "))
    if scale > 1:
        return None
    text = re.sub(r"^1[/_](?=[^\W\d])", "/", text)
    leading = _LEADING.match(text)
    if leading:
        scale *= _factor(leading)
        text = text[leading.end() :]
    text = re.sub(r"^(micro|milli|nano)[\s-]*(?=m\b|gal|g\b)", lambda prefix: _PREFIXES[prefix[1]], text)
    text = re.sub(r"[\s_]+per[\s_]+", "/", text)
    text = re.sub(r"^([kdcmun]?m)s(?:\^?-|(?=2))", r"\1/s", text)  # ms-2 is not a power of milliseconds
    text = re.sub(r"(?<=_s)_(?=[12]$)", "", text)
    unit = _WHOLE[text] if text in _WHOLE else _product(text)
    if unit is None or not 1e-100 < scale < 1e100:
        return None
    return Unit(unit.si, unit.factor * scale)
