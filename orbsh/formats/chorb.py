"""GFZ's CHORB orbits of CHAMP: fixed-width integers, dated in TT."""

import re

import numpy as np

from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.formats.states import make_orbit
from orbsh.records.orbit import Orbit
from orbsh.reference import time

_EDGES = (0, 6, 17, 29, 41, 53, 65, 77, 89)
_START = re.compile(r"^ORBIT.*\n[ \d+-]{89}", re.MULTILINE)


def read(source: Source, options: Options) -> Orbit:
    first = next(k for k, line in enumerate(source.lines) if line.startswith("ORBIT")) + 1
    rows = []
    for line in source.numbered(first):
        if line.startswith(("EOF", "%eof")):
            break
        if len(line) < _EDGES[-1]:
            raise source.error("the line is cut")
        rows.append([int(line[a:b]) for a, b in zip(_EDGES, _EDGES[1:])])  # noqa: RUF007
    source.line = 0
    table = np.array(rows, np.int64).reshape(-1, 8)
    epochs = time.from_days(np.rint(table[:, 0] / 10 + 51544.5), table[:, 1] * 1000, options.scale_of(source, "TT"))
    label = re.search(r"\b(CTS|TDS)\b", "\n".join([*source.lines[:first], source.name.replace("_", " ")]))
    frame = options.frame_of(source, label and {"CTS": "itrf", "TDS": "tod"}[label[1]])
    return make_orbit(source, epochs, table[:, 2:5] * 1e-3, table[:, 5:] * 1e-7, frame, "champ")


FORMAT = Format("CHORB", lambda source: _START.search(source.head), read)
