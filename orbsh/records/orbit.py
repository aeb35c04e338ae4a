"""The records of orbits: `Orbit` for one satellite, and `Constellation` for several.

An orbit is a table of positions and velocities in one reference frame. It also carries what SP3 and OEM files give
beside them: covariances, clock offsets, flags, and the boundaries between arcs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from orbsh.errors import unknown, warn
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, dot, norm, slices
from orbsh.records import choosing, names
from orbsh.records.base import AtEpochs, Record, Sampled, columns
from orbsh.reference import elements, frames, time
from orbsh.reference.constants import EARTH_SPIN, GM

# What an orbit may hold for each epoch beside its state, and what stands where that is not known.
ROW_EXTRAS = {"covariance": 0.0, "clocks": np.nan, "clock_flags": np.uint8(0), "predicted": False}
CLOCK_JUMPED, CLOCK_PREDICTED = 1, 2
_PERIOD_SAMPLES = 997  # a prime, so that the samples do not keep step with the revolution
_FEWEST_FOR_VELOCITY = 6  # positions in a run, below which the polynomial's derivative is poor


class Boundary(NamedTuple):
    """The boundary between two arcs. `jump` is None when a gap separates them."""

    epoch: int
    overlap: float
    jump: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Orbit(Sampled):
    """Position and velocity in one frame. A zero velocity means that it is unknown.

    The fields in `ROW_EXTRAS` have one row an epoch, so a copy with another number of epochs has none.
    """

    kind = "orbit"
    layout = columns("x y z", "m") + columns("vx vy vz", "m/s")
    frame: str
    derived_velocity: bool = False
    duplicates: int = 0
    arcs: tuple["Orbit", ...] = ()  # as they were read, when several were joined
    boundaries: tuple[Boundary, ...] = ()
    covariance: Array | None = None  # of position, (epochs, 3, 3) in m2 along this frame's axes; zero where unknown
    clocks: Array | None = None  # the satellite clock's offset in s; NaN where unknown
    clock_flags: Array | None = None  # the sum of CLOCK_JUMPED (since the epoch before) and CLOCK_PREDICTED
    predicted: Array | None = None  # True where the producer predicted the state
    flagged_burns: tuple[int, ...] = ()  # the first epoch after each known manoeuvre, or after each of its ends
    realisation: str = ""  # the producer's name for the Earth-fixed frame, such as ITRF93 or IGS14
    designator: str = ""  # the international one, such as 2016-002A

    def __post_init__(self) -> None:
        for name in ROW_EXTRAS:
            extra = getattr(self, name)
            if extra is not None and len(extra) != len(self.epochs):
                object.__setattr__(self, name, None)
        super().__post_init__()

    def _extras(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ROW_EXTRAS if getattr(self, name) is not None}

    @property
    def position(self) -> Array:
        return self.values[:, :3]

    @property
    def velocity(self) -> Array:
        return self.values[:, 3:]

    @property
    def has_velocity(self) -> Array:
        return np.asarray(self.velocity.any(axis=1))

    @property
    def inertial_velocity(self) -> Array:
        """Along this frame's axes. It needs no Earth-orientation table and is good to 1 mm/s."""
        spin = np.array([0, 0, EARTH_SPIN if self.frame == "itrf" else 0.0])
        return self.velocity + np.cross(spin, self.position)

    @cached_property
    def period(self) -> float:
        """The mean Keplerian period in seconds."""
        part = self.take(slice(None, None, max(len(self) // _PERIOD_SAMPLES, 1)))
        inverse_a = 2 / norm(part.position) - dot(part.inertial_velocity, part.inertial_velocity) / GM
        if np.median(inverse_a) <= 0:
            raise elements.Unbound(
                "the states are not on a bound orbit around the Earth", "check their units and frame"
            )
        return elements.period(1 / float(np.median(inverse_a)))

    def runs(self) -> list[slice]:
        """The stretches without a gap or a change of arc."""
        arc_starts = np.searchsorted(self.epochs, [boundary.epoch for boundary in self.boundaries])
        return slices(np.r_[self.gaps, arc_starts], len(self))

    def take(self, rows: Array | slice) -> Self:
        extras = {name: extra[rows] for name, extra in self._extras().items()}
        part = replace(self, epochs=self.epochs[rows], values=self.values[rows], **extras)
        if not len(part) or not (self.boundaries or self.arcs or self.flagged_burns):
            return part
        return replace(
            part,
            boundaries=tuple(b for b in self.boundaries if part.start < b.epoch <= part.end),
            flagged_burns=tuple(epoch for epoch in self.flagged_burns if part.start < epoch <= part.end),
            arcs=tuple(arc for arc in self.arcs if arc.end >= part.start and arc.start <= part.end),
        )

    def to_frame(self, frame: str) -> "Orbit":
        frame = frames.frame_name(frame)
        if frame == self.frame:
            return self
        values = frames.convert(self.epochs, self.values, self.frame, frame)
        values[~self.has_velocity, 3:] = 0
        covariance = self.covariance
        if covariance is not None:
            covariance = frames.convert_covariance(self.epochs, covariance, self.frame, frame)
        return self.after(f"{self.frame} to {frame}", values=values, frame=frame, covariance=covariance, realisation="")

    def places(self) -> Array:
        """Longitude, latitude, and 1 where the satellite heads north."""
        fixed = self.to_frame("itrf")
        longitude, latitude, _ = frames.geodetic(fixed.position)
        return np.c_[longitude, latitude, fixed.velocity[:, 2] > 0]

    def with_derived_velocity(self) -> "Orbit":
        """Velocities from the polynomial through ten positions, never across a gap."""
        values = np.c_[self.position, np.zeros((len(self), 3))]
        rough = 0
        for run in self.runs():
            epochs = self.epochs[run]
            values[run, 3:] = lagrange.interpolate(epochs, self.position[run], epochs)[1]
            if len(epochs) < _FEWEST_FOR_VELOCITY:
                rough += len(epochs)
        if rough:
            warn(f"{self.satellite or 'the orbit'}: {rough} epochs have too few neighbours for a good derived velocity")
        return replace(self, values=values, derived_velocity=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class Constellation(AtEpochs, Record):
    """The orbits of several satellites from the same files."""

    kind = "orbit"
    orbits: Mapping[str, Orbit]

    @cached_property
    def epochs(self) -> Array:
        return np.unique(np.concatenate([orbit.epochs for orbit in self.orbits.values()]))

    def pick(self, satellite: str) -> Orbit:
        for name, orbit in self.orbits.items():
            if names.canonical(name) == names.canonical(satellite):
                return replace(orbit, sources=self.sources, simulated=self.simulated)
        raise unknown("satellite", satellite, self.orbits)

    def only(self, satellites: str) -> "Orbit | Constellation":
        """Select satellites by a list (G05,E11), a system (E) or a pattern (G0*). A single match gives an `Orbit`."""
        kept = choosing.chosen(satellites, self.orbits)
        if len(kept) == 1:
            return self.pick(kept[0])
        return replace(self, orbits={name: self.orbits[name] for name in kept})

    def to_frame(self, frame: str) -> "Constellation":
        return replace(self, orbits={name: orbit.to_frame(frame) for name, orbit in self.orbits.items()})

    def select(
        self, start: time.EpochLike | None = None, end: time.EpochLike | None = None, every: float | None = None
    ) -> "Constellation":
        start, end = time.as_epoch(start), time.as_epoch(end)
        chosen = Sampled(epochs=self.epochs, values=np.zeros((len(self), 0))).select(start, end, every).epochs
        parts = {name: orbit.take(np.isin(orbit.epochs, chosen)) for name, orbit in self.orbits.items()}
        return self.after("select", orbits={name: orbit for name, orbit in parts.items() if len(orbit)})


def members(record: Orbit | Constellation) -> Mapping[str, Orbit]:
    return record.orbits if isinstance(record, Constellation) else {record.satellite: record}
