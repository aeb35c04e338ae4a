"""The last step of every orbit reader: turning rows of states into a checked `Orbit`.

`make_orbit` drops fill values, sorts the rows, and checks that the positions are near the Earth. It compares the
velocities with the derivative of the positions, which reveals a wrong unit. The module also parses ISO epochs in bulk.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from orbsh.errors import warn
from orbsh.formats import fills
from orbsh.formats.source import Source
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, norm
from orbsh.records.joining import in_order
from orbsh.records.orbit import Orbit
from orbsh.reference import elements, time

_NEAREST, _FARTHEST = 5e6, 2e9  # m from the Earth's centre: well under the ground, and past its sphere of influence
_CHECKED_ROWS = 40
_COARSEST = 0.12  # of a revolution: positions farther apart cannot be differenced
_FEWEST_TO_CONTRADICT = 8  # positions, for a derivative that can be trusted above the file's
_POWER_TOLERANCE = 0.1  # how near a power of ten the ratio of speeds must be, to be a wrong unit
_CONTRADICTION = 0.02  # of the speed; and 1 m/s more, since a geostationary satellite hardly moves over the ground
_BLOCK_ROWS = 20_000


def _with_checked_velocity(source: Source, orbit: Orbit) -> Orbit:
    """The file's velocities, unless the positions show them to be in another unit, or wrong."""
    run = max(orbit.runs(), key=lambda rows: rows.stop - rows.start)
    part = orbit.take(slice(run.start, min(run.stop, run.start + _CHECKED_ROWS)))
    if len(part) < 2 or part.step > _COARSEST * elements.period(float(norm(orbit.position).min())):
        return orbit
    derived = lagrange.interpolate(part.epochs, part.position, part.epochs)[1]
    ratio = float(np.median(norm(derived) / norm(part.velocity)))
    power = round(float(np.log10(max(ratio, 1e-9))))
    if power and abs(ratio / 10.0**power - 1) < _POWER_TOLERANCE:
        unit = " (m/s instead of dm/s)" if power == 1 else ""
        warn(f"{source.name}: the velocities are {10.0**-power:g} times what the positions imply{unit}; corrected")
        return replace(orbit, values=np.c_[orbit.position, orbit.velocity * 10.0**power])
    miss = np.median(norm(derived - part.velocity))
    if len(part) >= _FEWEST_TO_CONTRADICT and miss > _CONTRADICTION * np.median(norm(derived)) + 1:
        warn(f"{source.name}: the velocities contradict the positions, so they are derived from them")
        return orbit.with_derived_velocity()
    return orbit


def make_orbit(
    source: Source, epochs: Array, position: Array, velocity: Array | None, frame: str, name: str, **extras: Any
) -> Orbit:
    """Leave out fill values, sort, check the units, and derive the velocities where they are absent or wrong.

    `extras` are further fields of the orbit, such as its covariance.
    """
    values = np.zeros((len(epochs), 6))
    values[:, :3] = position
    if velocity is not None:
        values[:, 3:] = velocity
        values[fills.in_velocities(velocity), 3:] = 0
    orbit = Orbit(epochs=epochs, values=values, frame=frame, satellite=name, sources=(source.name,), **extras)
    filled = fills.in_positions(position)
    if filled.all():
        raise source.error("the file holds no state")
    if filled.any():
        source.tally("positions that are zero or hold a fill value are left out as gaps", filled.sum(), name)
        orbit = orbit.take(~filled)

    distance = norm(orbit.position)
    wrong = (distance < _NEAREST) | (distance > _FARTHEST)
    if wrong.any():
        epoch, kilometres = time.Epoch(orbit.epochs[wrong][0]), distance[wrong][0] / 1e3
        raise source.error(
            f"the position at {epoch} is {kilometres:.6g} km from the Earth's centre", "check the unit and the columns"
        )
    orbit = in_order(orbit, source.name)
    absent = ~orbit.has_velocity
    if absent.any():
        if not absent.all():
            warn(f"{source.name}: {absent.sum()} velocities of {name or 'the orbit'} are missing, so all are derived")
        return orbit.with_derived_velocity()
    if source.derived_velocity:
        orbit = replace(orbit, derived_velocity=True)
    return _with_checked_velocity(source, orbit)


def _plain_iso(texts: list[str]) -> bool:
    """Whether numpy reads these as `Epoch.parse` would."""
    joined = "".join(texts)
    if joined.strip("0123456789-:T. ") or joined.count("-") != 2 * len(texts):
        return False
    return all(text[:2] in ("19", "20") and text[4:5] == text[7:8] == "-" for text in texts)


def parse_epochs(source: Source, texts: list[str], lines: list[int], scale: str) -> Array:
    """ISO epochs, at once where they are plain, else one by one."""
    if _plain_iso(texts):
        try:
            days, nanos = np.divmod(np.array(texts, "datetime64[ns]").astype(np.int64), time.DAY)
            return time.from_days(days + time.MJD_1970, nanos, scale)
        except ValueError:
            pass
    epochs, current = [], source.line
    for text, line in zip(texts, lines):
        source.line = line
        epochs.append(time.Epoch.parse(text, scale))
    source.line = current
    return np.array(epochs, np.int64)


class Stamps:
    """ISO epochs from the line being read, which become epochs block by block."""

    def __init__(self, source: Source, scale: str) -> None:
        self._source, self._scale = source, scale
        self._blocks = [np.zeros(0, np.int64)]
        self._texts: list[str] = []
        self._lines: list[int] = []

    def add(self, text: str) -> None:
        self._texts.append(text.removesuffix("Z"))
        self._lines.append(self._source.line)
        if len(self._texts) == _BLOCK_ROWS:
            self._convert()

    def _convert(self) -> None:
        if self._texts:
            self._blocks.append(parse_epochs(self._source, self._texts, self._lines, self._scale))
            self._texts, self._lines = [], []

    def epochs(self) -> Array:
        self._convert()
        return np.concatenate(self._blocks)
