"""Checks of inputs against each other: an orbit's frame against gravity, and an attitude against its orbit.

A wrong frame adds fictitious forces, or tilts the axis of J2. So the short arcs (`dynamics.short_arcs`) are solved in
the stated frame and in its alternatives, and their velocity discontinuities are compared. An attitude is read under
each common convention of quaternions, to see which keeps a body axis towards the Earth. Both checks are orbsh's own.

Each `diagnose_` function returns what is wrong and how to mend it, or None. Each `check_` function also warns of it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbsh.dynamics.gravitation import FLATTENED, Gravitation
from orbsh.dynamics.short_arcs import (
    FOR_DISCONTINUITIES,
    LONGEST,
    ShortArcs,
    angles,
    reference_arcs,
    solve_arcs,
    spaced,
    typical,
)
from orbsh.errors import warn
from orbsh.estimation.verdict import Check, Status, Topic
from orbsh.numerics.arrays import Array, norm, rms, rotate, unit
from orbsh.records.base import label
from orbsh.records.elements import Elements
from orbsh.records.instruments import Attitude, quaternion_matrices
from orbsh.records.orbit import Orbit
from orbsh.reference import elements, frames
from orbsh.reference.constants import EARTH_RADIUS, GM
from orbsh.screening import sampling
from orbsh.signal import interpolation

_SPACING = 0.2  # rad between the samples that are tried: noise of 100 m is then under 0.1 % of gravity
_MOST_SAMPLES = 60
_SUSPECT = 3e-3  # of gravity: more than J2, which a made-up orbit may lack; the Earth's spin makes at least 5 %
_FAR_BETTER = 0.2  # another frame must leave under this share of the unexplained acceleration
_NO_ORBIT = 0.01  # of gravity: no engine or atmosphere does this for long
_REAL_FIELD = 8  # an orbit that follows the field to this degree was integrated about the true pole
_EXPLAINED = 1e-6  # m/s2: with less unexplained than this, no other pole could do much better
_VELOCITY_FLOOR = 0.05  # m/s that velocities may differ from the positions; those of two-line elements do
_UNSTEADY = np.radians(3)  # Earth-pointing satellites hold their nadir better than this
_ASKEW = np.radians(20)  # from every axis of the body
_FEWEST_ATTITUDES = 5


def _piece(orbit: Orbit) -> Orbit:
    """A few revolutions from where the samples are close enough."""
    orbit = orbit.take(np.flatnonzero(norm(orbit.position) > 0))
    spacing = min(_SPACING, angles(orbit.epochs, orbit.position).sum() / 10)
    orbit = orbit.take(spaced(orbit.epochs, orbit.position, spacing)) if spacing else orbit
    short = angles(orbit.epochs, orbit.position) < LONGEST
    pairs = np.flatnonzero(short[:-1] & short[1:])[:_MOST_SAMPLES]
    return orbit.take(np.unique(np.r_[pairs, pairs + 1, pairs + 2]))


def _arcs_as(orbit: Orbit, frame: str, model: Gravitation | None = None) -> ShortArcs:
    position = replace(orbit, frame=frame).to_frame("gcrf").position
    return (
        solve_arcs(orbit.epochs, position, model, FOR_DISCONTINUITIES)
        if model
        else reference_arcs(orbit.epochs, position, FOR_DISCONTINUITIES)
    )


def _unexplained(arcs: ShortArcs) -> float:
    """The median unexplained acceleration as a share of gravity; 1 if hardly any arc is solved."""
    if arcs.interior.sum() < max(1, (len(arcs.epochs) - 2) // 10):
        return 1.0
    gravity = GM / norm(arcs.position[arcs.interior]) ** 2
    return float(np.median(norm(arcs.discontinuities[arcs.interior]) / arcs.intervals[arcs.interior] / gravity))


def _roughness(arcs: ShortArcs) -> float:
    return float(typical(arcs.local_discontinuities[arcs.interior] / arcs.intervals[arcs.interior, None]))


def _diagnose_pole(orbit: Orbit) -> str | None:
    """The equator of date lies a few thousandths of a degree a year from that of J2000, which J2 shows."""
    own = _arcs_as(orbit, orbit.frame)
    if own.interior.sum() < 10 or _roughness(own) < _EXPLAINED:
        return None
    frame = "tod" if orbit.frame in ("gcrf", "eme2000") else "gcrf"
    other = _arcs_as(orbit, frame)
    if other.gravitation.degree < _REAL_FIELD or _roughness(other) > 2 * _FAR_BETTER * _roughness(own):
        return None
    meant = "a frame of date (tod or teme)" if frame == "tod" else "gcrf or eme2000"
    return f"the frame is given as {orbit.frame}, but the motion fits {meant}: load it with --frame {frame}"


def _diagnose_velocity(orbit: Orbit, arcs: ShortArcs) -> str | None:
    rows = arcs.interior & orbit.has_velocity
    if orbit.derived_velocity or not rows.any():
        return None

    def misfit(velocity: Array) -> float:
        given = replace(orbit, values=np.c_[orbit.position, velocity]).to_frame("gcrf")
        return float(np.median(norm(given.velocity - arcs.velocity)[rows]))

    off = misfit(orbit.velocity)
    if off < _VELOCITY_FLOOR + 3 * np.median(norm(arcs.discontinuities[rows])):
        return None
    spin = replace(orbit, frame="itrf").inertial_velocity - orbit.velocity
    if misfit(orbit.velocity + (-spin if orbit.frame == "itrf" else spin)) < _FAR_BETTER * off:
        cause = "they seem inertial" if orbit.frame == "itrf" else "they seem Earth-fixed"
    else:
        cause = "check their unit"
    return f"the velocities lie {off:.2g} m/s from what the positions show: {cause}, or load the positions alone"


def can_check_frame(orbit: Orbit) -> bool:
    return len(orbit) >= 3 and len(_piece(orbit)) >= 3


def diagnose_frame(orbit: Orbit) -> str | None:
    """Whether the positions follow gravity in the frame that they claim, and the velocities follow the positions."""
    if not can_check_frame(orbit):
        return None
    orbit = _piece(orbit)
    if np.median(norm(orbit.position)) < 0.98 * EARTH_RADIUS:
        return "the positions lie inside the Earth: check their unit"
    simple = Gravitation(FLATTENED)
    arcs = _arcs_as(orbit, orbit.frame, simple)
    unexplained = _unexplained(arcs)
    if unexplained > _SUSPECT:
        fixed = orbit.frame == "itrf"
        if _unexplained(_arcs_as(orbit, "tod" if fixed else "itrf", simple)) < _FAR_BETTER * unexplained:
            if fixed:
                return "the frame is given as itrf, but the motion is inertial: load it with --frame gcrf, tod or teme"
            return f"the frame is given as {orbit.frame}, but the motion is Earth-fixed: load it with --frame itrf"
        steady = np.median(arcs.local_discontinuities[arcs.interior], axis=0) if arcs.interior.any() else np.zeros(3)
        noise = typical(arcs.local_discontinuities[arcs.interior]) if arcs.interior.any() else -1.0
        if unexplained > _NO_ORBIT and norm(steady) > noise:
            return "the positions do not follow gravity in any frame: check their unit and their time tags"
    return _diagnose_velocity(orbit, arcs) or (None if orbit.frame == "itrf" else _diagnose_pole(orbit))


def check_frame(orbit: Orbit) -> str | None:
    diagnosis = diagnose_frame(orbit)
    if diagnosis:
        warn(f"in {label(orbit)}, {diagnosis}")
    return diagnosis


class _Pointing(NamedTuple):
    """Where the Earth's centre lies in the body frame."""

    wander: float  # rad
    mean: Array

    @property
    def nadir_is_z(self) -> bool:
        return bool(self.wander < _ASKEW and self.mean[2] > np.cos(_ASKEW))


def _pointing(matrices: Array, nadir: Array) -> _Pointing:
    seen = rotate(matrices, nadir)
    middle = np.median(seen, axis=0)
    mean = unit(middle) if middle.any() else np.array([1.0, 0, 0])
    # The median, so that a slew or a spell in safe mode does not count.
    return _Pointing(float(2 * np.arcsin(min(np.median(norm(seen - mean)) / 2, 1))), mean)


def _positions_with(attitude: Attitude, orbit: Orbit | Elements) -> tuple[Array, Array, Array]:
    """Epochs that both cover, with the quaternions and the GCRF positions."""
    if isinstance(orbit, Elements):
        values = elements.to_states(orbit.to_frame("gcrf").values)
        orbit = Orbit(epochs=orbit.epochs, values=values, frame="gcrf")
    rows = np.flatnonzero((orbit.epochs >= attitude.start) & (orbit.epochs <= attitude.end))
    if len(rows) < _FEWEST_ATTITUDES and len(attitude) > len(rows):
        epochs = attitude.epochs[:: len(attitude) // 500 + 1]
        values, covered, _ = sampling.sample(orbit, epochs)
        orbit = Orbit(epochs=epochs[covered], values=values[covered], frame=orbit.frame)
    else:
        # Strides of the golden ratio, which cannot fall in step with the revolution.
        orbit = orbit.take(rows[np.unique((np.arange(500) * 0.618034 % 1 * len(rows)).astype(int))[: len(rows)]])
    quaternions, covered = interpolation.sample(attitude, orbit.epochs, 4)
    if not covered.any():
        return orbit.epochs[:0], quaternions[:0], orbit.position[:0]
    return orbit.epochs[covered], quaternions[covered], orbit.take(covered).to_frame("gcrf").position


def judge_frame(orbit: Orbit) -> Check:
    return Check.of(Topic.FRAME, diagnose_frame(orbit), None if can_check_frame(orbit) else "too short")


def judge_attitude(attitude: Attitude, orbit: Orbit | Elements) -> Check:
    epochs, quaternions, position = _positions_with(attitude, orbit)
    if len(epochs) < _FEWEST_ATTITUDES:
        return Check(Topic.ATTITUDE, Status.NOT_MADE, "the attitude and the orbit share too few epochs")
    return Check.of(Topic.ATTITUDE, _diagnose_pointing(epochs, quaternions, position))


def diagnose_attitude(attitude: Attitude, orbit: Orbit | Elements) -> str | None:
    check = judge_attitude(attitude, orbit)
    return check.reason if check.status is Status.FAILED else None


def _diagnose_pointing(epochs: Array, quaternions: Array, position: Array) -> str | None:
    """Geodetic satellites point at the Earth, so no other reading of the quaternions may do that better."""
    nadir = -unit(position)
    matrices = quaternion_matrices(quaternions)
    given = _pointing(matrices, nadir)
    if given.nadir_is_z and given.wander < _UNSTEADY:
        return None
    scalar_last = quaternion_matrices(np.roll(quaternions, 1, axis=1))
    earth = frames.terrestrial(epochs).matrix
    readings = {
        "looks inverted (body to inertial): load it with --quaternion inverse": matrices.swapaxes(1, 2),
        "looks scalar-last: load it with --quaternion scalar-last": scalar_last,
        "looks scalar-last and inverted: load it with --quaternion scalar-last,inverse": scalar_last.swapaxes(1, 2),
        "looks Earth-fixed: give the rotation from GCRF to the body": matrices @ earth,
        "looks Earth-fixed and inverted: give the rotation from GCRF to the body": matrices.swapaxes(1, 2) @ earth,
    }
    others = {text: _pointing(reading, nadir) for text, reading in readings.items()}
    for text, other in others.items():
        if other.nadir_is_z and not given.nadir_is_z and other.wander < max(given.wander, _UNSTEADY):
            return f"the attitude {text}"
    text, best = min(others.items(), key=lambda item: item[1].wander)
    if given.wander > _UNSTEADY and best.wander < _FAR_BETTER * given.wander:
        return f"the attitude {text}"
    if given.wander > _ASKEW:
        steady = rms(matrices - np.median(matrices, axis=0)) < _UNSTEADY
        cause = "it may be given against the orbit's own axes" if steady else "it may be of another satellite or day"
        return f"the attitude holds no axis towards the Earth; unless the satellite flew so, {cause}"
    if np.abs(given.mean).max() < np.cos(_ASKEW):
        askew = np.degrees(np.arccos(np.abs(given.mean).max()))
        return f"the attitude holds the Earth {askew:.0f} degrees from the nearest axis; check its time tags"
    return None


def check_attitude(attitude: Attitude | None, orbit: Orbit | Elements | None) -> str | None:
    diagnosis = diagnose_attitude(attitude, orbit) if attitude and orbit else None
    if diagnosis:
        warn(diagnosis)
    return diagnosis
