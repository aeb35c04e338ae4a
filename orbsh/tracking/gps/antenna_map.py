"""`map_antenna`: an in-flight calibration of the receiving antenna's phase-centre variations.

The map is estimated from the phase residuals of a kinematic solution, or of a given precise orbit (Jäggi et al. 2009).
`phase_centre_variations` holds the estimation itself. The result can be saved as ANTEX, and used on other days.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, norm, rms
from orbsh.records.antennas import Antenna
from orbsh.records.gnss import Antennas, GnssProducts
from orbsh.records.gps import GpsObservations
from orbsh.records.instruments import Attitude
from orbsh.records.orbit import Constellation, Orbit
from orbsh.reference import frames
from orbsh.results import Outcome, Quantity
from orbsh.signal import interpolation
from orbsh.tracking.gps import solution as solving
from orbsh.tracking.gps.receiver import receiver_of
from orbsh.tracking.gps.solution import Window
from orbsh.tracking.gps.transmitters import files, ionosphere_free_variation

_FARTHEST = 1.0  # m: an orbit further than this from the kinematic positions would leave its own errors in the map


@dataclass(frozen=True, kw_only=True, eq=False)
class Ring(Outcome):
    """The map's mean and RMS over all azimuths, at one elevation."""

    elevation: Quantity
    mean: Quantity
    rms: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class AntennaMap(Outcome):
    map: Antennas
    rms: Quantity  # over the directions observed
    largest: Quantity
    phases: int
    orbit_fixed: bool
    rings: tuple[Ring, ...]
    simulated: bool


def _fixed_positions(orbit: Orbit, window: Window) -> tuple[Array, Array]:
    """The given orbit's positions at a window's epochs, and a mask of the epochs at which they can be used."""
    positions = window.positions
    epochs = positions.lines_of_sight.epochs
    states, covered = interpolation.sample(orbit, epochs)
    held = np.array(positions.states.position)
    held[covered] = frames.convert(epochs[covered], states[covered], orbit.frame, "itrf")[:, :3]
    usable = covered & positions.solved
    distances = norm(held - positions.states.position)[usable]
    if len(distances) and np.median(distances) > _FARTHEST:
        raise OrbshError(
            f"{files(orbit)} lies {np.median(distances):.3g} m from the positions that the phases give",
            "give a precise orbit of this satellite, or leave out --orbit",
        )
    return held, usable


def _rings(antenna: Antenna) -> tuple[Ring, ...]:
    around = solving.MAP_GRID.azimuths[:-1]
    rings = []
    for zenith in antenna.zeniths:
        values = ionosphere_free_variation(antenna, np.full(len(around), zenith), around)
        elevation = Quantity(np.pi / 2 - zenith, "rad", shown="deg")
        rings.append(Ring(elevation=elevation, mean=Quantity(values.mean(), "m"), rms=Quantity(rms(values), "m")))
    return tuple(rings)


def map_antenna(
    observations: GpsObservations,
    gnss: GnssProducts | Constellation,
    model: Model | None = None,
    *,
    orbit: Orbit | None = None,
    antenna_offset: Sequence[float] | None = None,
    antenna: Antennas | None = None,
    attitude: Attitude | None = None,
    any_satellite: bool = False,
) -> AntennaMap:
    """Map the phase-centre variations from the residuals about `orbit`, or else about a kinematic solution.

    If `antenna` holds an earlier map, the result is that map with its corrections.
    """
    model = model or Model()
    products = GnssProducts.of(gnss)
    if orbit:
        model.for_data(observations, simultaneous=[orbit], any_satellite=any_satellite)
    receiver = receiver_of(
        observations,
        model,
        published=products.antennas,
        antenna=antenna,
        offset=antenna_offset,
        attitude=attitude,
        any_satellite=any_satellite,
    )
    with model.in_use():
        windows = solving.solve(observations, products, receiver, self_map=False).windows
        held = [_fixed_positions(orbit, window) for window in windows] if orbit else None
    usable = [known for _, known in held] if held else [window.positions.solved for window in windows]
    rows = [
        (w.own & known)[w.positions.lines_of_sight.epoch] & w.positions.phase.kept for w, known in zip(windows, usable)
    ]
    zenith = np.concatenate([window.positions.modelled.zenith[own] for window, own in zip(windows, rows)])
    azimuth = np.concatenate([window.positions.modelled.azimuth[own] for window, own in zip(windows, rows)])
    if not len(zenith):
        raise OrbshError("the orbit covers no epoch that has phases", "give an orbit of the same span")
    if not solving.has_enough_for_map(windows, usable):
        warn("under 6 hours of phases leave most directions seen once or never, and the map near zero there")
    made = solving.antenna_map(windows, receiver, observations.satellite, held)
    values = ionosphere_free_variation(made, zenith, azimuth)
    lineage = observations.lineage("phase variations from the residuals", simulated=products.simulated)
    return AntennaMap(
        map=Antennas(entries=(made,), **lineage),
        rms=Quantity(rms(values), "m"),
        largest=Quantity(np.abs(values).max(), "m"),
        phases=len(values),
        orbit_fixed=orbit is not None,
        rings=_rings(made),
        simulated=lineage["simulated"],
    )
