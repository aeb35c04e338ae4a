"""Space weather for the thermosphere models: the solar flux F10.7 and the geomagnetic index Ap.

The values come from CelesTrak's files SW-All.txt and SW-All.csv. orbsh ships a copy, and `update` fetches a newer one.
`WeatherTable.indices` arranges them as NRLMSISE-00 (Picone et al., 2002) takes them.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array
from orbsh.reference import time
from orbsh.storage import PACKAGE_DATA, tables_folder

UPDATED_NAME = "SW-All.txt"
_HISTORY = 3  # days of Ap that NRLMSISE-00 looks back
_RADIO_BURST = 400  # solar flux units; F10.7 exceeds this only during a radio burst
_QUIET_AP = 12.0  # monthly predictions give no Ap; this is about its long-term mean


@dataclass(frozen=True, eq=False)
class WeatherTable:
    """One row a day: eight 3-hourly ap, daily Ap, observed F10.7, and its centred 81-day mean."""

    name: str
    first_mjd: int
    rows: Array
    last_observed_mjd: int

    def indices(self, epochs: Array) -> tuple[Array, Array, Array]:
        """The previous day's F10.7, the 81-day mean and the seven Ap values that NRLMSISE-00 takes."""
        mjd, nanos = time.to_days(epochs, "UTC")
        day = mjd - self.first_mjd
        if day.min() < _HISTORY or day.max() >= len(self.rows):
            first, last = time.from_days([self.first_mjd + _HISTORY, self.first_mjd + len(self.rows)], 0, "TAI")
            raise OrbshError(
                f"space weather is needed at {time.Epoch(epochs.min() if day.min() < _HISTORY else epochs.max())}, "
                f"but the table covers {time.Epoch(first).iso('TAI')[:10]} to {time.Epoch(last - 1).iso('TAI')[:10]}",
                "run `update`, name a newer file with `model set weather=FILE`, or `model set drag=off`",
            )
        if mjd.max() > self.last_observed_mjd:
            warn(f"space weather after {self.observed_until} is predicted; `update` fetches newer values")
        ap = self.rows[:, :8].ravel()
        history = ap[(8 * day + np.minimum(nanos // (3 * time.HOUR), 7))[:, None] - np.arange(20)]
        aps = np.c_[self.rows[day, 8], history[:, :4], history[:, 4:12].mean(1), history[:, 12:].mean(1)]
        flux, mean = self.rows[day - 1, 9], self.rows[day, 10]
        # A reading taken during a radio burst says nothing of the day's heating, and breaks the density model.
        return np.where(flux > _RADIO_BURST, mean, flux), mean, aps

    @property
    def observed_until(self) -> str:
        return str(np.datetime64("1858-11-17") + self.last_observed_mjd)


class _Day(NamedTuple):
    date: str
    observed: bool
    ap: list[str]  # eight 3-hourly values, and the day's
    flux: list[str]  # the day's, and the 81-day mean


def _text_days(lines: list[str]) -> list[_Day]:
    days, observed = [], True
    for line in lines:
        if line.startswith("END OBSERVED"):
            observed = False
        elif line[:4].isdigit():
            ap = [line[k : k + 4] for k in range(46, 82, 4)]
            days.append(_Day(line[:10].replace(" ", "-"), observed, ap, flux=[line[112:118], line[118:124]]))
    return days


def _csv_days(lines: list[str]) -> list[_Day]:
    rows = [line.split(",") for line in lines[1:] if line.strip()]
    return [_Day(row[0], observed=row[26] in ("OBS", "INT"), ap=row[12:21], flux=[row[24], row[27]]) for row in rows]


def parse(content: bytes, name: str) -> WeatherTable:
    """Read SW-All.txt or SW-All.csv. Monthly predictions are interpolated to days."""
    lines = content.decode("latin-1").splitlines()
    try:
        rows = _csv_days(lines) if lines and lines[0].startswith("DATE,") else _text_days(lines)
        mjd = np.array([row.date for row in rows], "datetime64[D]").astype(np.int64) + time.MJD_1970
        values = np.array([[*(ap.strip() or _QUIET_AP for ap in row.ap), *row.flux] for row in rows], float)
        observed = mjd[[row.observed for row in rows]]
        if len(observed) <= _HISTORY or (np.diff(observed) != 1).any() or not np.isfinite(values).all():
            raise ValueError
    except (ValueError, IndexError):
        raise OrbshError(
            f"{name} is not a space-weather table of consecutive days", "give CelesTrak's SW-All.txt or SW-All.csv"
        ) from None
    mjd, first = np.unique(mjd, return_index=True)
    days = np.arange(mjd[0], mjd[-1] + 1)
    table = np.stack([np.interp(days, mjd, column) for column in values[first].T], 1)
    return WeatherTable(name, int(mjd[0]), table, int(observed[-1]))


@cache
def default_table() -> WeatherTable:
    """The packaged table, or the one from `update` where that is newer."""
    with np.load(PACKAGE_DATA / "weather.npz") as data:
        table = WeatherTable("CelesTrak", int(data["first"]), data["tenths"] / 10, int(data["observed"]))
    updated = tables_folder() / UPDATED_NAME
    if not updated.is_file():
        return table
    newer = parse(updated.read_bytes(), str(updated))
    if newer.last_observed_mjd <= table.last_observed_mjd:
        return table
    older = table.rows[: max(newer.first_mjd - table.first_mjd, 0)]
    if table.first_mjd + len(older) != newer.first_mjd:  # the packaged days do not lead up to the new ones
        older = older[:0]
    return WeatherTable("CelesTrak", newer.first_mjd - len(older), np.r_[older, newer.rows], newer.last_observed_mjd)
