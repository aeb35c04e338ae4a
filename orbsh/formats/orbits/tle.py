"""Reading and writing NORAD two-line elements (TLE), with or without a name line before each set.

The format is described by Vallado et al. (2006). The reader matches the fields by pattern and not by column, so it also
reads sets pasted from a web page that has collapsed their blanks. The checksum ignores blanks, and so still holds.
"""

import calendar
import math
import re

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.formats.orbits import set_rows
from orbsh.formats.orbits.set_rows import PublishedSet
from orbsh.formats.registry import Format, Options, plain
from orbsh.formats.saving import provenance
from orbsh.formats.source import Source
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.reference import time

_NUMBER = r"(?P<number>[A-HJ-NP-Z]\d{4}|\d{1,5})"
# -11606-4 is -0.11606e-4. Old sets have 0 or a blank for a plus, and a tiny value may have two digits of exponent.
_POWER = r"[+-]?(?:\d{1,5}[+\- ]\d|\d{5}0\d|\d{4,5}-\d\d)"
_APART = r"(?: +|(?=[+-]))"  # a sign may take the place of the blank between two fields
_ANGLE = r"\d{0,3}\.\d{1,4}"
_FIRST = re.compile(
    rf"1 +{_NUMBER}(?P<class>[A-Z])? +(?P<designator>\S.{{0,7}}?)?? *"
    rf"(?P<year>\d\d)(?P<day>[ \d]{{2}}\d)\.(?P<fraction>\d{{8}}){_APART}(?P<ndot>[+-]?\d?\.\d{{1,8}}){_APART}"
    rf"(?:(?P<nddot>{_POWER}){_APART})?(?P<bstar>{_POWER}) +(?:(?P<theory>\d) +)?"
    r"(?P<count>\d{0,4})\d"
)
_SECOND = re.compile(
    rf"2 +{_NUMBER} +(?P<inclination>{_ANGLE}) +(?P<node>{_ANGLE}) +(?P<eccentricity>\d{{1,7}}) +"
    rf"(?P<perigee>{_ANGLE}) +(?P<anomaly>{_ANGLE}) +(?P<motion>\d{{0,2}}\.\d{{8}}) *(?P<count>\d{{0,5}})\d"
)
_LOOKS_FIRST = re.compile(r"^[ \t\"]*1 +[A-Z\d]{1,5}[A-Z]? .{0,12}\d\d[ \d]{3}\.\d{8} ", re.MULTILINE | re.IGNORECASE)
_LOOKS_A_PAIR = re.compile(r"^1 [ \w]{5}[UCS].{40,}\n2 [ \w]{5}", re.MULTILINE)  # though its first line is damaged
_DATA_LINE = re.compile(r"[12] +[A-Z\d]{1,5}[A-Z]? .*\d\.\d{4}", re.IGNORECASE)
_DESIGNATOR = re.compile(r"(\d\d)([ \d]{3}) *([A-Z]{0,3})")
_LENGTH = 69
_BLANK_COLUMNS = {"1": (9, 18, 33, 44, 53, 62, 64), "2": (8, 17, 26, 34, 43, 52)}  # of each line, counted from 1
_FIRST_YEAR = 1957  # two digits stand for the century that begins with Sputnik
_EXTENDED_THEORY = "4"  # SGP4-XP, whose fields mean other things
_CONVERSION = 1e-12  # relative: more than a value changes on its way to SI and back
_TICK = 864_000  # ns: the epoch's last digit


class _BadLine(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def checksum(text: str) -> int:
    return (sum(digit * text.count(str(digit)) for digit in range(1, 10)) + text.count("-")) % 10


def _damage(text: str) -> str:
    if len(text) != _LENGTH:
        return "the line is cut, or a field of it is not a number"
    for column in _BLANK_COLUMNS[text[0]]:
        if text[column - 1] != " ":
            return f"column {column} holds '{plain(text[column - 1])}' where a blank belongs"
    return "a field of the line is not a number"


def _fields(pattern: re.Pattern[str], line: int, text: str) -> re.Match[str]:
    text = text.upper()
    if text[_LENGTH : _LENGTH + 1] == " ":  # some programs write their own fields after the checksum
        text = text[:_LENGTH]
    match = pattern.fullmatch(text)
    if not match:
        raise _BadLine(line, _damage(text))
    expected = checksum(text[:-1])
    if int(text[-1]) != expected:
        if len(text) == _LENGTH - 1:
            raise _BadLine(line, "the checksum is missing")
        raise _BadLine(line, f"the checksum is {text[-1]}, but the line sums to {expected}")
    return match


def _power(text: str | None) -> float:
    if not text:
        return 0.0
    exponent = -3 if re.search(r"\d-\d\d$", text) else -2
    return float(f"{text[:exponent]}e{int(text[exponent:]) - 5}")


def _year(digits: str) -> int:
    return _FIRST_YEAR + (int(digits) - _FIRST_YEAR) % 100


def _designator(text: str | None) -> str:
    match = _DESIGNATOR.fullmatch(text or "")
    if not match or not match[2].strip().isdecimal():
        return ""
    return f"{_year(match[1])}-{int(match[2]):03d}{match[3]}"


def _parse(name: str, first: tuple[int, str], second: tuple[int, str]) -> tuple[PublishedSet, tuple[int, int, int]]:
    """A set, and its epoch as year, day of the year and ticks."""
    from sgp4.alpha5 import from_alpha5

    one, two = _fields(_FIRST, *first), _fields(_SECOND, *second)
    number = from_alpha5(one["number"])
    if from_alpha5(two["number"]) != number:
        raise _BadLine(second[0], f"it is of object {two['number']}, and the line before of {one['number']}")
    if one["theory"] == _EXTENDED_THEORY:
        raise _BadLine(first[0], "the set is for SGP4-XP (ephemeris type 4), which orbsh does not have")
    year, day = _year(one["year"]), int(one["day"].replace(" ", "0"))
    if day > 366 + calendar.isleap(year):  # sets of the first hours of a year are sometimes dated in the last
        raise _BadLine(first[0], f"{year} has no day {day}")
    try:
        row = PublishedSet(
            number=number,
            name=name,
            designator=_designator(one["designator"]),
            eccentricity=int(two["eccentricity"]) / 1e7,
            inclination=float(two["inclination"]),
            node=float(two["node"]),
            perigee=float(two["perigee"]),
            anomaly=float(two["anomaly"]),
            mean_motion=float(two["motion"]),
            bstar=_power(one["bstar"]),
            unused=(float(one["ndot"]), _power(one["nddot"]), int(one["count"] or 0), int(two["count"] or 0)),
            classification=one["class"] or "U",
            unread=("ephemeris types",) if int(one["theory"] or 0) else (),
        )
    except ValueError as error:
        raise _BadLine(second[0], str(error)) from None
    return row, (year, day, int(one["fraction"]))


def read(source: Source, options: Options) -> ElementSets | SetsByObject:
    rows, dates = [], []
    faults: list[_BadLine] = []
    name = ""
    first: tuple[int, str] | None = None
    for line in source.numbered():
        text = line.replace("\t", " ").strip(' "')
        is_data = bool(_DATA_LINE.match(text)) or (len(text) == _LENGTH and text.startswith(("1 ", "2 ")))
        if first and text.startswith("2 "):
            try:
                row, date = _parse(name, first, (source.line, text))
                rows.append(row)
                dates.append(date)
            except _BadLine as fault:
                faults.append(fault)
            first, name = None, ""
            continue
        if first:
            faults.append(_BadLine(first[0], "no line 2 follows this line 1"))
            first, name = None, ""
        if is_data and text.startswith("1"):
            first = (source.line, text)
        elif is_data:
            faults.append(_BadLine(source.line, "no line 1 comes before this line 2"))
        elif not text.startswith("#"):
            name = text.removeprefix("0 ").strip()
    if first:
        faults.append(_BadLine(first[0], "no line 2 follows this line 1"))
    if faults and not rows:
        raise source.error(str(faults[0]), line=faults[0].line)
    set_rows.report_faults(source, [(f"line {fault.line}", str(fault)) for fault in faults], len(rows))
    if not rows:
        raise source.error("it holds no whole set of two lines")
    years, days, ticks = np.array(dates).T
    new_years = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + time.MJD_1970
    epochs = time.from_days(new_years + days - 1, ticks * _TICK, options.scale_of(source, "UTC"))
    return set_rows.make_sets(source, options, epochs, rows)


def _power_text(value: float) -> str:
    digits, exponent = f"{abs(value):.4e}".split("e")
    power = int(exponent) + 1
    if power < -9:  # the exponent has one digit, so the mantissa begins with zeros
        digits, power = f"{round(abs(value) * 1e14):05d}", -9
    if not float(digits):
        return " 00000+0"
    if power > 9:
        raise ValueError(f"{value:g} is too large for its field")
    return f"{'-' if value < 0 else ' '}{digits.replace('.', '')}{power:+d}"


def _date_text(epoch: int) -> str:
    days, nanos = time.to_days(epoch, "UTC")
    carry, ticks = divmod(round(int(nanos) / _TICK), 10**8)
    date = np.datetime64(int(days) + carry - time.MJD_1970, "D").item()
    if not _FIRST_YEAR <= date.year < _FIRST_YEAR + 100:
        raise ValueError(f"the year {date.year} has no two digits")
    return f"{date:%y%j}.{ticks:08d}"


def _lines(row: PublishedSet, epoch: int) -> list[str]:
    from sgp4.alpha5 import to_alpha5

    if row.number is None:
        raise ValueError("the object has no catalogue number")
    number = to_alpha5(row.number)
    ndot, nddot, count, revolution = row.unused
    if abs(ndot) >= 1:
        raise ValueError(f"{ndot:g} is too large for its field")
    designator = row.designator[2:].replace("-", "") if re.fullmatch(r"\d{4}-\d{3}[A-Z]{0,3}", row.designator) else ""
    rate = f"{ndot: .8f}".replace("0.", ".", 1)
    first = (
        f"1 {number}{row.classification} {designator:8} {_date_text(epoch)} {rate} "
        f"{_power_text(nddot)} {_power_text(row.bstar)} 0 {int(count) % 10**4:4d}"
    )
    second = (
        f"2 {number} {row.inclination:8.4f} {row.node:8.4f} {min(round(row.eccentricity * 1e7), 10**7 - 1):07d} "
        f"{row.perigee:8.4f} {row.anomaly:8.4f} {row.mean_motion:11.8f}{int(revolution) % 10**5:5d}"
    )
    return [f"{first}{checksum(first)}", f"{second}{checksum(second)}"]


def _numbers(row: PublishedSet) -> list[float]:
    return [
        row.eccentricity,
        row.inclination,
        row.node,
        row.perigee,
        row.anomaly,
        row.mean_motion,
        row.bstar,
        *row.unused,
    ]


def _losses(row: PublishedSet, epoch: int, lines: list[str]) -> set[str]:
    """What the two lines do not give back."""
    again, _ = _parse(row.name, (1, lines[0]), (2, lines[1]))
    pairs = zip(_numbers(row), _numbers(again))
    lost = {
        "the last digits of the elements": not all(math.isclose(*pair, rel_tol=_CONVERSION) for pair in pairs),
        "the last digits of the epochs": bool(time.to_days(epoch, "UTC")[1] % _TICK),
        "the designator": again.designator != row.designator,
    }
    return {what for what, is_lost in lost.items() if is_lost}


def write(record: ElementSets | SetsByObject, scale: str | None) -> str:
    """Other programs take a comment for a name, so only simulated sets get one."""
    if scale not in (None, "UTC"):
        raise OrbshError("two-line elements are always in UTC", "leave out --time-scale")
    lines = [f"# {line}" for line in provenance(record)[:1]] if record.simulated else []
    lost: set[str] = set()
    for sets in set_rows.objects_of(record):
        try:
            for row, epoch in zip(set_rows.published(sets, "TLE"), sets.epochs.tolist()):
                pair = _lines(row, epoch)
                lines += [f"0 {row.name}", *pair] if row.name else pair
                lost |= _losses(row, epoch, pair)
        except ValueError as error:
            raise OrbshError(f"two lines cannot hold the sets of {sets.title}: {error}", "save them as .omm") from None
    if lost:
        warn(f"two lines have no place for {some(sorted(lost))}; .omm keeps more")
    return "\n".join(lines) + "\n"


def _sniff(source: Source) -> bool:
    """An OMM may quote its two lines among its own fields."""
    looks_so = _LOOKS_FIRST.search(source.head) or _LOOKS_A_PAIR.search(source.head)
    return bool(looks_so) and not re.search(r"^(?!0 ).*MEAN_ANOMALY", source.head, re.MULTILINE)


MARK = r"(?m)^[ \t\"]*1 "
FORMAT = Format("TLE", _sniff, read, write, (".tle", ".3le"), (ElementSets, SetsByObject), uses=("frame", "time_scale"))
