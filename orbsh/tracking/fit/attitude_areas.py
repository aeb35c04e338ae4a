"""Chooses areas whose limits fall where the satellite's yaw-steering law changes.

An area is an interval with its own empirical accelerations. A satellite such as TOPEX/POSEIDON switches between fixed
and sinusoidal yaw according to the Sun's elevation above its orbit plane. The errors of its radiation model change at
that moment, so a new area should begin there (Nouel et al. 1994, section 4.3).
"""

import numpy as np

from orbsh.dynamics import force_balance, propagator, terms
from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.forces import attitude
from orbsh.forces.model import SWITCHES, Model
from orbsh.forces.packaged_fields import STATIC_FIELD
from orbsh.numerics.arrays import Array
from orbsh.records.orbit import Orbit
from orbsh.reference import time

_DAY = 86400.0
_SAMPLING = 600.0  # s
# A daily limit this near a change of law is dropped, because so short an area would determine nothing.
_SHORTEST = time.DAY // 4


def _changes(orbit: Orbit, model: Model) -> list[int]:
    """The epochs at which the yaw law changes.

    The Sun's elevation oscillates about the threshold, so changes within one revolution count as one.
    """
    thin = orbit.take(slice(None, None, max(int(_SAMPLING / max(orbit.step, 1e-3)), 1))).to_frame("gcrf")
    laws = attitude.yaw_regime(model.craft, force_balance.track_of(thin, slice(None)))[:, 0]
    changes = thin.epochs[np.flatnonzero(np.diff(laws)) + 1]
    apart = np.diff(changes, prepend=orbit.start) > orbit.period * 1e9
    return changes[apart & (changes < orbit.end - orbit.period * 1e9)].tolist()


def _divided(limits: list[int], length: float) -> Areas:
    """Divide each interval between the limits into areas of about `length` seconds."""
    spans = Areas(tuple(limits)).spans()
    return Areas(tuple(sorted({limit for span in spans for limit in Areas.regular(*span, length).limits})))


def attitude_areas(orbit: Orbit, model: Model, count: int | None = None) -> Areas:
    """Areas that end where the yaw law changes, divided to make about `count` in all (else one a day)."""
    if count is not None and count < 1:
        raise OrbshError("there must be at least one area", "give --count 1 or more")
    changes = _changes(orbit, model.for_satellite(orbit.satellite))
    return _divided([orbit.start, *changes, orbit.end], orbit.seconds[-1] / count if count else _DAY)


def default_areas(model: Model, epoch: int, state: Array, first: int, last: int) -> Areas:
    """Daily areas, with a further limit at each change of the yaw law.

    The changes are found on an orbit under the field of degree 2, which gives the plane's precession well enough.
    """
    if model.craft.steering != "sinusoidal" or last - first < time.DAY:
        return Areas.regular(first, last, _DAY)
    flattened = Model(gravity=STATIC_FIELD, degree=2, **dict.fromkeys(SWITCHES, False))  # type: ignore[arg-type]
    bare = terms.build(flattened, 0.0)
    epochs = time.grid(first, last, _SAMPLING)
    orbit = Orbit(epochs=epochs, values=propagator.integrate(bare, epoch, state, last).at(epochs), frame="gcrf")
    changes = _changes(orbit, model)
    days = Areas.regular(first, last, _DAY).limits[1:-1]
    kept = [limit for limit in days if all(abs(limit - change) > _SHORTEST for change in changes)]
    return Areas(tuple(sorted([first, *kept, *changes, last])))
