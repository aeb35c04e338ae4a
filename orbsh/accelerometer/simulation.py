"""Simulated accelerometer readings along an orbit, for testing the cleaning and the calibration.

The model's non-gravitational accelerations are rotated into a body frame with x forward and z to nadir. The calibration
true = scale * raw + bias (Deleflie et al. 2003, equation 2) is inverted to give the raw readings. White noise, spikes
and gaps are then added from a seeded generator.
"""

from collections.abc import Sequence

import numpy as np

from orbsh import progress
from orbsh.dynamics import force_balance
from orbsh.dynamics.propagator import perigee_height
from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.forces import attitude
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, chunks, rotate
from orbsh.records import satellite_choice
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.screening import sampling
from orbsh.signal.noise import generator

Triples = Sequence[float] | Sequence[Sequence[float]]

_USUAL_NOISE = 3e-9  # m/s2: that of CHAMP's along-track axis
_MOST_SPIKES = 0.2
_MOST_GAPS = 10_000
_SPIKES = (100, 1000)  # the range of a spike's size, in multiples of the noise or of _USUAL_NOISE if that is larger
_GAPS = (60.0, 1800.0)  # s: the range of a gap's length


def _by_area(triples: Triples, count: int) -> Array:
    try:
        return np.broadcast_to(np.array(triples, float), (count, 3))
    except ValueError:
        raise OrbshError(
            f"scales and biases need one X,Y,Z or one for each of the {count} areas",
            "separate the areas' triples with a colon",
        ) from None


def _surface_forces(path: Orbit, model: Model) -> Array:
    """Return the modelled non-gravitational acceleration at each epoch, in the body frame."""
    forces = list(model.surface(perigee_height(path.values[0])).values())
    true = np.empty((len(path), 3))
    for part in progress.steps(chunks(len(path), 20_000), "simulating"):
        track = force_balance.track_of(path, part)
        true[part] = rotate(
            attitude.body_axes(satellite_choice.GENERIC, track)[:, 0], force_balance.total(forces, track)
        )
    return true


def simulate_accelerometer(
    orbit: Orbit,
    model: Model,
    areas: Areas | None = None,
    *,
    every: float = 10.0,
    scale: Triples = (1, 1, 1),
    bias: Triples = (0, 0, 0),
    noise: float = _USUAL_NOISE,
    spikes: float = 0.0,
    gaps: int = 0,
    seed: int = 1,
) -> Accelerations:
    """Simulate the raw readings of the model's non-gravitational forces, with x forward and z to nadir.

    The readings obey true = scale * raw + bias. `scale` and `bias` are each one triple, or one triple for each area.
    `spikes` is the fraction of the rows that get a spike, and `gaps` is the number of gaps.
    """
    scales, biases = (_by_area(triples, len(areas) if areas else 1) for triples in (scale, bias))
    if not scales.all():
        raise OrbshError("scales and biases need no scale of zero", "give the factor in true = scale * raw + bias")
    if noise < 0 or not 0 <= spikes <= _MOST_SPIKES or not 0 <= gaps <= _MOST_GAPS:
        raise OrbshError(
            "the noise, the share of spikes or the count of gaps is out of range",
            f"give 0 or more, up to {_MOST_SPIKES:.0%} and {_MOST_GAPS}",
        )
    random = generator(seed)
    epochs = time.grid(orbit.start, orbit.end, every)
    values, covered, _ = sampling.sample(orbit, epochs)
    path = Orbit(epochs=epochs[covered], values=values[covered], frame=orbit.frame).to_frame("gcrf")
    true = _surface_forces(path, model.for_satellite(orbit.satellite))

    area = areas.index(path.epochs) if areas else np.zeros(len(path), int)
    raw = (true - biases[area]) / scales[area]
    raw += random.normal(0, noise, raw.shape)
    hit = random.choice(len(raw), round(spikes * len(raw)), replace=False)
    signs = random.choice([-1, 1], (len(hit), 3))
    raw[hit] += signs * random.uniform(*_SPIKES, (len(hit), 3)) * max(noise, _USUAL_NOISE)
    kept = np.ones(len(raw), bool)
    for first, length in zip(random.integers(0, len(raw), gaps), random.uniform(*_GAPS, gaps)):
        kept[first : first + max(int(length / every), 1)] = False
    kept[[0, -1]] = True
    lineage = orbit.lineage(f"accelerometer simulated, seed {seed}", simulated=True)
    return Accelerations(epochs=path.epochs[kept], values=raw[kept], satellite=orbit.satellite, **lineage)
