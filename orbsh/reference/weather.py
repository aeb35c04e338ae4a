"""Space weather for the thermosphere models: the solar flux F10.7 and the geomagnetic index Ap.

The values come from CelesTrak's files SW-All.txt and SW-All.csv. orbsh ships a copy, and `update` fetches a newer one.
`WeatherTable.indices` arranges them as NRLMSISE-00 (Picone et al., 2002) takes them. `trailing_flux` and `kp` give
the inputs of DTM-94.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array
from orbsh.reference import time
from orbsh.storage import PACKAGE_DATA, tables_folder

UPDATED_NAME = "SW-All.txt"
_TEXT_ROW = 124  # characters of SW-All.txt up to the last column that is read
_LONGEST_ROW = 400  # characters
_HISTORY = 3  # days of Ap that NRLMSISE-00 looks back
_RADIO_BURST = 400  # solar flux units; F10.7 exceeds this only during a radio burst
_QUIET_AP = 12.0  # monthly predictions give no Ap; this is about its long-term mean
_MEAN_DAYS = 81  # three rotations of the Sun
# Bartels's table, which defines ap for Kp = 0, 1/3, 2/3, ... 9
_AP_OF_KP = (
    0, 2, 3, 4, 5, 6, 7, 9, 12, 15, 18, 22, 27, 32, 39, 48, 56, 67, 80, 94, 111, 132, 154, 179, 207, 236, 300, 400,
)  # fmt: skip


def _date(mjd: int) -> str:
    return str(np.datetime64("1858-11-17") + np.timedelta64(mjd, "D"))


def _without_bursts(flux: Array, mean: Array) -> Array:
    """A reading taken during a radio burst says nothing of the day's heating, and breaks a density model."""
    return np.where(flux > _RADIO_BURST, mean, flux)


@dataclass(frozen=True, eq=False)
class WeatherTable:
    """One row a day: eight 3-hourly ap, daily Ap, observed F10.7, and its centred 81-day mean."""

    name: str
    first_mjd: int
    rows: Array
    last_observed_mjd: int

    def _rows_and_slots(self, epochs: Array, history: int) -> tuple[Array, Array]:
        """Each epoch's row, and its place among all the 3-hourly values. `history` rows must lie before that row."""
        mjd, nanos = time.to_days(epochs, "UTC")
        day = mjd - self.first_mjd
        if day.min() < history or day.max() >= len(self.rows):
            early = day.min() < history
            needed = time.Epoch(epochs.min() if early else epochs.max())
            before = f" and for the {history} days before" if early and history else ""
            first, last = _date(self.first_mjd), _date(self.first_mjd + len(self.rows) - 1)
            newer = "name a file that begins earlier" if early else "run `update`, name a newer file"
            raise OrbshError(
                f"space weather is needed at {needed}{before}, but the table covers {first} to {last}",
                f"{newer} with `model set weather=FILE`, or `model set drag=off`",
            )
        if mjd.max() > self.last_observed_mjd:
            warn(f"space weather after {self.observed_until} is predicted; `update` fetches newer values")
        return day, 8 * day + np.minimum(nanos // (3 * time.HOUR), 7)

    @cached_property
    def _ap(self) -> Array:
        """All the 3-hourly values, in order of time."""
        return self.rows[:, :8].ravel()

    def indices(self, epochs: Array) -> tuple[Array, Array, Array]:
        """The previous day's F10.7, the centred 81-day mean and the seven Ap values that NRLMSISE-00 takes."""
        day, slot = self._rows_and_slots(epochs, _HISTORY)
        history = self._ap[slot[:, None] - np.arange(20)]
        aps = np.c_[self.rows[day, 8], history[:, :4], history[:, 4:12].mean(1), history[:, 12:].mean(1)]
        mean = self.rows[day, 10]
        return _without_bursts(self.rows[day - 1, 9], mean), mean, aps

    def trailing_flux(self, epochs: Array) -> tuple[Array, Array]:
        """The previous day's F10.7, and its mean over the 81 days before the date. Both are shaped like `epochs`."""
        day, _ = self._rows_and_slots(epochs, _MEAN_DAYS)
        first = day.min() - _MEAN_DAYS
        flux = _without_bursts(*self.rows[first : day.max(), 9:].T)
        means = sliding_window_view(flux, _MEAN_DAYS).mean(axis=1)
        return flux[day - 1 - first], means[day - day.min()]

    def kp(self, epochs: Array) -> Array:
        """The index Kp of the three hours in which each epoch lies, shaped like `epochs`."""
        _, slot = self._rows_and_slots(epochs, 0)
        return np.interp(self._ap[slot], _AP_OF_KP, np.arange(len(_AP_OF_KP)) / 3)

    @property
    def last_mjd(self) -> int:
        return self.first_mjd + len(self.rows) - 1

    @property
    def observed_until(self) -> str:
        return _date(self.last_observed_mjd)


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


def _ends_inside_a_row(content: bytes) -> bool:
    """Whether the last row has no line end, and is shorter than the one before it. Its last number may be cut."""
    *_, before, last = (b"\n" + content[-2 * _LONGEST_ROW :]).split(b"\n")
    if not (last[:4].isdigit() and before[:4].isdigit()):
        return False
    return last.count(b",") < before.count(b",") if b"," in before else len(last) < _TEXT_ROW


def parse(content: bytes, name: str) -> WeatherTable:
    """Read SW-All.txt or SW-All.csv. Monthly predictions are interpolated to days."""
    if _ends_inside_a_row(content):
        raise OrbshError(f"{name} is cut short: it ends inside a line", "fetch it again")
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


def packaged_table() -> WeatherTable:
    with np.load(PACKAGE_DATA / "weather.npz") as data:
        return WeatherTable("CelesTrak", int(data["first"]), data["tenths"] / 10, int(data["observed"]))


@cache
def default_table() -> WeatherTable:
    """The table from `update` unless it is older, with the packaged days before and after it."""
    table, updated = packaged_table(), tables_folder() / UPDATED_NAME
    if not updated.is_file():
        return table
    newer = parse(updated.read_bytes(), str(updated))
    if newer.last_observed_mjd < table.last_observed_mjd:
        return table
    before = table.rows[: max(newer.first_mjd - table.first_mjd, 0)]
    if table.first_mjd + len(before) != newer.first_mjd:  # the packaged days do not lead up to the new ones
        before = before[:0]
    after = table.rows[newer.last_mjd + 1 - table.first_mjd :]
    rows = np.r_[before, newer.rows, after]
    return WeatherTable("CelesTrak", newer.first_mjd - len(before), rows, newer.last_observed_mjd)
