"""Reading gravity fields in the fixed-column format of GRGS and its program GINS.

Besides the static coefficients, a file may hold drifts, periodic terms, and an offset for the Sumatra earthquake of
2004. They become the field's time-variable terms.
"""

import re

import numpy as np

from orbsh.formats.discovery import has_mark
from orbsh.formats.fields.coefficients import Coefficients, read_date, tide_system_in
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.records.field import ALWAYS, Field
from orbsh.reference import time
from orbsh.reference.constants import YEAR

_HEADER_LINES = 6
_VALUES = (slice(9, 30), slice(30, 51), slice(51, 64), slice(64, 77))  # C, S and their sigmas
_SUMATRA = "20041224"  # the SUM terms are added before this day
_PERIODIC = re.compile(r"([CS])([1-9])A")  # cosine or sine, and cycles a year


def _after_colon(line: str) -> str:
    return line.partition(":")[2].split()[0]


def _reference_epoch(line: str) -> int:
    year, fraction = divmod(number(_after_colon(line)), 1)
    return int(time.from_calendar(np.array([year, 1, 1, 0, 0, 0]), "TT") + time.nanoseconds(fraction * YEAR))


def read(source: Source, _options: Options) -> Field:
    lines = source.numbered()
    title, _, constants, date, size, _ = (next(lines, "") for _ in range(_HEADER_LINES))
    radius, gm = number(constants[:20]), number(constants[40:60])
    origin = _reference_epoch(date)
    rows = Coefficients(source, int(_after_colon(size)))
    for line in lines:
        if len(line.rstrip()) < _VALUES[1].stop:
            raise source.error("the line is cut")
        n, m, term = int(line[:3]), int(line[3:6]), line[6:9].strip().upper()
        values = [number(line[columns].strip() or "0") for columns in _VALUES]
        periodic = _PERIODIC.fullmatch(term)
        if not term:
            rows.add(n, m, values)
        elif term == "DOT":
            rows.vary("trnd", n, m, values, origin)
        elif term == "SUM":
            rows.vary("step", n, m, values, origin, (ALWAYS[0], read_date(_SUMATRA)))
        elif periodic:
            rows.vary("acos" if periodic[1] == "C" else "asin", n, m, values, origin, period=1 / int(periodic[2]))
        else:
            raise source.error(f"'{term}' is not a kind of GRGS term")
    name = re.sub(r"^\s*FIELD\W*", "", title).partition(",")[0].strip()
    return rows.field(
        name=name or "unnamed",
        gm=gm,
        radius=radius,
        tide_system=tide_system_in(title + date + size),
        errors="calibrated" if "applied" in size.lower() and "not " not in size.lower() else "formal",
    )


MARK = r"(?i)\A\s*FIELD\b.*\n.*\bAE\b.*\bGM\b|\A.*\n.*\n.*\n *REFERENCE DATE *:.*\n *MAXIMAL DEGREE"
FORMAT = Format("GRGS field", lambda source: has_mark(source, MARK), read, uses=())
