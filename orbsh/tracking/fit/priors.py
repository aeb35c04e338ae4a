"""The a-priori standard deviations of the force parameters of an orbit fit.

They depend on the perigee height, and on whether the satellite is a passive sphere. They constrain what a short arc
cannot determine (Montenbruck and Gill 2000, section 8.1). The Hill terms are the once-per-revolution empirical
accelerations, and ECOM is the empirical radiation model of GNSS satellites. docs/precise-orbits.md has the table and
its source.
"""

import math
from dataclasses import dataclass

from orbsh.dynamics.terms import Prior
from orbsh.estimation.keys import Key
from orbsh.forces.drag import HIGHEST_PERIGEE
from orbsh.records.satellite import Satellite

LOW = 700e3  # m: below this perigee height, drag is the largest error of the force model
STOCHASTIC = 1e-8  # m/s2: a pseudo-stochastic acceleration, as the model's error over six minutes of a low orbit
FIELD = 1e-10  # a coefficient of the field: the low degrees have changed by about this much since 2004
FLATTENING = 5e-10  # C20, which the loss of ice has changed most


@dataclass(frozen=True, kw_only=True)
class Priors:
    """One row of the table. Each parameter is the sum of an arc-wide part (`shared`) and a part for each area (`own`).

    Accelerations are in m/s2.
    """

    below: float  # m: the row applies to perigee heights below this
    radiation: Prior
    along: Prior
    hill_along: Prior
    hill_cross: Prior


# A sphere's non-gravitational forces are known far better than those of a box-wing satellite. Its along-track Hill
# terms are tightly constrained, because they correlate with the solar radiation pressure factor.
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
# As large as the whole solar radiation pressure, since a satellite's mass and area are seldom known.
_ECOM_D0 = Prior(3e-9, shared=1e-7)
_ECOM = Prior(1e-9, shared=1e-8)


def priors_for(craft: Satellite, perigee_height: float) -> dict[Key, float | Prior]:
    """The priors of this satellite at this height. A parameter takes that of the first key that covers it."""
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
