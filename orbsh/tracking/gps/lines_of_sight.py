"""Pairs GPS observations with the precise products, to give one line of sight for each satellite at each epoch.

A line of sight holds the ionosphere-free phase and code, the number of its pass, and the transmitter's position,
attitude and clock. Observations that lack an orbit, a clock or an antenna are left out, and the user is told. The rest
of the GPS processing works on these rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.numerics.arrays import Array
from orbsh.records.antennas import Antenna
from orbsh.records.gnss import GnssProducts
from orbsh.records.gps import BANDS, GpsObservations
from orbsh.reference import time
from orbsh.tracking.gps import transmitters, yaw
from orbsh.tracking.gps.combinations import IONOSPHERE_FREE, Passes
from orbsh.tracking.gps.transmitters import Transmitter, files

FEWEST = 5  # satellites at an epoch: four for position and clock, and one to check them
_GPS_MINUS_TAI = -19 * time.SECOND
_USUAL_END = 900.0  # s: daily orbit files end this long before the day does, which needs no warning
_SHORTEST_SPAN = 90.0  # s: three epochs of the usual grid, wherever it begins
_NOTABLE_SHARE = 0.1  # a warning is given if this fraction lacks products; one or two unhealthy satellites are usual


@dataclass(frozen=True, eq=False)
class LinesOfSight:
    """Rows are in the order of their epochs. Phase and code are ionosphere-free, in metres."""

    epochs: Array  # the receiver's clock readings, each once
    names: tuple[str, ...]
    antennas: Sequence[Antenna]
    epoch: Array  # for each row, its index in `epochs`
    satellite: Array  # for each row, its index in `names`
    passes: Array
    phase: Array
    code: Array
    transmitter: Transmitter

    def __len__(self) -> int:
        return len(self.epoch)

    @property
    def satellite_names(self) -> Array:
        """For each row, the name of its satellite."""
        return np.array(self.names)[self.satellite]

    def take(self, rows: Array | slice) -> Self:
        """Some rows, and only the epochs that they have."""
        kept, epoch = np.unique(self.epoch[rows], return_inverse=True)
        return replace(
            self,
            epochs=self.epochs[kept],
            epoch=epoch,
            satellite=self.satellite[rows],
            passes=self.passes[rows],
            phase=self.phase[rows],
            code=self.code[rows],
            transmitter=Transmitter(*(part[rows] for part in self.transmitter)),
        )

    def count(self, rows: Array) -> Array:
        """How many of these rows each epoch has."""
        return np.bincount(self.epoch[rows], minlength=len(self.epochs))


def on_grid(observations: GpsObservations, every: float) -> Array:
    """A mask of the epochs that are nearest to the multiples of `every` seconds in GPS time."""
    stride = max(round(every * 1e9), 1)
    nodes, offsets = np.divmod(observations.epochs + _GPS_MINUS_TAI + stride // 2, stride)
    distances = np.abs(offsets - stride // 2)
    order = np.lexsort((distances, nodes))
    nearest = order[np.diff(nodes[order], prepend=nodes.min() - 1) > 0]
    chosen = np.zeros(len(observations), bool)
    chosen[nearest] = distances[nearest] <= max(observations.step, 1.0) * 1e9 / 2
    return chosen


def check_inputs(observations: GpsObservations, products: GnssProducts) -> None:
    """Refuse observations and products that cannot give any position."""
    for k, band in enumerate(BANDS):
        if not observations.phases[:, :, k].any() or not observations.codes[:, :, k].any():
            raise OrbshError(
                f"{files(observations)} lacks the phase or the code on {band.name}",
                "an orbit needs both frequencies, to remove the ionosphere",
            )
    if observations.seconds[-1] < _SHORTEST_SPAN:
        raise OrbshError(
            f"{files(observations)} spans only {observations.seconds[-1]:g} s",
            f"give {_SHORTEST_SPAN:g} s or more, since velocities and slips are found between epochs",
        )
    most = int(observations.complete.sum(axis=1).max())
    if most < FEWEST:
        raise OrbshError(
            f"{files(observations)} never has more than {most} satellites on both frequencies",
            f"an epoch needs {FEWEST}",
        )
    if not products.orbits.orbits.keys() & set(observations.transmitters):
        raise OrbshError(
            f"{files(products.orbits)} holds no orbit of a GPS satellite", "give the GPS orbits of that day"
        )
    if not products.clocks.clocks.keys() & set(observations.transmitters):
        raise OrbshError(f"{files(products.clocks)} holds no clock of a GPS satellite", "load a clock file with it")
    for part in (products.orbits, products.clocks):
        if part.end <= observations.start or part.start >= observations.end:
            raise OrbshError(
                f"{files(part)} covers {time.span_text(part.start, part.end)}, "
                f"but {files(observations)} is of {observations.span}",
                "load the products of the same day",
            )


def _warn_of_uncovered(observations: GpsObservations, products: GnssProducts, uncovered: Array) -> None:
    """`uncovered` are the epochs at which no satellite has an orbit and a clock."""
    if not len(uncovered) or np.ptp(uncovered) * 1e-9 <= _USUAL_END:
        return
    short = [
        part for part in (products.orbits, products.clocks) if ((uncovered < part.start) | (uncovered > part.end)).any()
    ]
    culprit = min(short, key=lambda part: part.end - part.start) if short else products
    warn(
        f"{files(culprit)} does not cover {len(uncovered)} epochs of {files(observations)}, within "
        f"{time.span_text(uncovered[0], uncovered[-1])}; they are left out"
    )


@dataclass(frozen=True)
class Paired:
    lines_of_sight: LinesOfSight
    uncovered: Array  # the epochs that the products do not cover
    without_products: tuple[str, ...]  # satellites that lack an orbit or a clock at some other epoch
    without_antenna: tuple[str, ...]


def pair(observations: GpsObservations, passes: Passes, products: GnssProducts, chosen: Array) -> Paired:
    """Make the lines of sight of the `chosen` epochs, wherever the products cover them.

    A pass is divided at each break in its satellite's products.
    """
    epochs = observations.epochs[chosen]
    numbers = passes.numbers[chosen]
    sun = yaw.sun_directions(epochs)
    covered = np.zeros(numbers.shape, bool)
    usable = np.zeros(numbers.shape, bool)
    breaks_passed = np.zeros(numbers.shape, int)
    parts = []
    for column, name in enumerate(observations.transmitters):
        rows = np.flatnonzero(numbers[:, column] >= 0)
        lookup = transmitters.look_up(products, name, epochs[rows], sun[rows])
        if lookup:
            covered[rows, column] = lookup.covered
            usable[rows, column] = lookup.usable
            breaks_passed[rows, column] = np.searchsorted(lookup.breaks, epochs[rows], "right")
            parts.append(lookup.found)

    names = np.array(observations.transmitters)
    observed = numbers >= 0
    uncovered = np.asarray(observed.any(axis=1) & ~covered.any(axis=1))
    lacking = observed & ~covered & ~uncovered[:, None]
    without_products = tuple(names[lacking.any(axis=0)].tolist())
    without_antenna = tuple(names[(covered & ~usable).any(axis=0)].tolist())
    if not covered.any():
        raise OrbshError(
            f"{files(products)} cover no epoch of {files(observations)} ({observations.span})",
            "load the products of the same day, whole",
        )
    if without_antenna and products.antennas:
        cause = f"{files(products.antennas)} has no antenna valid at that date for {some(without_antenna)}"
        if not usable.any():
            raise OrbshError(cause, "use the ANTEX file that the products name")
        warn(f"{cause}; their observations are left out")
    _warn_of_uncovered(observations, products, epochs[uncovered])
    if lacking.sum() > _NOTABLE_SHARE * observed.sum():
        warn(
            f"{files(products)} lack the orbit or the clock of {some(without_products)}, "
            f"so {lacking.sum() / observed.sum():.0%} of the observations are left out"
        )

    columns, rows = np.nonzero(usable.T)
    divided = numbers * (breaks_passed.max() + 1) + breaks_passed
    by_satellite = LinesOfSight(
        epochs=epochs,
        names=observations.transmitters,
        antennas=transmitters.antenna_entries(products),
        epoch=rows,
        satellite=columns,
        passes=np.unique(divided[rows, columns], return_inverse=True)[1],
        phase=observations.phases[chosen][rows, columns] @ IONOSPHERE_FREE,
        code=observations.codes[chosen][rows, columns] @ IONOSPHERE_FREE,
        transmitter=Transmitter(*map(np.concatenate, zip(*parts))),
    )
    in_time = by_satellite.take(np.argsort(rows, kind="stable"))
    return Paired(in_time, epochs[uncovered], without_products, without_antenna)
