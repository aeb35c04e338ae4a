"""Earth orientation parameters (EOP): polar motion, UT1 and the celestial pole offsets.

The daily values come from the IERS series EOP 20 C04 and finals2000A, and are interpolated by a four-point Lagrange
polynomial. `tidal.subdaily_eop` gives the terms that daily values leave out (IERS Conventions 2010, section 5.5).
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array
from orbsh.numerics.fixed_point import fixed_point
from orbsh.reference import leap_seconds
from orbsh.reference.constants import ARCSECOND, YEAR
from orbsh.storage import tables_folder

UPDATED_NAME = "finals2000A.all"
_FIRST_MJD = leap_seconds.FIRST_MJD + 1
# The columns of MJD, xp, yp, UT1 - UTC, dX and dY.
_FINALS = ((7, 15), (18, 27), (37, 46), (58, 68), (97, 106), (116, 125))
_C04 = ((16, 26), (26, 38), (38, 50), (50, 62), (62, 74), (74, 86))
_UT1_END = 67  # a shorter line gives no UT1
_RAPID_DAYS = 1500  # the end of finals2000A: its year of predictions, and well back into C04
_LEAP_TOLERANCE = 0.2  # s; UT1 - TAI changes by milliseconds a day, and a year's prediction errs by less than this


def _date(epoch: int) -> str:
    """The UTC day of an epoch, for a message. Before leap seconds began, it is the TAI day."""
    day = int(epoch) // leap_seconds.DAY
    if day + leap_seconds.MJD_2000 >= _FIRST_MJD:
        day = int(leap_seconds.utc_day(epoch)) - leap_seconds.MJD_2000
    return str(np.datetime64("2000-01-01") + np.timedelta64(day, "D"))


def unlisted_leap_error(name: str, epoch: int) -> OrbshError:
    return OrbshError(
        f"{name} has a leap second by {_date(epoch)} that the list of leap seconds lacks, so UTC would be 1 s off",
        "run `update`, which fetches the list, or upgrade the package astropy-iers-data",
    )


@dataclass(frozen=True, eq=False)
class EopTable:
    """Daily xp, yp (rad), UT1 - TAI (s), dX, dY (rad). UT1 - TAI has no leaps, so it interpolates across one."""

    name: str
    epochs: Array
    values: Array
    last_observed: int
    unlisted_leap: int | None = None  # the first row after a leap second that the list of leap seconds lacks

    def continues(self, earlier: "EopTable") -> bool:
        """Whether no day lies between the earlier table's observations and this table's first row."""
        return bool(self.epochs[0] < earlier.last_observed + 1.5 * leap_seconds.DAY)

    def at(self, epochs: Array) -> Array:
        """Values and rates, without the sub-daily terms."""
        first, last = int(epochs.min()), int(epochs.max())
        if first < self.epochs[0] or last > self.epochs[-1]:
            raise OrbshError(
                f"Earth orientation is needed on {_date(first if first < self.epochs[0] else last)}, but the "
                f"table covers {_date(self.epochs[0])} to {_date(self.epochs[-1])}, at 0 h UTC",
                "stay inside that span, run `update`, or name a newer file with `model set eop=FILE`",
            )
        if self.unlisted_leap is not None and last >= self.unlisted_leap:
            raise unlisted_leap_error(self.name, self.unlisted_leap)
        if last > self.last_observed:
            warn(f"Earth orientation after {_date(self.last_observed)} is predicted; `update` fetches newer values")
        return lagrange.interpolate(self.epochs, self.values, epochs, 4)


def _is_leap(seconds: Array) -> Array:
    return np.abs(np.abs(seconds) - 1) < _LEAP_TOLERANCE


def _without_leaps(table: EopTable, is_listed: Array) -> EopTable:
    """Remove the steps of a second from UT1 - TAI, which has none in nature.

    A step appears where the file and the list of leap seconds disagree. If the list has the leap second, the file was
    predicted before its announcement, and is right without the step. If only the file has it, the list is out of date.
    `is_listed` tells for each pair of rows whether the list has a leap second between them.
    """
    changes = np.diff(table.values[:, 2])
    steps = np.where(_is_leap(changes), np.rint(changes), 0)
    values = table.values.copy()
    values[1:, 2] -= np.cumsum(steps)
    unlisted = table.epochs[1:][(steps != 0) & ~is_listed]
    return replace(table, values=values, unlisted_leap=int(unlisted[0]) if len(unlisted) else None)


def _compared(table: EopTable, known: EopTable) -> EopTable:
    """A file that begins after an unlisted leap second has no step, but is a second away from the known table."""
    day = np.abs(known.epochs - table.epochs[0]).argmin()
    is_same_day = abs(known.epochs[day] - table.epochs[0]) < leap_seconds.DAY / 2
    if is_same_day and _is_leap(table.values[0, 2] - known.values[day, 2]):
        return replace(table, unlisted_leap=int(table.epochs[0]))
    return table


def _numbers(cells: Array, *, may_be_blank: bool) -> Array:
    """One column of the file, from its rows of characters. A blank that is allowed gives zero."""
    regular = fixed_point(cells)
    if regular is not None:
        return regular
    text = np.ascontiguousarray(cells).view(f"S{cells.shape[1]}")[:, 0]
    return (np.where(np.char.strip(text) == b"", b"0", text) if may_be_blank else text).astype(float)


def _parse(content: bytes, name: str, leaps: leap_seconds.LeapSeconds) -> EopTable:
    lines = [line for line in content.splitlines() if len(line) > _UT1_END and not line.startswith(b"#")]
    finals = bool(lines) and lines[0][16:17] in (b"I", b"P")
    if finals:
        lines = [line for line in lines if line[57:58] in (b"I", b"P")]
    grid = np.array(lines, "S125").view("S1").reshape(-1, 125)
    try:
        # Far predictions give no celestial pole offsets, whose expected value is zero.
        spans = enumerate(_FINALS if finals else _C04)
        rows = np.stack([_numbers(grid[:, a:b], may_be_blank=k > 3) for k, (a, b) in spans], 1)
        if len(rows) < 4 or not np.isfinite(rows).all() or (np.diff(rows[:, 0]) != 1).any() or rows[-4, 0] < _FIRST_MJD:
            raise ValueError
    except ValueError:
        raise OrbshError(
            f"{name} is not an Earth-orientation table of four or more consecutive days",
            "give an IERS finals2000A or EOP 20 C04 file",
        ) from None
    kept = rows[:, 0] >= _FIRST_MJD
    rows, predicted = rows[kept], (grid[kept, 16] == b"P") & finals
    offsets = ARCSECOND * (1e-3 if finals else 1)
    values = rows[:, 1:] * [ARCSECOND, ARCSECOND, 1, offsets, offsets]
    tai_minus_utc = leaps.at(rows[:, 0])
    values[:, 2] -= tai_minus_utc * 1e-9
    epochs = (rows[:, 0].astype(np.int64) - leap_seconds.MJD_2000) * leap_seconds.DAY + tai_minus_utc
    table = EopTable(name, epochs, values, int(epochs[~predicted].max(initial=epochs[0])))
    return _without_leaps(table, is_listed=np.diff(tai_minus_utc) != 0)


def parse(content: bytes, name: str, leaps: leap_seconds.LeapSeconds | None = None) -> EopTable:
    """Read an IERS finals2000A or EOP 20 C04 file, and check it against `leaps`, or else the leap seconds in use."""
    leaps = leaps or leap_seconds.default_table()
    return _compared(_parse(content, name, leaps), packaged_table(leaps))


def _spliced(earlier: EopTable, later: EopTable, until: int) -> EopTable:
    """The earlier table up to an epoch, and the later one after it."""
    head, tail = earlier.epochs <= until, later.epochs > until
    return replace(
        later,
        name="EOP 20 C04, then finals2000A",
        epochs=np.r_[earlier.epochs[head], later.epochs[tail]],
        values=np.r_[earlier.values[head], later.values[tail]],
    )


@cache
def _packaged_parts(leaps: leap_seconds.LeapSeconds) -> tuple[EopTable, EopTable]:
    import astropy_iers_data as iers

    final = _parse(Path(iers.IERS_B_FILE).read_bytes(), "EOP 20 C04", leaps)
    tail = Path(iers.IERS_A_FILE).read_bytes().splitlines()[-_RAPID_DAYS:]
    return final, _parse(b"\n".join(tail), "finals2000A", leaps)


def packaged_table(leaps: leap_seconds.LeapSeconds | None = None) -> EopTable:
    """EOP 20 C04, continued by finals2000A, as astropy-iers-data has them."""
    final, rapid = _packaged_parts(leaps or leap_seconds.default_table())
    return _spliced(final, rapid, final.epochs[-1])


@cache
def default_table() -> EopTable:
    """The packaged table. After the end of C04, the one from `update` takes over unless it is older."""
    packaged, updated = packaged_table(), tables_folder() / UPDATED_NAME
    if not updated.is_file():
        return packaged
    newer = parse(updated.read_bytes(), str(updated))
    if newer.last_observed < packaged.last_observed or not newer.continues(packaged):
        return packaged
    final, _ = _packaged_parts(leap_seconds.default_table())
    return _spliced(packaged, newer, max(final.epochs[-1], newer.epochs[0] - 1))


_chosen: ContextVar[EopTable | None] = ContextVar("eop", default=None)


@contextmanager
def using(table: EopTable | None) -> Iterator[None]:
    """Use this table instead of the default for every change of frame inside the block."""
    token = _chosen.set(table)
    try:
        yield
    finally:
        _chosen.reset(token)


def chosen() -> EopTable | None:
    """The table that `using` has put in place of the default."""
    return _chosen.get()


def current() -> EopTable:
    return _chosen.get() or default_table()


def secular_pole(epochs: Array) -> tuple[Array, Array]:
    """xs and ys in radians (IERS Conventions, 2018 update, equation 7.21)."""
    years = epochs * 1e-9 / YEAR
    return (55.0 + 1.677 * years) * 1e-3 * ARCSECOND, (320.5 + 3.460 * years) * 1e-3 * ARCSECOND


def wobble(epochs: Array) -> tuple[Array, Array]:
    """m1 and m2 in arcseconds: the pole's distance from the secular pole (equation 7.24)."""
    pole, (xs, ys) = current().at(epochs)[0], secular_pole(epochs)
    return (pole[:, 0] - xs) / ARCSECOND, (ys - pole[:, 1]) / ARCSECOND
