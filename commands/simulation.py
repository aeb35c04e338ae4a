"""The `simulate` commands: noisy positions, accelerometer readings and tracking data along a given orbit.

The noise is seeded, so a script gives the same data each time. Each record, and each file made from it, is marked as
simulated.
"""

from typing import Annotated, Literal

from orbsh.records.gnss import GnssProducts
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.shell.language.arguments import Acceleration, Angle, Length, Offset
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.output.result import Result
from orbsh.shell.session.state import Session

from ._gps import OffsetOption
from ._shared import AnySatellite, Seed, record_result, triple
from ._simulators import SimulationOptions, simulator_for

_Noise = Annotated[Length, "the standard deviation of each coordinate, such as 10cm"]
_Correlation = Annotated[float, "the correlation over 10 s: 0 is white, and Reubelt et al. use 0.99"]
_TEN_SECONDS = Duration(10)


@command("simulate orbit", "orbits", "simulate orbit orb --noise 10cm --seed 7 as noisy", aliases=["simulate"])
def orbit_noise(
    session: Session,
    orbit: Annotated[Orbit, "the error-free orbit"],
    *,
    noise: _Noise,
    correlation: _Correlation = 0.0,
    seed: Seed = 1,
) -> Result:
    """Add white or Gauss-Markov noise to an orbit's positions."""
    from orbsh.signal.noise import simulate_orbit

    return record_result(simulate_orbit(orbit, noise, correlation=correlation, seed=seed))


@command(
    "simulate accelerometer", "orbits", "simulate accelerometer orb --scale 0.83,0.88,1 --bias -3e-6,3e-7,0 as acc"
)
def accelerometer(
    session: Session,
    orbit: Annotated[Orbit, "the true orbit"],
    *,
    scale: Annotated[str, "X,Y,Z; or one triple for each area, separated by colons"] = "1,1,1",
    bias: Annotated[str, "X,Y,Z in m/s2, written as for --scale"] = "0,0,0",
    noise: Annotated[Acceleration, "white noise on each axis"] = Acceleration(3e-9),
    spikes: Annotated[float, "the share of rows that get a spike, such as 0.2%"] = 0.0,
    gaps: Annotated[int, "how many gaps, of 1 to 30 minutes"] = 0,
    every: Annotated[Duration, "the sampling"] = _TEN_SECONDS,
    seed: Seed = 1,
) -> Result:
    """Simulate raw readings of the model's surface forces, with x forward and z to nadir: true = scale * raw + bias."""
    from orbsh.accelerometer.simulation import simulate_accelerometer

    scales = [triple(part) for part in scale.split(":")]
    biases = [triple(part, "m/s2") for part in bias.split(":")]
    return record_result(
        simulate_accelerometer(
            orbit,
            session.model,
            session.state.areas,
            every=every.seconds(orbit.period),
            scale=scales,
            bias=biases,
            noise=noise,
            spikes=spikes,
            gaps=gaps,
            seed=seed,
        )
    )


@command("simulate tracking", "orbits", "simulate tracking orb --stations net --noise 0.4mm/s as doris")
def tracking(
    session: Session,
    orbit: Annotated[Orbit, "the true orbit"],
    *,
    stations: Annotated[Stations | None, "the network, for DORIS and laser"] = None,
    type_: Annotated[
        Literal["doppler", "doris", "ranges", "laser", "gps"] | None,
        "what is measured (else known from the unit of --noise, or doppler)",
    ] = None,
    noise: Annotated[str | None, "white noise (else 0.4mm/s, 1cm for ranges, 5mm for GPS phase)"] = None,
    every: Annotated[Duration | None, "the sampling (else 10s, or 30s for ranges and GPS)"] = None,
    elevation: Annotated[Angle | None, "the lowest elevation (else 10deg, or 0deg for GPS)"] = None,
    only: Annotated[str | None, "use only these stations, with commas between"] = None,
    time_bias: Annotated[Offset, "each measurement is really made this long after its epoch"] = Offset(0.0),
    move: Annotated[str | None, "displace one station, as CODE:EAST,NORTH,UP"] = None,
    gnss: Annotated[GnssProducts | Constellation | None, "GPS products (else a nominal constellation)"] = None,
    slips: Annotated[int, "GPS: how many cycle slips, each on one frequency and without a flag"] = 0,
    antenna_offset: OffsetOption = None,
    seed: Seed = 1,
    any_satellite: AnySatellite = False,
) -> Result:
    """Simulate DORIS counts, laser ranges, or the phases and codes of a GPS receiver on board.

    Each DORIS pass gets a frequency bias and a troposphere bias.

    For GPS, --noise is the noise of the ionosphere-free phase, and the code gets 100 times as much. --time-bias is how
    far the receiver's clock is behind. NAME.gnss holds the GPS products that were used, to be given to a fit as --gnss.
    """
    options = SimulationOptions(
        stations=stations,
        noise=noise,
        every=every.seconds(orbit.period) if every else None,
        elevation=elevation,
        only=only,
        time_bias=time_bias,
        move=move,
        gnss=gnss,
        slips=slips,
        antenna_offset=antenna_offset,
        seed=seed,
        any_satellite=any_satellite,
    )
    return simulator_for(type_, options)(orbit, session.model, options)
