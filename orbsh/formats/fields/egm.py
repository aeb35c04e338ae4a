"""Reading NGA's coefficient tables of EGM96 and EGM2008.

Each line has the degree, the order, C, S and perhaps their two sigmas. The files have no header, so the reader supplies
GM and the reference radius.
"""

import re
from pathlib import Path

from orbsh.errors import warn
from orbsh.formats.fields.coefficients import Coefficients, tide_system_in
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source
from orbsh.records.field import Field

_GM = 3.986004415e14  # of both models
_RADIUS = 6378136.3
_NUMBER = r"[ \t]+[-+]?\d*\.\d*(?:[EeDd][-+]?\d+)?"
_FIRST_ROWS = re.compile(rf"\s*[012][ \t]+0(?:{_NUMBER}){{2,4}}\s*\n\s*[123][ \t]+[01](?:{_NUMBER}){{2,4}}\s*\n")


def read(source: Source, _options: Options) -> Field:
    width = len(source.head.lstrip().partition("\n")[0].split())
    gathered = Rows(source, width)
    for line in source.numbered():
        gathered.add(line.replace("D", "e").split())
    table = gathered.table()
    if (table[:, :2] % 1).any():
        raise source.error("a degree or an order is not a whole number")
    rows = Coefficients(source, int(table[:, 0].max()))
    for row in table:
        rows.add(int(row[0]), int(row[1]), row[2:].tolist())
    name = Path(source.name.rpartition(":")[2]).name
    tide_system = tide_system_in(name)
    if tide_system == "unknown":
        tide_system = "tide_free"
    warn(
        f"{source.name} has no header, so it takes the constants of EGM96 and EGM2008: GM {_GM:.10g} m3/s2, radius "
        f"{_RADIUS} m, {tide_system}"
    )
    return rows.field(name=name.partition(".")[0], gm=_GM, radius=_RADIUS, tide_system=tide_system, errors="calibrated")


MARK = r"\A\s*[012][ \t]+0[ \t]"
FORMAT = Format("EGM table", lambda source: _FIRST_ROWS.match(source.head), read, uses=())
