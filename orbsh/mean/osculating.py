"""The osculating elements of an orbit: at each epoch, those of the Kepler ellipse through its position and velocity.

They are the elements of `reference.elements`, so that they can be drawn under mean ones (Deleflie et al. 2003, figure
1). They are returned as a `Series`, because a record of `Elements` is taken for mean elements wherever it is used.
"""

from orbsh.errors import OrbshError, warn
from orbsh.records.base import Series, label
from orbsh.records.elements import Elements
from orbsh.records.orbit import Orbit
from orbsh.reference import elements, frames
from orbsh.screening import sampling


def osculating_elements(orbit: Orbit, frame: str = "tod") -> Series:
    """Return a, ex, ey, i, raan and lambda in an inertial frame. Mean elements are true of date, as is the default."""
    frame = frames.frame_name(frame)
    if frame == "itrf":
        raise OrbshError("orbital elements have no meaning in the rotating ITRF", "choose tod, gcrf or eme2000")
    if sampling.has_poor_velocity(orbit):
        orbit = sampling.with_best_velocity(orbit)
    lacking = int((~orbit.has_velocity).sum())
    if lacking == len(orbit):
        raise OrbshError(f"{label(orbit)} has no velocities", "give an orbit with velocities, or denser positions")
    if lacking:
        warn(f"{lacking} epochs have no velocity, and are left out")
    moving = orbit.take(orbit.has_velocity).to_frame(frame)
    return Series(
        epochs=moving.epochs,
        values=elements.from_states(moving.values),
        names=Elements.layout,
        period=moving.period,
        satellite=orbit.satellite,
        **orbit.lineage(f"osculating elements in {frame}"),
    )
