"""A survey of an orbit against gravitation: its burns, jumps and outliers, and the decay of its semi-major axis.

1. Lone outliers are removed, and a dense orbit is thinned to one or two minutes.
2. Neighbouring positions are joined by short arcs (`dynamics.short_arcs`).
3. The velocity discontinuities between the arcs give burns, jumps and further outliers (`discontinuities`).
4. The history of the semi-major axis gives slow burns, burns in gaps and the decay (`decay`).
5. A high orbit that is too short for step 4 has no slow burn if solar radiation pressure explains its accelerations.

docs/comparing.md describes the method and its limits.
"""

from dataclasses import dataclass, field

import numpy as np

from orbsh.dynamics.short_arcs import FOR_DISCONTINUITIES, ShortArcs, angles, reference_arcs, spaced
from orbsh.forces.drag import HIGHEST_PERIGEE
from orbsh.numerics.arrays import Array, dot, norm, stretches, unit
from orbsh.numerics.change_points import Step
from orbsh.records.events import Event
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.records.orbit import Orbit
from orbsh.reference import bodies
from orbsh.reference.constants import EARTH_RADIUS
from orbsh.screening.burn_fit import fit_burn
from orbsh.screening.decay import AxisHistory, axis_history
from orbsh.screening.discontinuities import RADIATION_PRESSURE, Findings, find_events
from orbsh.signal.interpolation import rough_samples, spikes

_SPACING = 0.13  # rad, two minutes of a low orbit: closer samples add noise and time, and no sensitivity
_FEW_SAMPLES = 2000  # an orbit with no more can afford half that spacing
_ENOUGH_SAMPLES = 60  # a short orbit is thinned less, to keep this many
_SLOW_WINDOWS = (0.5, 1.5, 4.0)  # revolutions on each side of a step, within which its burn is sought
_BORNE_OUT = 0.5  # of a step must be made by the burn that is fitted to it
_ROUGH_MARGIN = 10  # samples on each side
_ACROSS_SUNLIGHT = RADIATION_PRESSURE / 3  # m/s2: reflections push a satellite sideways by a small part of the whole


@dataclass(frozen=True, kw_only=True, eq=False)
class Survey:
    """What is None could not be found: the orbit is too short or too sparse."""

    manoeuvres: list[Manoeuvre] = field(default_factory=list)
    decay: float | None = None  # of the semi-major axis, m/s, manoeuvres apart
    decay_sigma: float | None = None
    outliers: list[int] = field(default_factory=list)  # epochs
    jumps: list[Event] = field(default_factory=list)  # those between arcs too
    smallest_burn: float | None = None  # m/s that would have been found on any axis
    noise: Array | None = None  # of the positions: radial, along, cross
    period: float | None = None
    arcs: ShortArcs | None = None
    only_sunlight: bool = False  # there is no decay to measure, and radiation pressure explains the accelerations


def _slow_burn(history: AxisHistory, found: Findings, step: Step) -> Manoeuvre:
    """The burn behind a step in the semi-major axis."""
    arcs = history.arcs
    run = next(run for run in stretches(found.smooth) if run.start <= step.row <= run.stop)

    def within(revolutions: float) -> slice:
        limits = arcs.seconds[step.row] + np.array([-1, 1]) * revolutions * history.period
        start, stop = np.searchsorted(arcs.seconds, limits)
        return slice(max(min(start, step.row - 1), run.start), min(max(stop, step.row + 2), run.stop + 1))

    along_only = found.discontinuities(arcs) * [0, 1, 0]
    for revolutions in _SLOW_WINDOWS:
        burn = fit_burn(arcs, along_only, within(revolutions + 0.5), within(revolutions), found.noise, curved=False)
        if burn.duration < revolutions * history.period:  # it leaves room on both sides
            break
    return burn


def _overlap(a: Manoeuvre, b: Manoeuvre) -> bool:
    return abs(a.epoch - b.epoch) * 1e-9 <= (a.duration + b.duration) / 2


def _without(arcs: ShortArcs, smooth: Array, burn: Manoeuvre) -> Array:
    margin = burn.half_width * 1e9
    return smooth & ((arcs.epochs[1:] < burn.epoch - margin) | (arcs.epochs[:-1] > burn.epoch + margin))


def _feels_only_sunlight(arcs: ShortArcs, smooth: Array) -> bool:
    """Whether the orbit is above the atmosphere, and has no acceleration that solar radiation pressure cannot make.

    It takes half a revolution, so that a thrust in the orbit's axes cannot point away from the Sun throughout.
    """
    is_high = norm(arcs.position).min() > EARTH_RADIUS + HIGHEST_PERIGEE
    rows = np.r_[False, smooth] & np.r_[smooth, False]
    if not is_high or angles(arcs.epochs, arcs.position)[rows[:-1]].sum() < np.pi:
        return False
    acceleration = arcs.discontinuities[rows] / arcs.intervals[rows, None]
    sunlight = -unit(bodies.position("sun", arcs.epochs[rows]))
    pressure = np.clip(dot(acceleration, sunlight), 0, RADIATION_PRESSURE)
    return bool(norm(acceleration - pressure[:, None] * sunlight).max() < _ACROSS_SUNLIGHT)


def _thinned(orbit: Orbit) -> Orbit:
    """The orbit thinned, without its spikes, and with every sample around any other rough place."""
    rough = rough_samples(orbit)
    usable = np.delete(np.arange(len(orbit)), [sample.row for sample in rough if sample.alone])
    epochs, position = orbit.epochs[usable], orbit.position[usable]
    spacing = _SPACING / 2 if len(orbit) <= _FEW_SAMPLES else _SPACING
    spacing = min(spacing, angles(epochs, position).sum() / _ENOUGH_SAMPLES)
    keep = np.zeros(len(orbit), bool)
    keep[usable[spaced(epochs, position, spacing)]] = True
    for sample in rough:
        if not sample.alone:
            keep[max(sample.row - _ROUGH_MARGIN, 0) : sample.row + _ROUGH_MARGIN + 1] = True
    return orbit.take(usable[keep[usable]])


def survey(orbit: Orbit) -> Survey:
    """The survey uses the positions alone. A burn in the first or last step passes for an outlier."""
    outliers = orbit.epochs[spikes(orbit)].tolist()
    if len(orbit) - len(outliers) < 3:
        return Survey(outliers=outliers)
    orbit = _thinned(orbit).to_frame("gcrf")
    arcs = reference_arcs(orbit.epochs, orbit.position, FOR_DISCONTINUITIES)
    found = find_events(arcs)
    if found is None:
        return Survey(outliers=outliers, arcs=arcs)

    history = axis_history(arcs)
    burns, decay = list(found.burns), None
    if history:
        slow: list[Manoeuvre] = []
        smooth = found.smooth
        for step in history.steps(found.smooth):
            burn = _slow_burn(history, found, step)
            # Beside a long burn the local trend is off, which makes a step that no burn of its own bears out.
            if burn.delta_a / step.size > _BORNE_OUT and not any(_overlap(burn, other) for other in slow):
                slow.append(burn)
                smooth = _without(arcs, smooth, burn)
        decay = history.decay(smooth)
        burns += slow + history.gap_burns(found.smooth, decay.rate if decay else 0.0, float(found.noise.max()))
    return Survey(
        manoeuvres=sorted(burns, key=lambda burn: burn.epoch),
        decay=decay.rate if decay else None,
        decay_sigma=decay.sigma if decay else None,
        outliers=sorted(outliers + found.outliers),
        jumps=found.jumps,
        smallest_burn=found.smallest,
        noise=found.noise,
        period=history.period if history else None,
        arcs=arcs,
        only_sunlight=decay is None and _feels_only_sunlight(arcs, found.smooth),
    )
