"""The options of a gravity recovery: its method, reference field, differentiation, screening and weighting."""

from dataclasses import dataclass

from orbsh.errors import OrbshError, unknown
from orbsh.signal.noise import GaussMarkov

_CHOICES = {
    "method": ("acceleration", "energy"),
    "differentiation": ("auto", "plain", "dynamic"),
    "weights": ("auto", "equal"),
}


@dataclass(frozen=True)
class Recipe:
    """How to turn an orbit into observations."""

    method: str = "acceleration"
    prior: bool = True  # subtract the model's field, and with it the degrees that are not solved
    points: int = 9  # positions in the differentiation formula
    separate: bool = False  # use differentiation windows (masks) that share no position
    screen: float = 8.0  # robust sigmas; 0 keeps everything
    noise: GaussMarkov | None = None  # of the positions, to weight the accelerations by
    surface: bool = True  # subtract modelled surface forces, where there is no accelerometer
    biases: bool = False  # eliminate a constant acceleration on each axis in each block
    arc: float = 6 * 3600.0  # s: the longest block; by energy, each has its own constant and drift
    differentiation: str = "auto"  # plain, or about a dynamic reference; auto takes that where it helps
    weights: str = "auto"  # by the orbit's covariances, if it has any and no noise is given

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown(name, getattr(self, name), choices)
        if self.method == "energy" and self.differentiation == "dynamic":
            raise OrbshError("--differentiation belongs to the acceleration method", "leave it out")
        if self.method == "energy" and (self.noise or self.separate):
            raise OrbshError("--noise and --masks belong to the acceleration method", "leave them out")
        if self.screen < 0 or (self.noise and not self.noise.sigma):
            raise OrbshError("the screening limit or the noise is not positive", "give positive values")

    @property
    def by_acceleration(self) -> bool:
        return self.method == "acceleration"

    @property
    def stride(self) -> int:
        """Epochs from one observation to the next."""
        return self.points if self.separate else 1
