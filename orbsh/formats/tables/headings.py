"""Interpreting a column's heading: its quantity, and any unit, frame, time scale or time origin that it names.

For example, `vx_km_s` is the x velocity in km/s, and `Epoch (TAI)` is a time in TAI. The known names are in
`vocabulary`. An ambiguous heading, such as `m` or `omega`, is settled by the other columns.
"""

import re
from dataclasses import dataclass, replace

from orbsh.errors import OrbshError
from orbsh.formats.tables import units, vocabulary
from orbsh.formats.tables.vocabulary import compact, words_of
from orbsh.reference import frames
from orbsh.reference.units import Unit

LONGEST = 200  # characters: anything longer is prose
TWO_UNITS = "two different units"
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z]$)")
_SINCE = re.compile(rf"(?:^|[\s_(\[])(?:{vocabulary.SINCE})[\s_]+(.+?)[)\]\s]*$", re.IGNORECASE)
_PATTERN = re.compile(r"(?:y{2,4}|a{4}|j{2,4}|d{2,3}|m{2,3}|t{1,2}|hh?|s+|f+|z|[\W_])+", re.IGNORECASE)
_LINK = re.compile(r"(?:[\s_]+(?:in|en))?[\s_,/-]+", re.IGNORECASE)  # between a name and its unit
_COVARIANCE = re.compile(r"(?:covariance|cov|c)([xyz])([xyz])")
_CYRILLIC_AXES = str.maketrans("ху", "xy")
_BY_UNIT = {"m/s": "v", "m/s2": "a"}  # a bare x with such a unit is a velocity or an acceleration


@dataclass(frozen=True, kw_only=True)
class Heading:
    written: str
    name: str  # as written, in lower case with underscores, and without its unit
    key: str = ""  # orbsh's name for it, if it has one
    index: int = 0
    unit: Unit | None = None
    unread: str = ""  # what stands where a unit or a time scale would, and is none
    frame: str = ""
    is_time: bool = False
    scale: str = ""
    origin: str = ""  # of a count of time
    date_order: str = ""

    @property
    def known(self) -> bool:
        return bool(self.key or self.unit)

    @property
    def shown(self) -> str:
        return f"'{self.written[:40]}'" if self.written else f"column {self.index + 1}, which has no heading"


def _frame(word: str) -> str:
    try:
        return frames.frame_name(word.lower().replace("earthmj2000eq", "j2000").replace("earthfixed", "itrf"))
    except OrbshError:
        return ""


def _date_order(pattern: str) -> str:
    """Read the order of day, month and year from a pattern such as dd/mm/yyyy or TT.MM.JJJJ."""
    if re.match(r"(dd|jj|tt)\W?mm", pattern, re.IGNORECASE):
        return "dmy"
    if re.match(r"mm\W?dd", pattern, re.IGNORECASE):
        return "mdy"
    return "ymd" if re.match(r"y+\W?mm", pattern, re.IGNORECASE) else ""


def _without_scale(words: list[str]) -> tuple[list[str], str]:
    """A scale may be a word of its own, or be joined to one, as in gpsweek or JDTDB."""
    for word in words:
        if word in vocabulary.SCALES:
            return [other for other in words if other != word], vocabulary.SCALES[word]
    joined = "".join(words)
    for word, scale in vocabulary.SCALES.items():
        for rest in (joined.removeprefix(word), joined.removesuffix(word)):
            if rest != joined and len(rest) > 1 and (rest in vocabulary.TIMES or rest in vocabulary.TIME_WORDS):
                return [rest], scale
    return words, ""


def _time_key(words: list[str]) -> str:
    if compact(words) in vocabulary.TIME_WORDS:
        return "epoch"
    particular = [word for word in words if word not in vocabulary.TIME_WORDS]
    if words and not particular:
        return "epoch"
    return vocabulary.TIMES.get(compact(words)) or vocabulary.TIMES.get(compact(particular), "")


def _time_name(text: str) -> Heading | None:
    """A time heading with no brackets: `epoch_tai`, `GPS week`, `t_min`."""
    words, scale = _without_scale(words_of(text))
    found = Heading(written="", name="", is_time=True, scale=scale)
    if not words:
        return replace(found, key="epoch") if scale else None
    unit = units.parse(words[-1])
    if unit and unit.si == "s" and words[-1] != "y" and compact(words) not in vocabulary.TIMES:
        key = _time_key(words[:-1])
        if key or (scale and len(words) == 1 and words[0] == "s"):
            return replace(found, key=key or "second", unit=unit)
    key = _time_key(words)
    return replace(found, key=key) if key else None


def _with_remark(found: Heading, remark: str) -> Heading | None:
    """Apply the bracketed part of a time heading. Return None if it shows that the column is no time, as in T (K)."""
    unit = units.parse(remark)
    if unit is not None:
        if unit.si == "s":
            return replace(found, unit=unit)
        return None if unit.si else found
    if len(remark) > 5 and _PATTERN.fullmatch(remark) and remark.lower() != "hhmmss":
        return replace(found, date_order=_date_order(remark))
    more = _time_name(remark)
    if more is None or re.search(r"[+-]\s*\d", remark):
        return replace(found, unread=remark)
    is_unit = more.key in ("second", "day") and more.unit is None
    if is_unit:
        more = replace(more, key="epoch", unit=units.parse(more.key))
    if more.key != "epoch":
        joined = _time_key([found.key, more.key])  # JD (CNES)
        found = replace(found, key=joined or more.key)
    return replace(found, scale=more.scale or found.scale, unit=more.unit or found.unit)


def _as_time(text: str) -> Heading | None:
    origin = ""
    since = _SINCE.search(text)
    if since:
        origin = re.sub(r"[()\[\]]", " ", since[1]).strip()
        text = re.sub(r"[(\[]", " ", text[: since.start()])
    bare = _BRACKETS.sub(" ", text)
    found = _time_name(bare) or _time_name(_CAMEL.sub(" ", bare)) or _time_name(bare.partition(".")[2])
    unit = units.parse(bare)
    if found is None and origin and unit and unit.si == "s":
        found = Heading(written="", name="", key="epoch", is_time=True, unit=unit)
    for bracket in _BRACKETS.finditer(text):
        for remark in re.split(r"[,;]", bracket[1] or bracket[2] or ""):
            found = found and _with_remark(found, remark.strip())
    return found and replace(found, origin=origin)


def _component(joined: str) -> str:
    """`x`, `vx`, `ax`, `sigma_x` or `cov_xy`, from any of their spellings."""
    joined = joined.translate(_CYRILLIC_AXES) if len(joined) <= 2 else joined
    if joined in ("x", "y", "z"):
        return joined
    pair = _COVARIANCE.fullmatch(joined)
    if pair:
        return "cov_" + "".join(sorted(pair.groups()))
    for axis, rest in ((joined[-1:], joined[:-1]), (joined[:1], joined[1:])):
        if axis in ("x", "y", "z") and rest in vocabulary.COMPONENTS:
            family = vocabulary.COMPONENTS[rest]
            return f"cov_{axis}{axis}" if family == "variance_" else family + axis
    return ""


def _quantity_key(words: list[str]) -> str:
    for candidate in (words, [word for word in words if word not in vocabulary.QUALIFIERS]):
        key = vocabulary.QUANTITIES.get(compact(candidate)) or _component(compact(candidate))
        if key:
            return key
    return ""


def _split_unit(text: str) -> tuple[str, Unit | None]:
    """`vx_km_s` as `vx` and km/s. The longest ending that is a unit is taken."""
    if compact(words_of(text)) in vocabulary.QUANTITIES:
        return text, None
    for link in _LINK.finditer(text):
        name, ending = text[: link.start()], text[link.end() :]
        is_power = link[0] == "-" and ending[:1].isdigit()
        if not name or is_power or units.is_part_of_name(ending):
            continue
        unit = units.parse(ending)
        numbered = re.match(r"\d+([\s_]|$)", ending) and not ending.startswith("1_s")  # bias_2_m is not in 2 m
        if unit and unit != Unit() and not numbered:
            return name, unit
    return text, None


def _with_unit(found: Heading, stated: list[Unit]) -> Heading:
    """Combine the unit in a heading with that in a row of units.

    A dash yields to the other, but two units must agree.
    """
    telling = {unit for unit in stated if unit != Unit()}
    if len(telling) > 1:
        return replace(found, unread=TWO_UNITS)
    return replace(found, unit=next(iter(telling or stated), None))


def _in_brackets(text: str) -> tuple[Heading, list[Unit]]:
    """The frame, what is not understood, and the units."""
    found = Heading(written="", name="")
    stated: list[Unit] = []
    for bracket in _BRACKETS.finditer(text):
        whole = (bracket[1] or bracket[2] or "").strip()
        for remark in re.split(r"[,;]\s*", whole):
            unit = None if re.fullmatch(r"[02-9]|\d\d", remark) else units.parse(remark)  # drag[2] has no factor
            if unit is not None:
                stated.append(unit)
            elif _frame(remark):
                found = replace(found, frame=_frame(remark))
            else:
                found = replace(found, unread=remark)
    return found, stated


def _without_frame(name: str) -> tuple[str, str]:
    """`x_itrf_m` as `x_m` and the frame; GMAT's `Sat.EarthFixed.X` as `X` and the frame."""
    if re.fullmatch(r"\w+(\.\w+){1,2}", name) and not re.search(r"\d\.\d", name):
        last = name.partition(".")[2]
        if _quantity_key(words_of(last)[-1:]) and not _quantity_key(words_of(name)):
            name = last
    for word in re.findall(r"[^\W_]+", name):
        if _frame(word):
            rest = re.sub(rf"[\s_.]?{word}", "", name, count=1).strip("_. ")
            if _quantity_key(words_of(_split_unit(rest)[0])):
                return rest, _frame(word)
    return name, ""


def _multiplied(found: Heading, factor: float) -> Heading:
    """Interpret a heading with a factor, such as `ax*1e6`.

    A small factor is ambiguous: it may be the unit, or the values may have been multiplied by it.
    """
    if factor < 1:
        return replace(found, unit=None, unread=f"x {factor:g}")
    unit = found.unit or Unit()
    return replace(found, unit=Unit(unit.si, unit.factor / factor))


def _as_quantity(text: str) -> Heading:
    found, stated = _in_brackets(text)
    name, frame = _without_frame(_BRACKETS.sub(" ", text).strip())
    found = replace(found, frame=frame or found.frame)
    if not re.search(r"[mu]Gal|hPa", name):
        name = re.sub(r"(?<=[a-z])Mm", "_mm", name)  # in rangeMm, the capital only begins a word
        name = _CAMEL.sub("_", name)
    name, factor = units.trailing_factor(name)
    stem, ending = _split_unit(name)
    if ending and (not stated or _quantity_key(words_of(stem))):
        name = stem
        stated.append(ending)
    found = _with_unit(found, stated)
    if factor != 1:
        found = _multiplied(found, factor)
    key = _quantity_key(words_of(name))
    remark_key = _quantity_key(words_of(found.unread))
    if remark_key and key in ("", remark_key):  # Inclination (i)
        key, found = remark_key, replace(found, unread="")
    if found.unit and key in ("x", "y", "z"):
        key = _BY_UNIT.get(found.unit.si, "") + key
    if key == "e" and found.unit and found.unit.si == "rad":
        key = "eccentric_anomaly"
    if found.unread != TWO_UNITS:
        name = f"{name} {found.unread}"
    return replace(found, key=key, name=_slug(name))


def _slug(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", text.lower()))


def heading(written: str) -> Heading:
    """Read `a_km`, `Ω (°)`, `ax [1e-6 m/s2]`, `meanAnomalyDeg`, `Epoch (TAI)` or `seconds since 2000-01-01`."""
    written = written.strip().strip('"').lstrip("'").strip()
    if len(written) > LONGEST:
        return Heading(written=written, name=_slug(written))
    text = units.plain_signs(re.sub(r"(?<=\w)°", " °", written))
    as_time = _as_time(text)
    if as_time:
        return replace(as_time, written=written, name=_slug(text))
    return replace(_as_quantity(text), written=written)


def _by_neighbours(headings: list[Heading]) -> list[Heading]:
    """Identify ambiguous time columns by their neighbours, as in `Y M D h m s` and `yyyy mm dd hh mm ss`."""
    names = [item.name for item in headings]
    settled: list[Heading] = []
    for k, item in enumerate(headings):
        key = vocabulary.AFTER.get(settled[-1].key, {}).get(item.name) if settled else None
        if item.name == "y" and names[k + 1 : k + 3] == ["m", "d"]:
            key = "year"
        if key and item.unit is None:
            item = replace(item, key=key, is_time=True, scale="")
        settled.append(item)
    return settled


def _has_swapped_case(headings: list[Heading]) -> bool:
    """Whether the header seems typed with Caps Lock on: A, E and I in capitals, but m in lower case."""
    return {item.written[:1] for item in headings} >= {"A", "E", "I", "m"}


def _omegas(headings: list[Heading]) -> list[Heading]:
    """Tell the node (Omega) from the argument of perigee (omega).

    The letter's case decides. A lone omega is whichever element no other column gives. Of two that are spelt alike, the
    first is the node.
    """
    omegas = [item for item in headings if item.key == "omega"]
    keys = {item.key for item in headings}
    meanings = [key for key in ("raan", "argp") if key not in keys]
    if "ex" in keys:
        meanings = [key for key in meanings if key != "argp"]
    small_first = omegas[0].written[0].islower() and omegas[-1].written[0].isupper()
    if len(omegas) < len(meanings) or (small_first and not _has_swapped_case(headings)):
        is_capital = {item.index: item.written[0].isupper() for item in omegas}
        meant = {index: "raan" if capital else "argp" for index, capital in is_capital.items()}
    else:
        meant = dict(zip((item.index for item in omegas), meanings))
    return [replace(item, key=meant.get(item.index, item.key)) for item in headings]


def read_header(cells: list[str]) -> list[Heading]:
    headings = _by_neighbours([replace(heading(cell), index=k) for k, cell in enumerate(cells)])
    return _omegas(headings) if any(item.key == "omega" for item in headings) else headings


def is_remark(cell: str) -> bool:
    """Whether a cell belongs in a row of units."""
    text = units.plain_signs(cell).strip().strip('"()[]')
    if units.parse(text) is not None:
        return True
    as_time = _as_time(f"time ({text})")
    return as_time is not None and not as_time.unread
