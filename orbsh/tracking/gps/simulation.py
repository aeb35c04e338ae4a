"""Simulated GPS phases and codes of a receiver in orbit, on L1 and L2.

The observation equations of `model` are evaluated at the true times of reception. The simulation adds a receiver clock
error, a first-order ionosphere, integer ambiguities, cycle slips and white noise. The transmitters yaw at a limited
rate, which the processing does not model, so that its handling of yaw manoeuvres is tested.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh import limits, progress
from orbsh.errors import OrbshError
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, dot, norm, rotate, unit, unrotate
from orbsh.records.gnss import Antennas, GnssProducts
from orbsh.records.gps import BANDS, SYSTEM, GpsObservations, Mounting, count_locks, count_tracked
from orbsh.records.orbit import Constellation, Orbit
from orbsh.reference import frames, time
from orbsh.reference.constants import EARTH_RADIUS, EARTH_SPIN, C
from orbsh.results import Outcome
from orbsh.signal import interpolation, noise
from orbsh.tracking.gps import model as modelling, transmitters, yaw
from orbsh.tracking.gps.combinations import IONOSPHERE, IONOSPHERE_FREE
from orbsh.tracking.gps.lines_of_sight import LinesOfSight
from orbsh.tracking.gps.model import ReceiverStates
from orbsh.tracking.gps.nominal_constellation import GPS_MIDNIGHT, nominal_constellation
from orbsh.tracking.gps.receiver import Receiver, receiver_of
from orbsh.tracking.gps.transmitters import Transmitter, files

USUAL_NOISE = 0.005  # m, of the ionosphere-free phase
_CODE_TO_PHASE = 100.0  # the ratio of the code's noise to the phase's
_CHANNELS = 10
_CLOCK_JITTER = 1e-8  # s from epoch to epoch
_LARGEST_CLOCK = 0.1  # s
_USUAL_HEIGHT = 0.5  # m: an antenna above the centre of mass, for a satellite whose own is not known
_TOPSIDE = 1.5  # m: the ionospheric delay on L1 towards the zenith, by day
_ECLIPSE_SEASON = 0.3  # the sine of the Sun's height over the orbit plane, beyond which yaw is always nominal
_MOST_CYCLES = 3  # of a slip


@dataclass(frozen=True, kw_only=True, eq=False)
class SimulatedGps(Outcome):
    observations: GpsObservations
    gnss: GnssProducts


def _rate_limited_yaw(nominal: Array, sun_lost: Array, largest_turn: Array) -> Array:
    """A yaw angle that follows the nominal one by at most `largest_turn` a step, and spins while the Sun is lost."""
    angles = [float(nominal[0])]
    for wanted, spinning, most in zip(nominal[1:].tolist(), sun_lost[1:].tolist(), largest_turn.tolist()):
        lag = (wanted - angles[-1] + np.pi) % (2 * np.pi) - np.pi
        angles.append(angles[-1] + (most if spinning else max(-most, min(most, lag))))
    return np.array(angles)


def _with_actual_yaw(found: Transmitter, products: GnssProducts, epochs: Array, sun: Array) -> Transmitter:
    """The transmitter with its yaw rate limited. The oldest blocks lose the Sun in the Earth's shadow, and spin."""
    entries = transmitters.antenna_entries(products)
    if not entries or not len(epochs):
        return found
    offsets = np.array([transmitters.ionosphere_free_offset(entries[place]) for place in found.antenna[:1]])
    centre = found.position - unrotate(found.axes, offsets)
    orbital = frames.orbital_axes(centre, found.velocity)
    if np.abs(dot(orbital[:, 2], sun)).min() > _ECLIPSE_SEASON:
        return found
    law = yaw.yaw_limits(entries[found.antenna[0]].model)
    shaded = (dot(centre, sun) < 0) & (norm(np.cross(centre, sun)) < EARTH_RADIUS)
    _, along, across = rotate(orbital, found.axes[:, 0]).T
    largest_turn = np.radians(law.fastest) * np.diff(epochs) * 1e-9
    angles = _rate_limited_yaw(np.arctan2(across, along), shaded & (law.recovery > 0), largest_turn)[:, None]
    x = np.cos(angles) * orbital[:, 1] + np.sin(angles) * orbital[:, 2]
    z = found.axes[:, 2]
    axes = np.stack([x, np.cross(z, x), z], -2)
    return found._replace(position=centre + unrotate(axes, offsets), axes=axes)


def _in_view(products: GnssProducts, epochs: Array, position: Array, up: Array, elevation: float) -> LinesOfSight:
    """The highest satellites above the antenna's horizon, as many as the receiver has channels."""
    names = tuple(name for name in sorted(products.orbits.orbits) if name.startswith(SYSTEM))
    sun = yaw.sun_directions(epochs)
    parts, places, satellites = [], [], []
    for column, name in enumerate(progress.steps(names, "simulating")):
        lookup = transmitters.look_up(products, name, epochs, sun)
        if lookup:
            rows = np.flatnonzero(lookup.usable)
            found = _with_actual_yaw(lookup.found, products, epochs[rows], sun[rows])
            high = dot(unit(found.position - position[rows]), up[rows]) >= np.sin(elevation)
            parts.append(Transmitter(*(part[high] for part in found)))
            places.append(rows[high])
            satellites.append(np.full(high.sum(), column))
    if not sum(map(len, places)):
        raise OrbshError(
            f"no satellite of {files(products)} is in view in {time.span_text(epochs[0], epochs[-1])}",
            "give GPS products of the orbit's own days, with clocks, or lower --elevation",
        )
    epoch = np.concatenate(places)
    nothing = np.zeros(len(epoch))
    everything = LinesOfSight(
        epochs=epochs,
        names=names,
        antennas=transmitters.antenna_entries(products),
        epoch=epoch,
        satellite=np.concatenate(satellites),
        passes=nothing,
        phase=nothing,
        code=nothing,
        transmitter=Transmitter(*map(np.concatenate, zip(*parts))),
    )
    height = dot(unit(everything.transmitter.position - position[epoch]), up[epoch])
    order = np.lexsort((-height, epoch))
    rank = np.arange(len(order)) - np.searchsorted(epoch[order], epoch[order])
    return everything.take(order[rank < _CHANNELS])


def _ionosphere(lines_of_sight: LinesOfSight, position: Array, zenith: Array) -> Array:
    """The delay on L1: larger by day, and towards the horizon."""
    daylight = 1 + dot(unit(position), yaw.sun_directions(lines_of_sight.epochs))
    cos = np.cos(zenith)
    return _TOPSIDE * daylight[lines_of_sight.epoch] / 2 * 2.037 / (cos + np.sqrt(cos**2 + 0.076))  # Lear's mapping


def _cycles(seen: Array, slips: int, random: np.random.Generator) -> Array:
    """(epochs, transmitters, bands): integer ambiguities, new in each pass, with unflagged slips on one band."""
    jumps = np.zeros((*seen.shape, len(BANDS)))
    begins = np.diff(seen, axis=0, prepend=False) & seen
    jumps[begins] = random.integers(-1000, 1000, (begins.sum(), len(BANDS)))
    rows, columns = np.nonzero(seen & ~begins)
    if not 0 <= slips <= len(rows):
        raise OrbshError(f"there is no room for {slips} slips", f"give from 0 to {len(rows)}")
    chosen = random.choice(len(rows), slips, replace=False)
    sizes = random.integers(1, _MOST_CYCLES + 1, slips) * random.choice([-1, 1], slips)
    jumps[rows[chosen], columns[chosen], random.integers(len(BANDS), size=slips)] = sizes
    return np.cumsum(jumps, axis=0)


def _receiver(
    blank: GpsObservations,
    model: Model,
    offset: Sequence[float] | None,
    antenna: Antennas | None,
    *,
    any_satellite: bool,
) -> Receiver:
    receiver = receiver_of(blank, model, offset=offset, antenna=antenna, any_satellite=any_satellite)
    return receiver if receiver.has_offset else replace(receiver, offset=_USUAL_HEIGHT * receiver.axes[2])


def _tags(orbit: Orbit, every: float) -> Array:
    """The epochs that the receiver's clock reads: whole multiples of the step in GPS time."""
    stride = max(round(every * 1e9), 1)
    first = -((GPS_MIDNIGHT - orbit.start) // stride) * stride + GPS_MIDNIGHT
    limits.check_epochs((orbit.end - first) / stride * _CHANNELS, "the observations")
    return time.grid(first, orbit.end, every)


def _blank(orbit: Orbit, tags: Array, seed: int) -> GpsObservations:
    """The record before any satellite is tracked."""
    none = np.zeros((len(tags), 0, len(BANDS)))
    return GpsObservations(
        epochs=tags,
        values=count_tracked(none, none),
        transmitters=(),
        phases=none,
        codes=none,
        locks=none[:, :, 0],
        satellite=orbit.satellite,
        **orbit.lineage(f"GPS observations simulated, seed {seed}", simulated=True),
    )


def simulate_gps(
    orbit: Orbit,
    model: Model | None = None,
    *,
    gnss: GnssProducts | Constellation | None = None,
    sigma: float = USUAL_NOISE,
    every: float = 30.0,
    elevation: float = 0.0,
    clock: float = 0.0,
    slips: int = 0,
    antenna_offset: Sequence[float] | None = None,
    antenna: Antennas | None = None,
    seed: int = 1,
    any_satellite: bool = False,
) -> SimulatedGps:
    """Phases and codes on two bands, from these products or else from a nominal constellation.

    `sigma` is the noise of the ionosphere-free phase; the code has 100 times as much. The receiver's clock is `clock`
    seconds ahead. `slips` is the number of cycle slips, each on one band and without a flag.
    """
    if sigma < 0 or not every > 0 or abs(clock) > _LARGEST_CLOCK:
        raise OrbshError(
            "the noise is negative, the step is not positive, or the clock is off by more than 0.1 s",
            "give values inside those limits",
        )
    model = model or Model()
    random = noise.generator(seed)
    products = GnssProducts.of(gnss) if gnss else nominal_constellation(orbit.start, orbit.end, seed)
    tags = _tags(orbit, every)
    ahead = time.nanoseconds(clock + random.normal(0, _CLOCK_JITTER, len(tags)))
    states, covered = interpolation.sample(orbit, tags - ahead)
    if not covered.any():
        raise OrbshError(f"the orbit ({orbit.span}) is too short or too sparse to observe", "give a longer one")
    tags, ahead = tags[covered], ahead[covered]
    received = tags - ahead
    blank = _blank(orbit, tags, seed)
    receiver = _receiver(blank, model, antenna_offset, antenna, any_satellite=any_satellite)
    with model.in_use():
        fixed = frames.convert(received, states[covered], orbit.frame, "itrf")
        position = fixed[:, :3]
        velocity = fixed[:, 3:] + np.cross([0, 0, EARTH_SPIN], position)
        body = receiver.body_axes(received, position, velocity)
    lines_of_sight = _in_view(products, received, position, receiver.axes[2] @ body, elevation)
    own = np.isin(received, lines_of_sight.epochs)
    found = modelling.modelled(
        lines_of_sight, ReceiverStates(position[own], velocity[own], np.zeros(own.sum())), receiver, body[own]
    )

    # The observed values are still zero here, so `found.phase` and `found.code` are minus the model's corrections.
    distance = norm(position[own][lines_of_sight.epoch] - found.source) + C * 1e-9 * ahead[own][lines_of_sight.epoch]
    delay = _ionosphere(lines_of_sight, position[own], found.zenith)[:, None] * IONOSPHERE
    errors = random.normal(0, sigma / norm(IONOSPHERE_FREE), (2, len(lines_of_sight), len(BANDS)))
    cells = (lines_of_sight.epoch, lines_of_sight.satellite)
    seen = np.zeros((len(lines_of_sight.epochs), len(lines_of_sight.names)), bool)
    seen[cells] = True
    phases = _cycles(seen, slips, random) * [band.wavelength for band in BANDS] * seen[:, :, None]
    phases[cells] += (distance - found.phase)[:, None] - delay + errors[0]
    codes = np.zeros_like(phases)
    codes[cells] = (distance - found.code)[:, None] + delay + _CODE_TO_PHASE * errors[1]
    north, _, up = receiver.axes.tolist()
    observations = replace(
        blank,
        epochs=tags[own],
        values=count_tracked(phases, codes),
        transmitters=lines_of_sight.names,
        phases=phases,
        codes=codes,
        locks=count_locks(np.diff(seen, axis=0, prepend=False) & seen),
        mounting=Mounting(
            reference_point=tuple(receiver.offset.tolist()), boresight=tuple(up), zero_direction=tuple(north)
        ),
    )
    return SimulatedGps(observations=observations, gnss=products)
