"""The choices that turn an orbit into observations of the field."""

from dataclasses import dataclass

from orbsh.errors import OrbshError, unknown
from orbsh.signal.noise import GaussMarkov

METHODS = ("acceleration", "energy")


@dataclass(frozen=True)
class Recipe:
    """How to turn an orbit into observations."""

    method: str = "acceleration"
    prior: bool = True  # subtract the model's field, and with it the degrees that are not solved
    points: int = 9
    separate: bool = False  # masks that share no position
    screen: float = 8.0  # robust sigmas; 0 keeps everything
    noise: GaussMarkov | None = None
    surface: bool = True  # subtract modelled surface forces, where there is no accelerometer
    biases: bool = False  # eliminate a constant acceleration on each axis in each block
    arc: float = 6 * 3600.0  # s: the longest block; by energy, each has its own constant and drift

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        if self.method == "energy" and (self.noise or self.separate):
            raise OrbshError("--noise and --masks belong to the acceleration method", "leave them out")
        if self.screen < 0 or (self.noise and not self.noise.sigma):
            raise OrbshError("the screening limit or the noise is not positive", "give positive values")

    @property
    def by_acceleration(self) -> bool:
        return self.method == "acceleration"

    @property
    def weighting(self) -> str:
        return f"Gauss-Markov {self.noise.sigma:g} m, {self.noise.correlation:g}" if self.noise else "equal"
