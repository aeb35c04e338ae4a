"""What a force is: an acceleration at many points at once."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import erfa
import numpy as np

from orbsh.numerics.arrays import Array, rotate, unrotate
from orbsh.reference import bodies, frames
from orbsh.reference.constants import EARTH_SPIN


@dataclass(frozen=True, eq=False)
class Sky:
    """Everything that depends on time alone, computed once. `smooth` leaves out polar motion, which averages away."""

    epochs: Array
    smooth: bool = False
    _cache: dict[object, Any] = field(default_factory=dict)

    def cached(self, key: object, compute: Callable[[], Array]) -> Array:
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    @cached_property
    def of_date(self) -> frames.Orientation:
        return frames.true_of_date(self.epochs)

    @cached_property
    def sidereal_angle(self) -> Array:
        return frames.sidereal_angle(self.epochs)

    @cached_property
    def earth(self) -> frames.Orientation:
        if not self.smooth:
            return frames.terrestrial(self.epochs)
        return frames.Orientation(
            erfa.rz(self.sidereal_angle, self.of_date.matrix), EARTH_SPIN * self.of_date.matrix[:, 2]
        )

    def body(self, name: str) -> Array:
        return self.cached(name, lambda: bodies.position(name, self.epochs))


@dataclass(frozen=True, eq=False)
class Track:
    """GCRF states, shaped (epochs, points, 3): one point an epoch along an orbit, or a whole revolution at each.

    Each point stands for `step` seconds of flight; a force that jumps gives its mean over that time.
    """

    sky: Sky
    position: Array
    velocity: Array
    step: float

    @classmethod
    def along(cls, sky: Sky, states: Array, step: float = 0.0) -> "Track":
        return cls(sky, np.ascontiguousarray(states[:, None, :3]), np.ascontiguousarray(states[:, None, 3:]), step)

    @cached_property
    def _cache(self) -> dict[object, Any]:
        return {}

    def cached(self, compute: Callable[..., Array], *arguments: Hashable) -> Array:
        """`compute(*arguments, track)`, worked out once for all the forces that need it."""
        key = (compute, *arguments)
        if key not in self._cache:
            self._cache[key] = compute(*arguments, self)
        return self._cache[key]

    @cached_property
    def fixed(self) -> Array:
        """Earth-fixed positions."""
        return rotate(self.sky.earth.matrix[:, None], self.position)

    @cached_property
    def axes(self) -> Array:
        """Rows: radial, along, cross."""
        return frames.orbital_axes(self.position, self.velocity)

    def from_fixed(self, vectors: Array) -> Array:
        return unrotate(self.sky.earth.matrix[:, None], vectors)

    def towards(self, body: str) -> Array:
        return self.sky.body(body)[:, None] - self.position


class Force:
    """Subclass this and give `acceleration`; both propagators can then use it."""

    # How the averaged propagator must sample it: "slow" once a day, "rapid" every step, "measured" along the orbit.
    pace: ClassVar[str] = "slow"

    def acceleration(self, track: Track) -> Array:
        """GCRF accelerations in m/s2, shaped like `track.position`."""
        raise NotImplementedError

    def averaged(self) -> "Force | None":
        """The part that does not average away as the Earth turns, if there is one."""
        return self

    def height_gradient(self, track: Track) -> float:
        """The relative change for each metre of height, where that is large."""
        return 0.0
