"""Reading ocean tide loading coefficients in the BLQ format (IERS Conventions 2010, section 7.1.2).

Each site has three rows of amplitudes in metres and three of phase lags in degrees, for up, west and south. The columns
are eleven tides. The header says whether the geocentre's tidal motion (CMC) is included.
"""

import re

import numpy as np

from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.numerics.arrays import Array
from orbsh.records.stations import Stations

TIDES = ("M2", "S2", "N2", "K2", "K1", "O1", "P1", "Q1", "MF", "MM", "SSA")
_ROWS = 6
_LARGEST = 0.5  # m: the Earth's largest loading tide is 6 cm
_NUMBERS = re.compile(r"\s*(?:[-+]?\d*\.\d+\s+){10}[-+]?\d*\.\d+\s*")
_GEOCENTRE = re.compile(r"\bCMC\s*:\s*(YES|NO)\b", re.IGNORECASE)


def _tide_order(source: Source) -> list[int]:
    """The column of each tide."""
    stated = re.search(r"COLUMN ORDER:(.*)", source.head, re.IGNORECASE)
    columns = stated[1].upper().split() if stated else list(TIDES)
    if sorted(columns) != sorted(TIDES):
        raise source.error("its columns are not the eleven tides of BLQ", f"give {' '.join(TIDES)}")
    return [columns.index(tide) for tide in TIDES]


def _check_quantity(source: Source) -> None:
    stated = re.search(r"AMPLITUDES *\((.*?)\)", source.head, re.IGNORECASE)
    if stated and stated[1].strip().lower() != "m":
        raise source.error(f"its amplitudes are in {stated[1][:20]}, not in m", "ask the provider for displacements")


def read(source: Source, _options: Options) -> Stations:
    _check_quantity(source)
    order = _tide_order(source)
    sites: dict[str, Array] = {}
    geocentric: dict[str, bool] = {}
    with_geocentre = False  # a statement holds for the sites after it, as in files that were run together
    site, rows = "", list[list[float]]()
    for line in source.numbered():
        words = line.split()
        if words[0].startswith("$$"):
            stated = _GEOCENTRE.search(line)
            if stated:
                with_geocentre = stated[1].upper() == "YES"
        elif not site:
            if _NUMBERS.fullmatch(line):
                raise source.error("a site's name was expected, and this is a row of tides")
            site = " ".join(words).upper()
        elif len(words) != len(TIDES):
            raise source.error("the line is cut: a site has six rows of eleven tides")
        else:
            rows.append([number(words[k]) for k in order])
        if len(rows) == _ROWS:
            table = np.array(rows)
            if np.abs(table[:3]).max() > _LARGEST:
                raise source.error(f"the amplitudes of {site[:40]} are too large to be metres")
            if not np.array_equal(sites.get(site, table), table):
                source.tally("sites are given twice, and the later rows are kept", who=f"site {site}")
            sites[site], geocentric[site] = table, with_geocentre
            site, rows = "", []
    if site:
        raise source.error("the file is cut inside its last site", line=source.last_line)
    return Stations(loading=sites, geocentric_loading=frozenset(name for name in sites if geocentric[name]))


def _sniff(source: Source) -> bool:
    """A header, or else a name and the first site's rows."""
    if source.head.lstrip().startswith("$$"):
        return True
    lines = [line for line in source.head[:4000].split("\n") if line.strip() and not line.lstrip().startswith("$$")]
    if len(lines) <= _ROWS or len(lines[0].split()) >= len(TIDES):
        return False
    is_row = [bool(_NUMBERS.fullmatch(line)) for line in lines[1 : _ROWS + 2]]
    return all(is_row[:_ROWS]) and not any(is_row[_ROWS:])


MARK = r"(?m)\A\s*\$\$|^[^\S\n]*([-+]?\d*\.\d+[^\S\n]+){10}"
FORMAT = Format("BLQ", _sniff, read, uses=())
