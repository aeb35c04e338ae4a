"""Simulated errors of positions, as a first-order Gauss-Markov process (Reubelt et al. 2003).

Each error is e[k] = c e[k - 1] + sigma sqrt(1 - c^2) w[k], where w is white noise of unit variance and c is the
correlation over the time between the two samples. The same seed always gives the same errors.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array
from orbsh.records.orbit import Orbit

CORRELATION_STEP = 10.0  # s: Reubelt et al. quote their correlation of 0.99 over this time


def generator(seed: int) -> np.random.Generator:
    if seed < 0:
        raise OrbshError(f"the seed {seed} is negative", "give 0 or more")
    return np.random.default_rng(seed)


@dataclass(frozen=True)
class GaussMarkov:
    """Errors of standard deviation `sigma`, correlated by `correlation` over 10 s. Zero makes them white."""

    sigma: float
    correlation: float = 0.0

    def __post_init__(self) -> None:
        if self.sigma < 0 or not 0 <= self.correlation < 1:
            raise OrbshError(
                f"no noise has size {self.sigma:g} and correlation {self.correlation:g}",
                "give a size of 0 or more, and a correlation from 0 up to but not 1",
            )

    def correlations(self, lags: Array) -> Array:
        return self.correlation ** (np.abs(lags) / CORRELATION_STEP)

    def draw(self, seconds: Array, columns: int, seed: int) -> Array:
        """Stationary from the first sample, at any spacing."""
        memory = np.r_[0, self.correlations(np.diff(seconds))][:, None]
        errors = self.sigma * np.sqrt(1 - memory**2) * generator(seed).standard_normal((len(seconds), columns))
        lag = 1
        while lag < len(errors):  # e[k] += memory[k] e[k - 1], by doubling the lag
            errors[lag:] += memory[lag:] * errors[:-lag]
            memory[lag:] = memory[lag:] * memory[:-lag]
            lag *= 2
        return errors


def noisy_orbit(orbit: Orbit, noise: GaussMarkov, seed: int) -> Orbit:
    """Noise on each coordinate of the positions. The velocities are left as they were."""
    values = np.c_[orbit.position + noise.draw(orbit.seconds, 3, seed), orbit.velocity]
    step = f"noise of {noise.sigma:g} m, correlation {noise.correlation:g} over 10 s, seed {seed}"
    return orbit.after(step, values=values, simulated=True, arcs=())


def simulate_orbit(orbit: Orbit, noise: float, *, correlation: float = 0.0, seed: int = 1) -> Orbit:
    """Add noise of this standard deviation to each coordinate of the positions. `correlation` is that over 10 s."""
    return noisy_orbit(orbit, GaussMarkov(noise, correlation), seed)
