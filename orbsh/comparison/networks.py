"""The difference of two station networks, in east, north and up components.

The stations are matched by their codes, and each network's coordinates are moved to a common epoch with its own
velocities. The differences are reported as they are. With three stations or more, a Helmert transformation is fitted as
well (see `helmert`), which is how Nouel et al. (1994) compare station solutions.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from orbsh.comparison.helmert import FEWEST_POSITIONS, NetworkHelmert, network_helmert
from orbsh.errors import OrbshError, some
from orbsh.numerics.arrays import Array, norm, rotate
from orbsh.records.stations import Stations
from orbsh.records.statistics import ByCompass, Moments, by_compass
from orbsh.reference import frames
from orbsh.reference.time import Epoch, EpochLike, as_epoch
from orbsh.results import INTERNAL, OPTIONAL, Outcome, Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class NetworkComparison(Outcome):
    count: int
    epoch: Epoch
    stations: Mapping[str, ByCompass[Quantity]]
    east: Moments
    north: Moments
    up: Moments
    helmert: NetworkHelmert | None = field(metadata=OPTIONAL)  # with three stations or more
    largest_first: tuple[str, ...] = field(metadata=INTERNAL)
    longitude: Array = field(metadata=INTERNAL)
    latitude: Array = field(metadata=INTERNAL)
    local: Array = field(metadata=INTERNAL)


def _common_monuments(a: Stations, b: Stations, epoch: int) -> dict[str, tuple[Array, Array]]:
    """Return both positions at `epoch` of each station that has coordinates in both networks."""
    common = {}
    for code in sorted(set(a.codes) & set(b.codes)):
        try:
            common[code] = a.monument(code, epoch), b.monument(code, epoch)
        except OrbshError:  # placeholder coordinates
            continue
    if not common:
        raise OrbshError(
            f"the networks share no station: the first has {some(a.codes) or 'none'}, the second "
            f"{some(b.codes) or 'none'}",
            "load station files that hold coordinates",
        )
    return common


def compare_networks(a: Stations, b: Stations, epoch: EpochLike | None = None) -> NetworkComparison:
    """Return A's monument positions minus B's, at `epoch` or else at the epoch of A's latest solution."""
    epoch = as_epoch(epoch)
    if epoch is None:
        epoch = max((solution.epoch for solution in a.solutions), default=0)
    common = _common_monuments(a, b, epoch)
    codes = list(common)
    position = np.array([second for _, second in common.values()])
    change = np.array([first - second for first, second in common.values()])
    local = rotate(frames.local_axes(position), change)
    longitude, latitude, _ = frames.geodetic(position)
    return NetworkComparison(
        count=len(codes),
        epoch=Epoch(epoch),
        stations={code: by_compass(row, "m") for code, row in zip(codes, local)},
        east=Moments.of(local[:, 0], "m"),
        north=Moments.of(local[:, 1], "m"),
        up=Moments.of(local[:, 2], "m"),
        helmert=network_helmert(position, change) if len(codes) >= FEWEST_POSITIONS else None,
        largest_first=tuple(codes[k] for k in np.argsort(-norm(local), kind="stable")),
        longitude=longitude,
        latitude=latitude,
        local=local,
    )
