"""The simulators behind `simulate tracking`, in a table by the words that `--type` takes.

Each checks that the options suit its kind of measurement, and calls the library. Without `--type`, the kind follows
from the other options.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from orbsh.errors import OrbshError
from orbsh.forces.model import Model
from orbsh.records.gnss import GnssProducts
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.shell.language import units
from orbsh.shell.output.result import Note, Result

from ._gps import offset_of
from ._shared import record_result, triple


@dataclass(frozen=True, kw_only=True)
class SimulationOptions:
    """The options of `simulate tracking`. Those whose meaning depends on the kind are still text."""

    stations: Stations | None
    noise: str | None
    every: float | None  # s
    elevation: float | None
    only: str | None
    time_bias: float
    move: str | None
    gnss: GnssProducts | Constellation | None
    slips: int
    antenna_offset: str | None
    seed: int
    any_satellite: bool


Simulator = Callable[[Orbit, Model, SimulationOptions], Result]


def _from_stations(orbit: Orbit, model: Model, options: SimulationOptions, *, laser: bool, noise_unit: str) -> Result:
    from orbsh.tracking.simulation import simulate_tracking

    if options.gnss or options.slips or options.antenna_offset:
        raise OrbshError("--gnss, --slips and --antenna-offset are for GPS", "add --type gps, or leave them out")
    if options.stations is None:
        raise OrbshError("`simulate tracking` lacks --stations", "give a network, or --type gps")
    code, colon, shift = (options.move or "").partition(":")
    if options.move and not colon:
        raise OrbshError(f"--move cannot be '{options.move[:40]}'", "write it as TLSA:10cm,0,-5cm")
    made = simulate_tracking(
        orbit,
        options.stations,
        model,
        laser=laser,
        sigma=units.parse(options.noise, noise_unit) if options.noise else None,
        every=options.every,
        elevation=options.elevation,
        only=options.only.split(",") if options.only else None,
        time_bias=options.time_bias,
        moved={code: triple(shift, "m")} if options.move else None,
        seed=options.seed,
        any_satellite=options.any_satellite,
    )
    return record_result(made)


def _gps(orbit: Orbit, model: Model, options: SimulationOptions) -> Result:
    from orbsh.tracking.gps.simulation import USUAL_NOISE, simulate_gps
    from orbsh.tracking.gps.solution import USUAL_STEP

    if options.stations or options.only or options.move:
        raise OrbshError("GPS observations are made on board", "leave out --stations, --only and --move")
    made = simulate_gps(
        orbit,
        model,
        gnss=options.gnss,
        sigma=units.parse(options.noise, "m") if options.noise else USUAL_NOISE,
        every=options.every or USUAL_STEP,
        elevation=options.elevation or 0.0,
        clock=-options.time_bias,  # a clock that is behind makes its readings late
        slips=options.slips,
        antenna_offset=offset_of(options.antenna_offset),
        seed=options.seed,
        any_satellite=options.any_satellite,
    )
    views = [] if options.gnss else [Note("The GPS constellation is simulated too; NAME.gnss holds its products.")]
    return record_result(made.observations, made, views)


_doppler = partial(_from_stations, laser=False, noise_unit="m/s")
_ranges = partial(_from_stations, laser=True, noise_unit="m")
_BY_TYPE: dict[str, Simulator] = {
    "doppler": _doppler,
    "doris": _doppler,
    "ranges": _ranges,
    "laser": _ranges,
    "gps": _gps,
}


def simulator_for(type_: str | None, options: SimulationOptions) -> Simulator:
    """Without a type, GPS products imply GPS, and a noise that is a length implies laser ranges."""
    if type_:
        return _BY_TYPE[type_]
    if options.gnss:
        return _gps
    return _ranges if options.noise and units.has_dimension(options.noise, "m") else _doppler
