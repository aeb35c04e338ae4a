"""Finding manoeuvres as steps in the energy integral."""

from typing import NamedTuple

import numpy as np

from orbsh.dynamics import balance, energy
from orbsh.forces.base import Sky, Track
from orbsh.forces.geopotential import Geopotential
from orbsh.forces.model import egm2008
from orbsh.forces.solid_tides import SolidTides
from orbsh.forces.third_body import ThirdBodies
from orbsh.records.orbit import Orbit
from orbsh.reference.arrays import Array, dot, norm, robust_sigma, stretches
from orbsh.reference.constants import GM
from orbsh.signal.interpolation import spikes
from orbsh.signal.kernels import interval_means

DECAY_ERROR = 0.15 / 86400  # m/s: ocean tides and cross-track forces also do work; this is their size on Swarm
_DEGREE = 30
_SAMPLES_A_TURN = 45
_SIGMAS = 12.0
_SMALLEST = 2e-7  # of the semi-major axis: 1.4 m, or 0.75 mm/s, for a low orbit
_TREND_TURNS = 4  # on each side; decay that lasts this long is drag, even in a storm


class Manoeuvre(NamedTuple):
    epoch: int
    delta_a: float
    delta_v: float  # along track


def _axis_residual(orbit: Orbit, a: float) -> Array:
    """What the energy integral leaves, as the metres of semi-major axis that an along-track force would have made."""
    track = Track.along(Sky(orbit.epochs), orbit.to_frame("gcrf").values)
    potential = Geopotential(egm2008().truncated(_DEGREE)).evaluate(orbit.epochs, track.fixed)[1][:, 0]
    pulled = energy.work(track, balance.total((ThirdBodies(("sun", "moon")), SolidTides()), track))
    velocity = track.velocity[:, 0]
    share = np.mean(
        dot(velocity, energy.relative_velocity(track)) / dot(velocity, velocity)
    )  # none, when geostationary
    metres = 2 * a**2 / GM / max(float(share), 0.3)
    changes, spacing = np.diff(energy.kinetic(track) - potential - pulled) * metres, np.diff(orbit.seconds)
    # The work done inside a gap is unknown. A change that it could explain is replaced by the usual decay.
    gaps = spacing > 2.5 * orbit.step
    usual = changes[~gaps].sum() / spacing[~gaps].sum() * spacing
    doubt = 2 * np.abs(np.diff(pulled) / spacing).max() * metres * spacing + 3 * np.abs(usual)
    return np.r_[0, np.cumsum(np.where(gaps & (np.abs(changes) < doubt), usual, changes))]


class Survey(NamedTuple):
    manoeuvres: list[Manoeuvre]
    decay: float | None  # of the semi-major axis, m/s, manoeuvres apart


def survey(orbit: Orbit) -> Survey:
    """Steps between the means of the revolution before and the one after, beyond the local decay and the noise.

    The first and last half revolution cannot be judged, nor can an orbit shorter than one and a half.
    """
    usable = orbit.has_velocity
    usable[spikes(orbit)] = False
    period = orbit.period
    spacing = max(int(period / _SAMPLES_A_TURN / max(orbit.step, 1e-3)), 1) * orbit.step or 1.0
    rows = np.flatnonzero(usable)  # evenly spread, even where the file is denser around a burn
    orbit = orbit.take(
        rows[np.unique(np.rint(orbit.seconds[rows] * 1e3) // round(spacing * 1e3 or 1), return_index=True)[1]]
    )
    if len(orbit) < 20 or orbit.seconds[-1] < 1.5 * period:
        return Survey([], None)
    a, t = float(norm(orbit.position).mean()), orbit.seconds
    residual = _axis_residual(orbit, a)[:, None]
    steps = (interval_means(t, residual, t, t + period) - interval_means(t, residual, t - period, t))[:, 0]
    reach = np.minimum(t, period) + np.minimum(t[-1] - t, period)
    nodes = np.arange(0, t[-1] + period, period)
    around = (
        slice(*np.searchsorted(t, [node - _TREND_TURNS * period, node + _TREND_TURNS * period])) for node in nodes
    )
    decay = np.interp(
        t, nodes, [np.median(steps[rows] / reach[rows]) if rows.stop > rows.start else 0 for rows in around]
    )
    steps -= decay * reach
    limit = np.maximum(max(_SIGMAS * robust_sigma(steps), _SMALLEST * a), np.abs(decay) * reach)
    found = []
    for part in stretches((np.abs(steps) > limit) & (reach >= 1.5 * period)):
        k = part.start + int(np.abs(steps[part]).argmax())
        found.append(Manoeuvre(int(orbit.epochs[k]), float(steps[k]), float(steps[k] * np.pi / period)))
    burnt = sum((burn.delta_a * (orbit.epochs > burn.epoch) for burn in found), np.zeros(len(t)))
    return Survey(found, float(-np.polyfit(t, residual[:, 0] - burnt, 1)[0]))
