"""The interface of a force: its acceleration at many satellite states at once.

A `Track` holds the states. Its `Sky` holds what depends on time alone, such as the Earth's orientation and the
positions of the Sun and the Moon. Both cache what they compute, so that all forces share that work.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import erfa
import numpy as np

from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, rotate, unrotate
from orbsh.reference import bodies, frames
from orbsh.reference.constants import EARTH_SPIN


@dataclass(frozen=True, eq=False)
class Sky:
    """The Earth's orientation and the bodies' positions at some epochs, each computed once.

    `smooth` marks the epochs of the mean theory. The Earth's orientation then leaves out polar motion, whose effect on
    mean elements averages to zero.
    """

    epochs: Array
    smooth: bool = False
    _cache: dict[object, Any] = field(default_factory=dict)

    def cached(self, key: object, compute: Callable[[], Array]) -> Array:
        """The result of `compute`, which is called only the first time that this key is asked for."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def tidal_series(self, series: Callable[[Array], Array], spacing: int) -> Array:
        """A long series of tidal terms at the epochs, interpolated from its values `spacing` ns apart.

        The mean theory's epochs are a day apart, so it is quicker to sum the series at the epochs themselves.
        """
        return series(self.epochs) if self.smooth else lagrange.tabulated(series, spacing, self.epochs)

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
        """The geocentric position of the Sun, the Moon or a planet, in GCRF."""
        return self.cached(name, lambda: bodies.position(name, self.epochs))


@dataclass(frozen=True, eq=False)
class Track:
    """GCRF states, shaped (epochs, points, 3): one point an epoch along an orbit, or a whole revolution at each.

    Each point represents `step` seconds of the orbit. A discontinuous force, such as solar radiation pressure at the
    edge of the shadow, gives its mean over that time.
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
        """The radial, along-track and cross-track unit vectors in GCRF, as the rows of a matrix."""
        return frames.orbital_axes(self.position, self.velocity)

    def from_fixed(self, vectors: Array) -> Array:
        """Earth-fixed vectors, rotated to GCRF."""
        return unrotate(self.sky.earth.matrix[:, None], vectors)

    def towards(self, body: str) -> Array:
        """The vector from the satellite to a body, in GCRF."""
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
        """The force's relative change for each metre of height. It is large enough to matter only for drag."""
        return 0.0
