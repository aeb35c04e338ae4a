"""Building an orbit or orbital elements from a table.

Positions without a unit are taken as metres or kilometres, whichever puts them near the Earth. Keplerian elements are
converted to orbsh's non-singular ones. They are taken as mean elements, unless the user gives `--osculating`.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from orbsh.errors import some, warn
from orbsh.formats.orbits.states import make_orbit
from orbsh.formats.source import number
from orbsh.formats.tables import numbers
from orbsh.formats.tables.headings import Heading
from orbsh.formats.tables.table import Rows, Table
from orbsh.formats.tables.writing import COVARIANCES
from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Record, columns
from orbsh.records.elements import Elements
from orbsh.records.orbit import Constellation, Orbit
from orbsh.reference import elements
from orbsh.reference.units import Unit

ELEMENT_KEYS = "a e ex ey i raan argp lambda mean_anomaly true_anomaly eccentric_anomaly"
_ANOMALIES = ("mean_anomaly", "true_anomaly", "eccentric_anomaly")
_NEAREST, _FARTHEST = 5e6, 2e9  # m from the Earth's centre; the ratio is under 1000, so km cannot pass for m
_OSCULATING = re.compile(r"\bos[ck]ul", re.IGNORECASE)


def satellite_of(table: Table) -> str:
    return (table.setting("satellite") or "").lstrip("'")


def _frame(table: Table, used: list[Heading]) -> str:
    named = sorted({item.frame for item in used if item.frame})
    if len(named) > 1:
        raise table.layout.error(f"its columns are in different frames: {some(named)}", "skip some with - in --columns")
    return table.options.frame_of(table.source, named[0] if named else table.setting("frame"))


def _length_by_size(table: Table, position: list[Heading]) -> float | None:
    """The unit of positions that name none, in metres. Only one of m and km puts them near the Earth."""
    distances = []
    for row in table.layout.sample:
        cells = [row[item.index] for item in position]
        try:
            vector = [numbers.parse([cell], numbers.proven_mark(cell) or ".")[0] for cell in cells]
        except numbers.CellError:
            continue
        distances.append(np.hypot.reduce(vector))
    typical = np.median([distance for distance in distances if distance > 0] or [0.0])
    return next((size for size in (1.0, 1e3) if _NEAREST < typical * size < _FARTHEST), None)


def with_lengths(table: Table) -> Table:
    """The table with units for its position, velocity and covariance, if its position names none."""
    position = [item for item in map(table.find, "xyz") if item]
    if len(position) < 3 or any(item.unit or item.unread for item in position):
        return table
    size = _length_by_size(table, position)
    if size is None:
        return table
    units: dict[str, Unit] = {}
    for axis in "xyz":
        units |= {axis: Unit("m", size), f"v{axis}": Unit("m/s", size), f"sigma_{axis}": Unit("m", size)}
    units |= dict.fromkeys(COVARIANCES, Unit("m2", size**2))
    headings = [
        replace(item, unit=units[item.key]) if item.key in units and not (item.unit or item.unread) else item
        for item in table.layout.headings
    ]
    unit = "m" if size == 1 else "km"
    warn(f"{table.source.name} names no unit; the size of its positions shows {unit}, which is taken for all lengths")
    return Table(replace(table.layout, headings=headings), table.options)


def _in_unit(table: Table, key: str, unit: str) -> Heading | None:
    item = table.find(key)
    return item if item and (item.unit or Unit()).si == unit and not (item.unread and not item.unit) else None


def _covariance_headings(table: Table) -> list[Heading]:
    """A variance or a sigma for each axis, and whichever covariances there are."""
    diagonal = [_in_unit(table, f"cov_{axis}{axis}", "m2") or _in_unit(table, f"sigma_{axis}", "m") for axis in "xyz"]
    if not all(diagonal):
        return []
    return [item for item in diagonal + [_in_unit(table, f"cov_{pair}", "m2") for pair in ("xy", "xz", "yz")] if item]


def _covariance(table: Table, rows: Rows) -> Array:
    """The position covariances.

    One is zero, meaning unknown, if it lacks an element or is not positive semi-definite.
    """
    covariance = np.zeros((len(rows.epochs), 3, 3))
    for key, (i, j) in COVARIANCES.items():
        if key in rows.optional:
            covariance[:, i, j] = covariance[:, j, i] = rows.optional[key]
        elif i == j:
            covariance[:, i, i] = rows.optional[f"sigma_{key[-1]}"] * np.abs(rows.optional[f"sigma_{key[-1]}"])
    covariance[np.isnan(covariance).any(axis=(1, 2))] = 0
    eigenvalues = np.linalg.eigvalsh(covariance)
    impossible = eigenvalues[:, 0] < -1e-9 * eigenvalues[:, -1]  # more negative than rounding leaves a singular one
    if impossible.any():
        warn(
            f"{table.source.name}: {impossible.sum()} covariances are not positive definite and are left out (first "
            f"at line {rows.lines[impossible.argmax()]})"
        )
        covariance[impossible] = 0
    return covariance


def orbit(table: Table) -> Record:
    table = with_lengths(table)
    state = table.columns(Orbit.layout if table.count("vx vy vz") else Orbit.layout[:3])
    uncertainty = _covariance_headings(table)
    flags = [item for item in (_in_unit(table, "clock", "s"), _in_unit(table, "predicted", "")) if item]
    satellites = [item for item in [table.find("satellite")] if item]
    rows = table.read(state, optional=uncertainty + flags, labels=satellites, never_zero=state[:3])
    frame = _frame(table, state)
    extras: dict[str, Any] = {}
    if uncertainty:
        extras["covariance"] = _covariance(table, rows)
    if "clock" in rows.optional:
        extras["clocks"] = rows.optional["clock"]
    if "predicted" in rows.optional:
        extras["predicted"] = rows.optional["predicted"] > 0

    def of(name: str, part: Array | slice) -> Orbit:
        velocity = rows.values[part, 3:] if len(state) == 6 else None
        own = {key: extra[part] for key, extra in extras.items()}
        return make_orbit(table.source, rows.epochs[part], rows.values[part, :3], velocity, frame, name, **own)

    if not satellites:
        return of(satellite_of(table), slice(None))
    labels = rows.labels["satellite"]
    names, members, counts = np.unique(labels, return_inverse=True, return_counts=True)
    parts = np.split(np.argsort(members, kind="stable"), np.cumsum(counts)[:-1])
    orbits = {name: of(name, part) for name, part in zip(names.tolist(), parts)}
    return Constellation(orbits=orbits) if len(orbits) > 1 else orbits[names[0]]


def _mean_anomaly(kind: str, anomaly: Array, e: Array) -> Array:
    if kind == "mean_anomaly":
        return anomaly
    eccentric = anomaly
    if kind == "true_anomaly":
        eccentric = np.arctan2(np.sqrt(1 - e**2) * np.sin(anomaly), e + np.cos(anomaly))
    return eccentric - e * np.sin(eccentric)  # Kepler's equation


def _warn_of_omegas(table: Table, node: Heading, perigee: Heading) -> None:
    told_by_case = node.written[0].isupper() and perigee.written[0].islower()
    if node.name == perigee.name and not told_by_case:
        warn(f"{table.source.name}: the case of {node.shown} does not show the node; the first of the two is taken")


def _keplerian(table: Table) -> tuple[Rows, Array]:
    kind = next((key for key in _ANOMALIES if table.count(key)), _ANOMALIES[0])
    used = table.columns((Column("a", "m"), Column("e"), *columns(f"i raan argp {kind}", "rad")))
    _warn_of_omegas(table, node=used[3], perigee=used[4])
    rows = table.read(used)
    a, e, i, node, perigee, anomaly = rows.values.T
    table.require(rows, e >= 0, "the eccentricity is negative")
    table.require(rows, e < 1, "the eccentricity is 1 or more")
    latitude = (perigee + _mean_anomaly(kind, anomaly, e)) % (2 * np.pi)
    return rows, np.c_[a, e * np.cos(perigee), e * np.sin(perigee), i, node, latitude]


def _warn_if_osculating(table: Table, rows: Rows) -> None:
    texts = [line.text[:1000] for line in table.layout.above]
    said = any(_OSCULATING.search(text) and "mean" not in text.lower().replace("mean anom", "") for text in texts)
    if not table.layout.is_own and (said or rows.headings[-1].key == "true_anomaly"):
        warn(
            f"{table.source.name} looks like osculating elements, and is read as mean ones; --osculating reads an orbit"
        )


def orbital_elements(table: Table) -> Record:
    """Mean elements; or with the option `osculating`, the orbit that they describe."""
    if table.count("ex ey") and not table.count("e"):
        rows = table.read(table.columns(Elements.layout))
        values = rows.values
    else:
        rows, values = _keplerian(table)
    a, ex, ey, inclination = values.T[:4]
    table.require(rows, (a > _NEAREST) & (a < _FARTHEST), "the semi-major axis is not that of an Earth satellite")
    table.require(rows, np.hypot(ex, ey) < 1, "the eccentricity is 1 or more")
    table.require(rows, (inclination >= 0) & (inclination <= np.pi), "the inclination is not between 0 and 180 degrees")
    frame = _frame(table, rows.headings)
    if frame == "itrf":
        raise table.layout.error(
            "orbital elements have no meaning in the rotating ITRF", "give --frame tod, gcrf or eme2000"
        )
    if table.options.osculating:
        if table.layout.is_own:
            warn(f"{table.source.name} was saved as mean elements; they are read as osculating, as asked")
        states = elements.to_states(values)
        found = Orbit(epochs=rows.epochs, values=states, frame=frame, satellite=satellite_of(table))
        return found.after("from osculating elements")
    _warn_if_osculating(table, rows)
    window = table.layout.note("window s")
    return Elements(
        epochs=rows.epochs,
        values=values,
        frame=frame,
        window=number(window) if window else None,
        satellite=satellite_of(table),
    )
