"""Units as the headings of tables spell them: `km_s`, `m s-2`, `µm/s²`, `1e-6 m/s2`, `mGal`.

The sizes come from `orbsh.reference.units`. This module adds their names in several languages, and reads products,
powers and numerical factors. Case is ignored, except that `Mm` is the megametre.
"""

import re
import unicodedata

from orbsh.reference.units import STANDARD_GRAVITY, UNITS, Unit

# For each symbol, the words that mean it, in lower case. The tonne is left out, since `t` in a heading is time.
_SPELLINGS = {
    "m": "m meter meters metre metres metro metros metri м",
    "km": "km kilometer kilometers kilometre kilometres км",
    "Mm": "megameter megameters megametre megametres",
    "dm": "dm",
    "cm": "cm см",
    "mm": "mm мм",
    "um": "um micron microns мкм",
    "nm": "nm нм",
    "ft": "ft feet",
    "s": "s sec secs second seconds seconde secondes sek sekunde sekunden seg segundos secondi с сек 秒",
    "ms": "ms msec millisecond milliseconds",
    "us": "us usec microsecond microseconds",
    "ns": "ns nsec nanosecond nanoseconds",
    "ps": "ps",
    "min": "min mins minute minutes minuten minutos minuti мин",
    "h": "h hr hrs hour hours heures stunden horas ore",
    "d": "d day days j jour jours tag tage tagen dia dias días giorni сут",
    "y": "y yr year years an jahr",
    "rad": "rad rads radian radians radianes radianti рад 弧度",
    "mrad": "mrad",
    "urad": "urad",
    "deg": "deg degs degree degrees degre degres degré degrés grad grados gradi graus град 度",
    "arcmin": "arcmin",
    "arcsec": "arcsec",
    "mas": "mas",
    "rev": "rev revs",
    "Gal": "gal",
    "mGal": "mgal mgals мгал",
    "uGal": "ugal",
    "kg": "kg кг",
    "g": "g",
    "Pa": "pa",
    "hPa": "hpa mbar",
    "K": "k kelvin",
    "Hz": "hz",
    "%": "% percent",
    "ppm": "ppm",
    "ppb": "ppb",
}
_TERMS = {word: UNITS[symbol] for symbol, words in _SPELLINGS.items() for word in words.split()}
_PREFIXES = {"micro": "u", "milli": "m", "nano": "n"}
_WHOLE = {
    **dict.fromkeys(("", "-", "1", "none", "unitless", "dimensionless", "n/a", "adim", "sans unité"), Unit()),
    "g": Unit("m/s2", STANDARD_GRAVITY),
    "ug": Unit("m/s2", STANDARD_GRAVITY * 1e-6),
    "ng": Unit("m/s2", STANDARD_GRAVITY * 1e-9),
    "mps": UNITS["m/s"],
    "kmps": UNITS["km/s"],
    "mps2": UNITS["m/s2"],
    "kmps2": UNITS["km/s2"],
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
    """Rewrite superscripts with a caret, and other signs as a keyboard has them."""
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


def _lower_case(text: str) -> str:
    """Put a unit into lower case. `Mm` is spelt out first, or it would become the millimetre."""
    text = re.sub(r"Mms(?=\^?-|2)", "Mm s", text)
    return re.sub(r"(?<![^\W\d_])(?:Mm|Мм)(?![^\W\d_])", "megametre", text).lower()


def parse(written: str) -> Unit | None:
    """None if it is not a unit. `m/s2 x 1e6` is none either: it may mean the unit or the values to be multiplied."""
    text, scale = trailing_factor(_lower_case(plain_signs(written)).strip().removeprefix("in "))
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
