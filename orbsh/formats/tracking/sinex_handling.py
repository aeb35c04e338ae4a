"""Reading and writing SINEX dates, and the rows of the ILRS data-handling file.

That file is SINEX. Each row applies to one station and a span of time, and gives a bias to remove, advises estimating
one, or marks data to delete. `records.stations.Handling` lists the codes.
"""

import datetime
import re

import numpy as np

from orbsh.errors import OrbshError
from orbsh.formats.source import Source, number
from orbsh.records import names
from orbsh.records.field import ALWAYS
from orbsh.records.stations import Handling
from orbsh.reference import time
from orbsh.reference.units import UNITS, sizes_of

BLOCKS = ("MODEL/RANGE_BIAS", "MODEL/TIME_BIAS", "SOLUTION/DATA_HANDLING")
# For each action that has a value, its units in SI. The first is the one that the ILRS uses.
_UNITS = {
    "R": sizes_of("mm", "cm", "m"),
    "T": sizes_of("us", "ms", "ns", "s"),
    "P": dict.fromkeys(("mB", "mb", "hPa"), UNITS["hPa"].factor),
    "H": sizes_of("%"),
}
_WITHOUT_VALUE = ("X", "N", "Q", "E", "U", "V")
_TARGET_GROUPS = {
    "L1": ["L51"],
    "L2": ["L52"],
    "LC": ["L51", "L52"],
    "E1": ["L53"],
    "E2": ["L54"],
    "EC": ["L53", "L54"],
}
_NAMED_TARGET = "??"  # in orbsh's files, a satellite without an ILRS number: its name ends the row
_CENTURY_TURNS = 50  # a two-digit year above this is of the 1900s
_FIRST_UTC_YEAR = 1972


def read_date(text: str, open_ended: int, scale: str = "TAI") -> int:
    """YY:DDD:SSSSS. Dates are taken as TAI, since a station does not move measurably in a minute."""
    year, day, second = map(int, text.split(":"))
    if not (year or day or second):
        return open_ended
    if year < 100:
        year += 1900 if year > _CENTURY_TURNS else 2000
    if not 0 <= second < 100_000:
        raise ValueError(f"'{text[:20]}' is not a date")
    midnight = time.from_calendar(np.array([year, 1, day, 0, 0, 0]), scale if year >= _FIRST_UTC_YEAR else "TAI")
    return int(midnight) + second * time.SECOND


def write_date(epoch: int, scale: str = "TAI") -> str:
    if epoch in ALWAYS:
        return "00:000:00000"
    if epoch < time.Epoch.parse(f"{_FIRST_UTC_YEAR}-01-02"):
        scale = "TAI"
    mjd, nanos = time.to_days(epoch, scale)
    day = datetime.date(1970, 1, 1) + datetime.timedelta(int(mjd) - time.MJD_1970)
    if not 1900 + _CENTURY_TURNS < day.year <= 2000 + _CENTURY_TURNS:
        raise OrbshError(f"SINEX has no way to write the year {day.year}", "save the stations as .csv")
    return f"{day:%y:%j}:{int(nanos) // time.SECOND:05d}"


def _targets(code: str, last_word: str) -> list[str]:
    if code == _NAMED_TARGET:
        return [last_word]
    if not code.strip("-"):
        return [""]
    if code.isdigit():
        return [f"L{int(code):02d}"]
    return _TARGET_GROUPS.get(code, [code])


def read_row(source: Source, line: str) -> list[Handling]:
    """CODE PT SOLN T START END M [VALUE [SIGMA [RATE]]] [UNIT]. Older files have the unit in the place of SOLN."""
    words = line.split()
    dates = next((k for k, word in enumerate(words) if word.count(":") == 2), len(words))
    if not 3 <= dates <= 4 or len(words) < dates + 3:
        raise source.error("the line is cut")
    target = words[1] if dates == 4 else ""
    system = words[dates - 2]
    action, *rest = words[dates + 2 :]
    row = Handling(
        code=words[0],
        action=action,
        start=read_date(words[dates], ALWAYS[0], "UTC"),
        end=read_date(words[dates + 1], ALWAYS[1], "UTC"),
        band=int(system) // 100 if system.isdigit() else 0,
    )
    if action in _UNITS:
        row = _with_value(source, row, line, [system, *rest])
    elif action not in _WITHOUT_VALUE:
        source.tally(f"data-handling rows of the kind '{action[:8]}' are not applied", who=f"station {row.code}")
        return []
    return [row._replace(satellite=satellite) for satellite in _targets(target, words[-1])]


def _with_value(source: Source, row: Handling, line: str, words: list[str]) -> Handling:
    units = _UNITS[row.action]
    unit = next((word for word in words if word in units), None)
    if unit is None:
        raise source.error(f"the bias is in none of the units {', '.join(units)}")
    given = [number(words[1])]
    for word in words[2:4]:
        if not re.fullmatch(r"[-+]?[\d.]+([eEdD][-+]?\d+)?", word):
            break
        given.append(number(word))
    if len(given) == 2 and not line[56:64].strip() and line[64:74].strip() == words[2]:  # a rate, and no sigma
        given.insert(1, 0.0)
    value, sigma, daily = np.array([*given, 0.0, 0.0][:3]) * units[unit]
    return row._replace(value=float(value), sigma=float(sigma), rate=float(daily) / 86400)


def write_row(row: Handling) -> str:
    code = names.sp3_code(row.satellite) or ""
    remark = ""
    if not row.satellite:
        target = "--"
    elif code.startswith("L"):
        target = code[1:]
    else:
        target, remark = _NAMED_TARGET, f" {names.canonical(row.satellite)}"
    system = f"{row.band * 100 + 1}" if row.band else "----"
    span = f"{write_date(row.start, 'UTC')} {write_date(row.end, 'UTC')}"
    line = f" {row.code:<4} {target} {system:>4} A {span} {row.action}"
    if row.action in _UNITS:
        unit, size = next(iter(_UNITS[row.action].items()))
        line += f" {row.value / size:12.4f} {row.sigma / size:7.2f} {row.rate * 86400 / size:9.4f} {unit:<4}"
    return line + remark
