"""Building stations from a table.

Each row has a station's code and its Cartesian coordinates, or its longitude, latitude and height on the GRS80
ellipsoid. Velocities, sigmas and a start of validity are optional.
"""

import erfa
import numpy as np

from orbsh.errors import warn_unused
from orbsh.formats.tables.states import with_lengths
from orbsh.formats.tables.table import Table
from orbsh.numerics.arrays import norm
from orbsh.records.base import Column, columns
from orbsh.records.stations import Solution, Stations
from orbsh.reference.time import Epoch

_GEODETIC = (*columns("longitude latitude", "rad"), Column("height", "m"))
_GRS80 = 2  # ERFA's number for that ellipsoid
_MEAN_RADIUS, _RELIEF = 6.37e6, 5e4  # m


def stations(table: Table) -> Stations:
    if table.layout.is_own and not table.layout.sample:
        return Stations()  # of eccentricities or loading alone, which stand in the notes
    table = with_lengths(table)
    geodetic = table.count("longitude latitude") == 2 and not table.count("x y z")
    required = table.columns(_GEODETIC if geodetic else columns("x y z", "m"))
    moving = table.count("vx vy vz") > 0
    if moving:
        required += table.columns(columns("vx vy vz", "m/s"))
    sigmas = [
        item
        for item in table.layout.headings
        if (item.key or item.name).startswith("sigma") and item.unit and item.unit.si == "m"
    ]
    keys = ["station", "start_tai", "domes"]
    if table.layout.is_own:  # in other tables these words may mean anything
        keys += ["point", "marker"]
    labels = [item for item in map(table.find, keys) if item]
    dated = moving or any(item.is_time for item in table.layout.headings)
    rows = table.read(required, optional=sigmas, labels=labels, dated=dated)
    if not dated:
        for_epochs = {"--time-scale": table.options.time_scale, "--time-origin": table.options.time_origin}
        warn_unused(f"it does not apply to {table.source.name}", for_epochs)
    positions = rows.values[:, :3]
    if geodetic:
        table.require(rows, np.abs(positions[:, 1]) <= np.pi / 2, "the latitude is beyond the pole")
        positions = erfa.gd2gc(_GRS80, *positions.T)
    table.require(rows, np.abs(norm(positions) - _MEAN_RADIUS) < _RELIEF, "the station is not on the Earth's surface")
    velocities = rows.values[:, 3:] if moving else np.zeros_like(positions)
    sigma = np.fmax.reduce([np.zeros(len(positions)), *rows.optional.values()])
    solutions = []
    for row, code in enumerate(rows.labels["station"].tolist()):
        solution = Solution(code, positions[row], velocities[row], int(rows.epochs[row]), sigma=float(sigma[row]))
        texts = {key: str(column[row]) for key, column in rows.labels.items() if column[row]}
        if "start_tai" in texts:
            solution = solution._replace(start=int(Epoch.parse(texts["start_tai"], "TAI")))
        solution = solution._replace(domes=texts.get("domes", ""), point=texts.get("point", solution.point))
        solutions.append(solution._replace(marker=texts.get("marker") == "1"))
    unread = ("sigmas other than each station's largest",) if len(sigmas) > 1 else ()
    return Stations(solutions=tuple(solutions), unread=unread)
