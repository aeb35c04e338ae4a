"""Writing stations as SINEX 2.02.

What the standard has no block for goes into the block ORBSH/STATIONS, whose rows each begin with a keyword. VERSION
gives the block's version. INSTRUMENT lists the laser stations whose coordinates need no eccentricity, and RELAXING
those that need post-seismic terms. LOADING names a site, and is followed by a TIDE row for each ocean-loading wave.
"""

import datetime
import re
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.formats.names_in_files import fitted
from orbsh.formats.registry import plain
from orbsh.formats.saving import provenance
from orbsh.formats.tracking import blq
from orbsh.formats.tracking.sinex_handling import write_date, write_row
from orbsh.records.field import ALWAYS
from orbsh.records.stations import Eccentricity, SinexDetails, Solution, Stations
from orbsh.reference import frames, time
from orbsh.reference.constants import YEAR

VERSION = 1
OWN_BLOCK = "ORBSH/STATIONS"
_CODES_A_LINE = 12
_SITE_COLUMNS = 68  # what a LOADING row leaves for the name
_UNCONSTRAINED = "2"


class _Numbered(NamedTuple):
    solution: Solution
    details: SinexDetails

    @property
    def site(self) -> str:
        return f"{self.solution.code:<4} {self.solution.point:>2} {self.details.number:>4}"


def _technique(code: str) -> str:
    return "L" if code.isdigit() else "C"


def _details(solution: Solution, number: int, end: int) -> SinexDetails:
    """Those that were read, or else what the solution itself tells."""
    technique = _technique(solution.code)
    if solution.details:
        return solution.details._replace(technique=solution.details.technique or technique)
    sigmas = (solution.sigma,) * 3
    return SinexDetails(str(number), technique, "", end, solution.epoch, _UNCONSTRAINED, sigmas)


def _numbered(stations: Stations) -> list[_Numbered]:
    """Each station's solutions in turn. One that is not from a SINEX file ends where the next begins."""
    result = []
    for code in stations.codes:
        own = sorted((item for item in stations.solutions if item.code == code), key=lambda item: item.start)
        ends = [*(item.start for item in own[1:]), ALWAYS[1]]
        items = [_Numbered(item, _details(item, number, end)) for number, (item, end) in enumerate(zip(own, ends), 1)]
        if len({item.site for item in items}) < len(items):  # as when two files gave the same numbers
            items = [item._replace(details=item.details._replace(number=str(k))) for k, item in enumerate(items, 1)]
        result += items
    return result


def _angle(radians: float) -> str:
    minutes, seconds = divmod(round(abs(float(np.degrees(radians))) * 3600, 1), 60)
    degrees, minutes = divmod(int(minutes), 60)
    return f"{('-' if radians < 0 else '') + str(degrees):>3} {minutes:2d} {seconds:4.1f}"


def _site(item: _Numbered) -> str:
    solution, details = item
    domes = fitted(solution.domes, "SINEX", 9, only_ascii=True)
    description = fitted(details.description, "SINEX", 22, only_ascii=True)
    longitude, latitude, height = frames.geodetic(solution.position)
    place = f"{_angle(float(longitude) % (2 * np.pi))} {_angle(float(latitude))} {height:7.1f}"
    return f" {solution.code:<4} {solution.point:>2} {domes:<9} {details.technique} {description:22} {place}"


def _sites(stations: Stations, solutions: list[_Numbered]) -> list[str]:
    """Other programs need every code listed here, even one that has no coordinates."""
    placed = {(item.solution.code, item.solution.point): item for item in solutions}
    others = {part.code for part in stations.eccentricities} | {term.code for term in stations.relaxations}
    nowhere = f"{_angle(0)} {_angle(0)} {0:7.1f}"
    unplaced = [
        f" {code:<4}  A {'':9} {_technique(code)} {'no coordinates':22} {nowhere}"
        for code in others - set(stations.codes)
    ]
    return sorted([*map(_site, placed.values()), *unplaced])


def _epochs(item: _Numbered) -> str:
    dates = " ".join(write_date(epoch) for epoch in (item.solution.start, item.details.end, item.details.mean_epoch))
    return f" {item.site} {item.details.technique} {dates}"


def _eccentricity(item: Eccentricity) -> str:
    offset = item.offset[::-1] if item.local else item.offset
    span = f"{write_date(item.start)} {write_date(item.end)}"
    values = "".join(f"{value:9.4f}"[:9] for value in offset)
    return (
        f" {item.code:<4} {item.point:>2}    1 {_technique(item.code)} {span} {'UNE' if item.local else 'XYZ'}{values}"
    )


def _estimate(
    kind: str, site: str, epoch: int, unit: str, value: float, sigma: float = 0.0, constraint: str = _UNCONSTRAINED
) -> str:
    return f"{kind:<6} {site} {write_date(epoch)} {unit:<4} {constraint:.1} {value:21.14E} {sigma:11.5E}"


def _estimates(stations: Stations, solutions: list[_Numbered]) -> list[str]:
    rows = []
    for item in solutions:
        solution, details = item
        for axis, value, sigma in zip("XYZ", solution.position, details.sigmas):
            rows.append(_estimate(f"STA{axis}", item.site, solution.epoch, "m", value, sigma, details.constraint))
        if solution.velocity.any() or details.sigmas[3:]:
            for axis, value, sigma in zip("XYZ", solution.velocity * YEAR, details.sigmas[3:] or (0.0,) * 3):
                rows.append(_estimate(f"VEL{axis}", item.site, solution.epoch, "m/y", value, sigma, details.constraint))
    for term in stations.relaxations:
        kind = f"{'LOG' if term.logarithmic else 'EXP'}_{'ENH'[term.axis]}"
        site = f"{term.code:<4}  A ----"
        rows.append(_estimate(f"A{kind}", site, term.quake, "m", term.amplitude))
        rows.append(_estimate(f"T{kind}", site, term.quake, "y", term.years))
    return [f"{index:6d} {row}" for index, row in enumerate(rows, 1)]


def _listed(key: str, codes: list[str]) -> list[str]:
    return [f" {key} {' '.join(codes[k : k + _CODES_A_LINE])}" for k in range(0, len(codes), _CODES_A_LINE)]


def _own(stations: Stations) -> list[str]:
    markers = {solution.code for solution in stations.solutions if solution.marker}
    rows = [f" VERSION {VERSION}"]
    rows += _listed("INSTRUMENT", [code for code in stations.codes if code.isdigit() and code not in markers])
    rows += _listed("RELAXING", sorted(stations.relaxing))
    for site, table in stations.loading.items():
        name = fitted(site, "SINEX", _SITE_COLUMNS)
        rows.append(f" LOADING {'CM' if site in stations.geocentric_loading else 'CE'} {name}")
        rows += [f" TIDE {tide:<3} " + " ".join(f"{x:10.7g}" for x in row) for tide, row in zip(blq.TIDES, table.T)]
    return rows


def _check_codes(stations: Stations) -> None:
    codes = {*stations.codes, *stations.relaxing, *(row.code for row in stations.handling)}
    codes |= {part.code for part in stations.eccentricities} | {term.code for term in stations.relaxations}
    points = {solution.point for solution in stations.solutions} | {part.point for part in stations.eccentricities}
    unfit = sorted(code for code in codes if not re.fullmatch(r"[!-~]{1,4}", code))
    unfit += sorted(point for point in points if not re.fullmatch(r"[!-~]{0,2}", point))
    if unfit:
        raise OrbshError(
            f"a SINEX code has at most four characters and no blank, and its point code two, "
            f"unlike {some(plain(code)[:40] for code in unfit)}",
            "save the stations as .csv",
        )


def write(stations: Stations, _scale: str | None) -> str:
    _check_codes(stations)
    solutions = _numbered(stations)
    estimates = _estimates(stations, solutions)
    blocks = {
        "FILE/REFERENCE": [f" {'SOFTWARE':<18} orbsh"],
        "FILE/COMMENT": [f" {line}"[:80] for line in provenance(stations)],
        "SITE/ID": _sites(stations, solutions),
        "SITE/ECCENTRICITY": [_eccentricity(item) for item in stations.eccentricities],
        "SOLUTION/EPOCHS": [_epochs(item) for item in solutions],
        "SOLUTION/ESTIMATE": estimates,
        "MODEL/RANGE_BIAS": [write_row(row) for row in stations.handling if row.action == "R"],
        "MODEL/TIME_BIAS": [write_row(row) for row in stations.handling if row.action == "T"],
        "SOLUTION/DATA_HANDLING": [write_row(row) for row in stations.handling if row.action not in "RT"],
        OWN_BLOCK: _own(stations),
    }
    now = write_date(time.Epoch.parse(f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}TAI"))
    lines = [f"%=SNX 2.02 ORB {now} ORB 00:000:00000 00:000:00000 C {len(estimates):05d} 2 S"]
    for name, rows in blocks.items():
        if rows:
            lines += [f"+{name}", *rows, f"-{name}"]
    return "\n".join([*lines, "%ENDSNX", ""])
