"""Reduced-dynamic and dynamic orbits from GPS observations, alone or with other data."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

from orbsh.errors import warn
from orbsh.estimation.parameters import Choice
from orbsh.forces.model import Model
from orbsh.numerics.arrays import rms
from orbsh.records.gnss import Antennas, GnssProducts
from orbsh.records.gps import GpsObservations
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Tracking
from orbsh.reference import eop
from orbsh.tracking.fit import priors
from orbsh.tracking.fit.result import OrbitFit
from orbsh.tracking.fit.setup import Setup
from orbsh.tracking.fit.single_arc import fit_measurements
from orbsh.tracking.models.gps import GpsMeasurements, gps_measurements
from orbsh.tracking.models.measurements import Measurements
from orbsh.tracking.models.prepare import prepare

USUAL_STOCHASTIC = 360.0  # s: the length of the accelerations of a reduced-dynamic orbit
_TOO_TIGHT = 1.25  # times the noise; a sound fit leaves about 1, and at this the orbit is some 3 cm off
_WIDENING = 3.0  # times the square of that excess; on simulated days one such step was enough
_LOOSEST = 1e-5  # m/s2: the orbit is then as free as a kinematic one
_TRIES = 3


@dataclass(frozen=True, kw_only=True)
class GpsSetup:
    gnss: GnssProducts | Constellation
    elevation: float | None = None
    antenna_offset: Sequence[float] | None = None
    antenna: Antennas | None = None


def excess(fit: OrbitFit) -> float:
    """The RMS of the phases, each over the noise that the kinematic solution found for it."""
    part = fit.parts[0]
    assert isinstance(part.measurements, GpsMeasurements)
    return rms((part.residuals / part.measurements.phase_noise)[part.keep])


def _loosened_as_needed(sets: Sequence[Measurements], start: Orbit, model: Model, setup: Setup) -> OrbitFit:
    """The fit with the usual prior of the accelerations, or a wider one if the orbit cannot then follow the phases.

    Variance components would take the phases' lasting errors for forces, and widen a prior that is sound: on GRACE that
    costs 6 mm.
    """
    sigma = priors.STOCHASTIC
    for tries_left in reversed(range(_TRIES)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = fit_measurements(sets, start, model, replace(setup, stochastic_sigma=sigma))
        solved = any(parameter.free for parameter in fit.estimate.parameters if parameter.key.group == "stochastic")
        if excess(fit) <= _TOO_TIGHT or not solved or sigma >= _LOOSEST or not tries_left:
            break
        sigma = min(sigma * _WIDENING * excess(fit) ** 2, _LOOSEST)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    if sigma > priors.STOCHASTIC:
        warn(f"the forces miss more than usual, so --stochastic-sigma is widened to {sigma:.0e}m/s2")
    return fit


def fit_gps(
    observations: GpsObservations,
    others: Sequence[Tracking | Orbit],
    model: Model,
    *,
    gps: GpsSetup,
    stations: Stations | None,
    start: Orbit | None,
    setup: Setup,
) -> OrbitFit:
    """The start is the kinematic orbit. Stochastic accelerations stand in for an accelerometer, unless set to 0."""
    if setup.stochastic is None and setup.accelerometer is None:
        setup = replace(setup, stochastic=USUAL_STOCHASTIC)
    if setup.accelerometer:
        # Continuous tracking sees this scale, and a wrong one shifts the orbit sideways by centimetres.
        setup = replace(setup, choices=(Choice("scale.y", free=True), *setup.choices))
    if setup.accelerometer and setup.accelerometer.attitude and not model.attitude:
        model = replace(model, attitude=setup.accelerometer.attitude)
    model = model.for_data(observations, *others, *([start] if start else []))
    with eop.using(model.eop or eop.current()):
        own = gps_measurements(
            observations,
            gps.gnss,
            model,
            elevation=gps.elevation,
            antenna_offset=gps.antenna_offset,
            antenna=gps.antenna,
        )
        sets = [own, *(prepare(record, stations, model) for record in others)]
        fitting = _loosened_as_needed if setup.stochastic and setup.stochastic_sigma is None else fit_measurements
        fit = fitting(sets, start or own.start, model, setup)
    return replace(fit, code=own.code, data=(replace(fit.data[0], code=own.code), *fit.data[1:]))
