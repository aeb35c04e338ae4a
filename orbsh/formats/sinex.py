"""SINEX station files: positions, velocities, eccentricities and post-seismic terms."""

from collections.abc import Iterator

import numpy as np

from orbsh.errors import warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.records.field import ALWAYS
from orbsh.records.stations import Eccentricity, Relaxation, Solution, Stations
from orbsh.reference import time
from orbsh.reference.constants import YEAR

_Key = tuple[str, str, str]  # site, point, solution number


def _date(text: str, open_ended: int) -> int:
    """YY:DDD:SSSSS. SINEX dates count no leap seconds, and a minute means nothing to a monument."""
    year, day, second = map(int, text.split(":"))
    if not (year or day or second):
        return open_ended
    year += 0 if year > 99 else 1900 if year > 50 else 2000
    return int(time.from_calendar(np.array([year, 1, day, 0, 0, 0]), "TAI")) + second * time.SECOND


def _rows(source: Source) -> Iterator[tuple[str, str]]:
    block = ""
    for line in source.numbered():
        if line[0] in "+-":
            block = line[1:].split()[0] if line[0] == "+" else ""
        elif line[0] == " " and block:
            yield block, line
    if block:
        raise source.error(f"the file is cut inside {block}", line=len(source.lines))
    if "%ENDSNX" not in source.text[-2000:]:
        warn(f"{source.name} has no %ENDSNX line, so it may be cut short")


def _eccentricity(line: str) -> Eccentricity:
    offset, local = np.array([number(line[k : k + 9]) for k in (45, 54, 63)]), line[42:45] != "XYZ"
    start, end = _date(line[16:28], ALWAYS[0]), _date(line[29:41], ALWAYS[1])
    return Eccentricity(line[1:5].strip(), line[6:8].strip(), start, end, offset[::-1] if local else offset, local)


def read(source: Source, _options: Options) -> Stations:
    domes: dict[tuple[str, str], str] = {}
    starts: dict[_Key, int] = {}
    estimates: dict[_Key, dict[str, tuple[float, float, int]]] = {}
    eccentricities, relaxations, amplitudes = [], [], {}
    for block, line in _rows(source):
        words = line.split()
        if block == "SITE/ID":
            domes[line[1:5].strip(), line[6:8].strip()] = line[9:18].strip()
        elif block == "SOLUTION/EPOCHS":
            starts[words[0], words[1], words[2]] = _date(words[4], ALWAYS[0])
        elif block == "SITE/ECCENTRICITY" and line[14] != "D":  # a beacon's is its phase centre, which the model adds
            eccentricities.append(_eccentricity(line))
        elif block == "SOLUTION/ESTIMATE":
            kind, code = words[1], words[2]
            if kind[:3] in ("STA", "VEL"):
                entry = number(words[8]), number(words[9]), _date(words[5], 0)
                estimates.setdefault((code, words[3], words[4]), {})[kind] = entry
            elif kind[:4] in ("AEXP", "ALOG"):
                amplitudes[code, kind[1:]] = number(words[8])
            elif kind[:4] in ("TEXP", "TLOG"):
                axis = {"E": 0, "N": 1, "H": 2, "U": 2}[kind[-1]]
                amplitude = amplitudes.pop((code, kind[1:]))
                relaxations.append(
                    Relaxation(code, _date(words[5], 0), axis, "LOG" in kind, amplitude, number(words[8]))
                )
    solutions = []
    for key, entries in estimates.items():
        if any(f"STA{axis}" not in entries for axis in "XYZ"):
            raise source.error(f"station {key[0]} lacks a coordinate")
        position, sigmas, epochs = zip(*(entries[f"STA{axis}"] for axis in "XYZ"))
        velocity = np.array([entries.get(f"VEL{axis}", (0.0,))[0] for axis in "XYZ"]) / YEAR
        solutions.append(
            Solution(
                key[0],
                np.array(position),
                velocity,
                epochs[0],
                starts.get(key, ALWAYS[0]),
                max(sigmas),
                domes.get(key[:2], ""),
                key[1],
            )
        )
    return Stations(solutions=tuple(solutions), eccentricities=tuple(eccentricities), relaxations=tuple(relaxations))


FORMAT = Format("SINEX", lambda source: source.head.lstrip().startswith("%=SNX"), read)
