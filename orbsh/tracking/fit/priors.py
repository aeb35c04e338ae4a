"""How far each force of an orbit fit may stray from its model. docs/precise-orbits.md has the table and its source."""

import math
from dataclasses import dataclass

from orbsh.dynamics.terms import Prior
from orbsh.estimation.keys import Key
from orbsh.forces.drag import HIGHEST_PERIGEE
from orbsh.records.satellite import Satellite

LOW = 700e3  # m of perigee height, below which drag rules
STOCHASTIC = 1e-8  # m/s2: what the models leave in six minutes of a low orbit
FIELD = 1e-10  # of a coefficient: about what the low degrees have moved since 2004
FLATTENING = 5e-10  # of C20, which the melting ice has moved most


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Accelerations are in m/s2. Each is an arc-wide part (`shared`) plus a departure for each area (`own`)."""

    below: float  # m of perigee height
    radiation: Prior
    along: Prior
    hill_along: Prior
    hill_cross: Prior


# A sphere's surface forces are known far better than those of a box with wings. Were its along-track Hill terms as
# loose, they could absorb all of sunlight.
_SPHERES = (
    Priors(
        below=HIGHEST_PERIGEE,
        radiation=Prior(0.05, trusted=True),
        along=Prior(3e-10, shared=1e-9),
        hill_along=Prior(1e-9, shared=2e-9),
        hill_cross=Prior(2e-9, shared=5e-9),
    ),
    Priors(
        below=math.inf,
        radiation=Prior(0.02, trusted=True),
        along=Prior(3e-12, shared=1e-11),
        hill_along=Prior(3e-11, shared=3e-10),
        hill_cross=Prior(5e-11, shared=1e-9),
    ),
)
_OTHERS = (
    Priors(
        below=LOW,
        radiation=Prior(0.3),
        along=Prior(3e-8, shared=3e-8),
        hill_along=Prior(3e-8, shared=3e-8),
        hill_cross=Prior(3e-8, shared=3e-8),
    ),
    Priors(
        below=HIGHEST_PERIGEE,
        radiation=Prior(0.3),
        along=Prior(2e-9, shared=3e-9),
        hill_along=Prior(3e-9, shared=5e-9),
        hill_cross=Prior(3e-9, shared=5e-9),
    ),
    Priors(
        below=math.inf,
        radiation=Prior(1.0),
        along=Prior(1e-9, shared=2e-9),
        hill_along=Prior(3e-9, shared=1e-8),
        hill_cross=Prior(3e-9, shared=1e-8),
    ),
)
_DRAG = Prior(0.5, shared=1.0)
_ECOM_D0 = Prior(3e-9, shared=1e-7)  # all of sunlight: a satellite's own mass and area are seldom known
_ECOM = Prior(1e-9, shared=1e-8)


def priors_for(craft: Satellite, perigee_height: float) -> dict[Key, float | Prior]:
    """The first key that covers a parameter gives its prior."""
    row = next(row for row in (_SPHERES if craft.passive_sphere else _OTHERS) if perigee_height < row.below)
    return {
        Key("radiation"): row.radiation,
        Key("drag"): _DRAG,
        Key("along"): row.along,
        Key("hill", "along_cos"): row.hill_along,
        Key("hill", "along_sin"): row.hill_along,
        Key("hill"): row.hill_cross,
        Key("cross"): row.hill_cross,
        Key("radial"): row.hill_cross,
        Key("ecom", "D0"): _ECOM_D0,
        Key("ecom"): _ECOM,
    }
