"""Ocean-loading coefficients in BLQ: for each site, three rows of amplitudes and three of phase lags."""

import numpy as np

from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.records.stations import Stations


def read(source: Source, _options: Options) -> Stations:
    sites: dict[str, list[list[float]]] = {}
    rows: list[list[float]] | None = None
    for line in source.numbered():
        if line.lstrip().startswith("$$"):
            continue
        words = line.split()
        if rows is None or len(rows) == 6:
            rows = sites[words[0].upper()] = []
        elif len(words) != 11:
            raise source.error("the line is cut: a site has six rows of eleven tides")
        else:
            rows.append([number(word) for word in words])
    if rows is not None and len(rows) < 6:
        raise source.error("the file is cut inside its last site", line=len(source.lines))
    return Stations(loading={name: np.array(table) for name, table in sites.items()})


FORMAT = Format("BLQ", lambda source: source.head.lstrip().startswith("$$"), read)
