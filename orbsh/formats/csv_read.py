"""Records from CSV. The headings tell what the file holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.formats import csv_cells
from orbsh.formats.csv_layout import TIME_NAMES, Table, read_table
from orbsh.formats.registry import Options
from orbsh.formats.source import Source, number
from orbsh.formats.states import make_orbit
from orbsh.records.base import Column, Record, Series, columns
from orbsh.records.elements import Elements
from orbsh.records.instruments import AXES, Accelerations, Attitude, Firings
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Solution, Stations
from orbsh.records.tracking import Altimetry, Doppler, Ranges
from orbsh.reference import time
from orbsh.reference.arrays import Array

VERSION = 1
_KEPLERIAN = (Column("a", "m"), Column("e"), *columns("i raan argp mean_anomaly", "rad"))
_EXAMPLES = {"m": "km", "m/s": "km_s", "m/s2": "m_s2", "rad": "deg"}


@dataclass
class _Reader:
    source: Source
    table: Table
    options: Options

    def has(self, names: str) -> bool:
        return any(name in self.table.headings for name in names.split())

    def values(self, layout: tuple[Column, ...]) -> Array:
        """The columns in SI. Call this before `epochs`: it drops incomplete rows."""
        table = self.table
        if absent := [column.name for column in layout if column.name not in table.headings]:
            raise self.source.error(
                f"the header lacks {some(absent)}, among {some(table.headings, 12)}",
                "add the column, or rename the columns with --columns",
            )
        for name, unit in layout:
            if table.headings[name].unit != unit:
                example = f"{name}_{_EXAMPLES.get(unit, unit)}".rstrip("_")
                cause = f"is in {table.headings[name].unit}" if table.headings[name].unit else "names no unit"
                raise self.source.error(
                    f"the column '{name}' {cause}", f"call it {example}, in the header or with --columns"
                )
        names = [column.name for column in layout]
        table.drop_incomplete(self.source, names + [name for name in TIME_NAMES if name in table.headings])
        values = csv_cells.numbers(self.source, [table.cells[name] for name in names], table.lines)
        return values * [table.headings[name].factor for name in names]

    def _scale(self, names: list[str], sample: str) -> str:
        notes = self.table.notes
        stated = next((self.table.headings[name].unit for name in names if self.table.headings[name].unit), None)
        stated = stated or notes.get("time scale") or notes.get("time_scale") or notes.get("time system")
        written = csv_cells.written_scale(sample)
        if stated and written and stated.upper() != written and not self.options.time_scale:
            raise self.source.error(
                f"the header says {stated}, but '{sample}' says {written}",
                "choose with --time-scale",
                self.table.lines[0],
            )
        if not (stated or written or self.options.time_scale):
            warn(f"{self.source.name} names no time scale; UTC is assumed (--time-scale says otherwise)")
        return self.options.scale_of(self.source, stated or written or self.options.time_scale or "UTC")

    def epochs(self) -> Array:
        table = self.table
        names = [name for name in TIME_NAMES if name in table.headings]
        if not names:
            raise self.source.error(
                "no column holds the epoch", "name one epoch, date and time, or mjd, with --columns"
            )
        if names[0] in ("mjd", "excel") or names[:2] == ["time", "mjd"]:
            name = "mjd" if "mjd" in names else "excel"
            days = csv_cells.numbers(self.source, [table.cells[name]], table.lines)[:, 0]
            return time.from_mjd(days + 15018 * (name == "excel"), self._scale([name], ""))
        used = names[:2] if names[:2] in (["date", "time"], ["epoch", "time"]) else names[:1]
        texts = (
            table.cells[used[0]]
            if len(used) == 1
            else [f"{a.strip()} {b.strip()}" for a, b in zip(*map(table.cells.get, used))]
        )
        scale = self._scale(used, texts[0])
        return csv_cells.epochs(
            self.source, texts, table.lines, scale, self.options.date_order, bool(self.options.time_scale)
        )

    def common(self) -> dict[str, Any]:
        return {"epochs": self.epochs(), "satellite": self.table.notes.get("satellite", "").lstrip("'")}

    def require(self, valid: Array, cause: str) -> None:
        if not valid.all():
            raise self.source.error(
                cause, "check the value and the unit in its heading", self.table.lines[int(valid.argmin())]
            )

    def codes(self) -> list[str]:
        return [cell.strip().lstrip("'") for cell in self.table.cells["station"]]

    def orbit(self) -> Record:
        values = self.values(Orbit.layout if self.has("vx vy vz") else Orbit.layout[:3])
        frame, common = self.options.frame_of(self.source, self.table.notes.get("frame")), self.common()
        velocity = values[:, 3:] if values.shape[1] == 6 else None
        return make_orbit(self.source, common["epochs"], values[:, :3], velocity, frame, common["satellite"])

    def elements(self) -> Record:
        if self.has("ex ey"):
            values = self.values(Elements.layout)
        else:
            a, e, i, node, perigee, anomaly = self.values(_KEPLERIAN).T
            self.require(e >= 0, "the eccentricity is negative")
            values = np.c_[a, e * np.cos(perigee), e * np.sin(perigee), i, node, (perigee + anomaly) % (2 * np.pi)]
        self.require(
            (values[:, 0] > 5e6) & (values[:, 0] < 2e9), "the semi-major axis is not that of an Earth satellite"
        )
        self.require(np.hypot(values[:, 1], values[:, 2]) < 1, "the eccentricity is 1 or more")
        self.require((values[:, 3] >= 0) & (values[:, 3] <= np.pi), "the inclination is not between 0 and 180 degrees")
        frame = self.options.frame_of(self.source, self.table.notes.get("frame"))
        if frame == "itrf":
            raise self.source.error(
                "orbital elements have no meaning in the rotating ITRF", "give --frame tod, gcrf or eme2000"
            )
        window = self.table.notes.get("window_s")
        return Elements(values=values, frame=frame, window=number(window) if window else None, **self.common())

    def accelerations(self) -> Record:
        measured = "".join(axis for axis in "xyz" if self.has(f"a{axis}"))
        values = self.values(tuple(Column(f"a{axis}", "m/s2") for axis in measured))
        axes = self.table.notes.get("axes", "body").lower()
        if axes not in AXES:
            raise self.source.error(f"the axes '{axes[:30]}' are unknown", f"write `# axes:` with one of {some(AXES)}")
        if len(measured) == 2:
            warn(f"{self.source.name} has only the axes {some(measured)}")
        record = Accelerations(values=values, measured=measured, axes=axes, **self.common())
        try:
            record.check_magnitude()
        except OrbshError as error:
            warn(f"{self.source.name}: {error}")
        return record

    def stations(self) -> Record:
        positions = self.values(columns("x y z", "m"))
        self.require(
            np.abs(np.linalg.norm(positions, axis=1) - 6.37e6) < 5e4, "the station is not on the Earth's surface"
        )
        moving = self.has("vx vy vz")
        velocities = self.values(columns("vx vy vz", "m/s")) if moving else np.zeros_like(positions)
        epochs = self.epochs().tolist() if moving or self.has("epoch") else [0] * len(positions)
        return Stations(solutions=tuple(Solution(*row) for row in zip(self.codes(), positions, velocities, epochs)))

    def passes(self, kind: Any) -> Record:
        values = self.values((*kind.layout, Column("pass")))
        extra: dict[str, Any] = {} if kind is Altimetry else {"stations": np.array(self.codes())}
        if kind is Doppler and (antenna := self.table.notes.get("antenna_m")):
            extra["antenna"] = tuple(np.array([number(word) for word in antenna.split()]).reshape(3).tolist())
        return kind(values=values[:, :-1], passes=values[:, -1].astype(int), **extra, **self.common())

    def record(self) -> Record:
        if self.table.notes.get("kind") != Series.kind:
            if self.has("pass") and self.has("range range_rate height"):
                return self.passes(Ranges if self.has("range") else Doppler if self.has("range_rate") else Altimetry)
            for names, build in (
                ("station", self.stations),
                ("x y z", self.orbit),
                ("a e ex raan", self.elements),
                ("ax ay az", self.accelerations),
            ):
                if self.has(names):
                    return build()
            if self.has("qw qx duration"):
                kind = Firings if self.has("duration") else Attitude
                return kind(values=self.values(kind.layout), **self.common())
        layout = tuple(Column(name, item.unit) for name, item in self.table.headings.items() if name not in TIME_NAMES)
        period = self.table.notes.get("period_s")
        return Series(
            values=self.values(layout), names=layout, period=number(period) if period else None, **self.common()
        )


def read(source: Source, options: Options) -> Record:
    table = read_table(source, options.columns)
    if number(table.notes.get("orbsh csv", "1")) > VERSION:
        raise source.error("it was written by a newer orbsh", "upgrade orbsh")
    return _Reader(source, table, options).record()
