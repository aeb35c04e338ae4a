"""Simulated accelerometer readings."""

from collections.abc import Sequence

import numpy as np

from orbsh import progress
from orbsh.dynamics import balance
from orbsh.dynamics.propagator import perigee_height
from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.forces import attitude, satellites
from orbsh.forces.model import Model
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.reference.arrays import chunks, rotate
from orbsh.signal import interpolation, noise

_SPIKES = (100, 1000)  # times the noise, or times 3e-9 m/s2 if that is more
_GAPS = (60.0, 1800.0)  # s


def simulate_accelerations(
    orbit: Orbit,
    model: Model,
    areas: Areas | None = None,
    *,
    every: float = 10.0,
    scale: Sequence[Sequence[float]] = ((1, 1, 1),),
    bias: Sequence[Sequence[float]] = ((0, 0, 0),),
    sigma: float = 3e-9,
    spikes: float = 0.0,
    gaps: int = 0,
    seed: int = 1,
) -> Accelerations:
    """The model's surface forces as read with x forward and z to nadir.

    Scales and biases: one triple, or one an area.
    """
    count = len(areas or [0])
    if any(len(given) not in (1, count) for given in (scale, bias)) or not np.all(scale):
        raise OrbshError(
            f"scales and biases need one X,Y,Z or one for each of the {count} areas, and no scale of zero",
            "separate the areas' triples with a colon",
        )
    if sigma < 0 or not 0 <= spikes <= 0.2 or not 0 <= gaps <= 10_000:
        raise OrbshError(
            "the noise, the share of spikes or the count of gaps is out of range", "give 0 or more, up to 20% and 10000"
        )
    random, epochs = noise.generator(seed), time.grid(orbit.start, orbit.end, every)
    states, covered = interpolation.sample(orbit, epochs)
    path = Orbit(epochs=epochs[covered], values=states[covered], frame=orbit.frame).to_frame("gcrf")
    forces = list(model.for_satellite(orbit.satellite).surface(perigee_height(path.values[0])).values())
    true = np.empty((len(path), 3))
    for part in progress.steps(chunks(len(path), 20_000), "simulating"):
        track = balance.track_of(path, part)
        true[part] = rotate(attitude.body_axes(satellites.GENERIC, track)[:, 0], balance.total(forces, track))
    area = areas.index(path.epochs) if areas else np.zeros(len(path), int)
    raw = (true - np.broadcast_to(bias, (count, 3))[area]) / np.broadcast_to(scale, (count, 3))[area]
    raw += random.normal(0, sigma, raw.shape)
    hit = random.choice(len(raw), round(spikes * len(raw)), replace=False)
    raw[hit] += random.choice([-1, 1], (len(hit), 3)) * random.uniform(*_SPIKES, (len(hit), 3)) * max(sigma, 3e-9)
    kept = np.ones(len(raw), bool)
    for first, length in zip(random.integers(0, len(raw), gaps), random.uniform(*_GAPS, gaps)):
        kept[first : first + max(int(length / every), 1)] = False
    kept[[0, -1]] = True
    lineage = orbit.lineage(f"accelerometer simulated, seed {seed}", simulated=True)
    return Accelerations(epochs=path.epochs[kept], values=raw[kept], satellite=orbit.satellite, **lineage)
