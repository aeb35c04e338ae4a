"""The library's `helmert` function: the Helmert transformation between two orbits or two station networks.

It forms the differences as `orbits` and `networks` do, and returns only the transformation. The module `helmert` has
the model, which is that of the IERS Conventions (2010, chapter 4).
"""

from typing import overload

from orbsh.comparison.helmert import NetworkHelmert, OrbitHelmert, orbit_helmert
from orbsh.comparison.networks import compare_networks
from orbsh.comparison.orbits import differences
from orbsh.errors import OrbshError
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.reference.time import EpochLike


@overload
def helmert(a: Orbit | Constellation, b: Orbit | Constellation, *, force: bool = False) -> OrbitHelmert: ...
@overload
def helmert(a: Stations, b: Stations, *, epoch: EpochLike | None = None) -> NetworkHelmert: ...
def helmert(
    a: Orbit | Constellation | Stations,
    b: Orbit | Constellation | Stations,
    *,
    force: bool = False,
    epoch: EpochLike | None = None,
) -> OrbitHelmert | NetworkHelmert:
    """Seven parameters from B to A, and for orbits a time bias."""
    if isinstance(a, Orbit | Constellation) and isinstance(b, Orbit | Constellation):
        return orbit_helmert(list(differences(a, b, force=force).values()))
    if not (isinstance(a, Stations) and isinstance(b, Stations)):
        raise OrbshError("a Helmert transformation joins two orbits or two networks", "compare like with like")
    found = compare_networks(a, b, epoch)
    if found.helmert is None:
        raise OrbshError(f"{found.count} common stations cannot fix seven parameters", "it takes at least three")
    return found.helmert
