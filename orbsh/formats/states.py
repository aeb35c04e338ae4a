"""The checks that every orbit reader ends with."""

from dataclasses import replace
from typing import Any

import numpy as np

from orbsh.errors import warn
from orbsh.formats.source import Source
from orbsh.records.joining import in_order
from orbsh.records.orbit import Orbit
from orbsh.reference import lagrange, time
from orbsh.reference.arrays import Array, norm


def make_orbit(
    source: Source, epochs: Array, position: Array, velocity: Array | None, frame: str, name: str, **extras: Any
) -> Orbit:
    """Sort, check the units, and derive the velocities where they are absent or contradict the positions.

    `extras` are further fields of the orbit, such as its covariance.
    """
    if not len(epochs):
        raise source.error("the file holds no state")
    distance = norm(position)
    if len(wrong := np.flatnonzero((distance < 5e6) | (distance > 2e9))):
        raise source.error(
            f"the position at {time.Epoch(epochs[wrong[0]])} is {distance[wrong[0]] / 1e3:.6g} km from the Earth's "
            "centre",
            "check the unit and the columns",
        )
    values = np.c_[position, np.zeros_like(position) if velocity is None else velocity]
    orbit = Orbit(epochs=epochs, values=values, frame=frame, satellite=name, sources=(source.name,), **extras)
    orbit = in_order(orbit, source.name)
    absent = ~orbit.has_velocity
    if absent.all():
        return orbit.with_derived_velocity()
    if absent.any():
        warn(f"{source.name}: {absent.sum()} velocities of {name or 'the orbit'} are missing, so all are derived")
        return orbit.with_derived_velocity()
    run = max(orbit.runs(), key=lambda rows: rows.stop - rows.start)
    part = orbit.take(slice(run.start, min(run.stop, run.start + 40)))
    if len(part) < 2 or part.step > 0.12 * 2 * np.pi * np.sqrt(distance.min() ** 3 / 4e14):
        return orbit  # too sparse to difference
    derived = lagrange.interpolate(part.epochs, part.position, part.epochs)[1]
    ratio = float(np.median(norm(derived) / norm(part.velocity)))
    power = round(float(np.log10(max(ratio, 1e-9))))
    if power and abs(ratio / 10.0**power - 1) < 0.1:
        unit = " (m/s instead of dm/s)" if power == 1 else ""
        warn(f"{source.name}: the velocities are {10.0**-power:g} times what the positions imply{unit}; corrected")
        return replace(orbit, values=np.c_[orbit.position, orbit.velocity * 10.0**power])
    if len(part) >= 8 and np.median(norm(derived - part.velocity)) > 0.02 * np.median(norm(derived)) + 1:
        warn(f"{source.name}: the velocities contradict the positions, so they are derived from them")
        return orbit.with_derived_velocity()
    return orbit


def parse_epochs(source: Source, texts: list[str], lines: list[int], scale: str) -> Array:
    """ISO epochs, at once where they are plain, else one by one."""
    joined = "".join(texts)
    plain = not joined.strip("0123456789-:T. ") and joined.count("-") == 2 * len(texts) and not set(joined) & set("Z+")
    if plain and all(text[:2] in ("19", "20") and text[4:5] == text[7:8] == "-" for text in texts):
        try:
            days, nanos = np.divmod(np.array(texts, "datetime64[ns]").astype(np.int64), time.DAY)
            return time.from_days(days + 40587, nanos, scale)
        except ValueError:
            pass
    epochs = []
    for text, source.line in zip(texts, lines):
        epochs.append(time.Epoch.parse(text, scale))
    source.line = 0
    return np.array(epochs, np.int64)
