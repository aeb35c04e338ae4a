"""The checks of a recovered field, which make up its verdict.

The field is compared with Kaula's rule (Kaula 1966) and with the reference field. Its residuals are compared with the
stated noise, and the truncation error of differentiation with its formal error.
"""

import numpy as np

from orbsh.gravity.truncation import NOTICEABLE
from orbsh.numerics.arrays import Array
from orbsh.records.field import Field, degree_amplitudes, kaula

_FAR = 5.0  # times an error, or times Kaula's rule, which no degree of the Earth's field exceeds by half
_PRIORS_AGREE = 1.0  # m: models made since 1990 differ by less, to the degrees that orbits give
_NOISIER = 3.0  # times the stated noise


def unphysical(field: Field) -> str | None:
    """C20 is far above Kaula's rule, so the check begins at degree 3."""
    degrees = np.arange(field.degree + 1)
    expected = kaula(degrees) * np.sqrt(2 * degrees + 1)
    amplitudes = degree_amplitudes(field.coefficients)
    errors = 0.0 if field.sigmas is None else degree_amplitudes(field.sigmas)
    excessive = np.flatnonzero((amplitudes > _FAR * (expected + errors)) & (degrees >= 3))
    if not len(excessive):
        return None
    first = excessive[0]
    return f"degree {first} is {amplitudes[first] / expected[first]:.0f} times as strong as the Earth's"


def far_from_prior(field: Field, step: Array, prior_degree: int) -> str | None:
    """`step` is the field less the prior. C20 is judged too: a wrong frame or a bias shows there first."""
    corner = np.s_[:, : prior_degree + 1, : prior_degree + 1]
    apart = field.radius * np.linalg.norm(step[corner])
    formal = 0.0 if field.sigmas is None else field.radius * np.linalg.norm(field.sigmas[corner])
    if apart <= max(_PRIORS_AGREE, _FAR * formal):
        return None
    return (
        f"the geoid lies {apart:.2g} m from the model's, far beyond its error: check the orbit's time scale and frame, "
        "the surface forces, and the model"
    )


def noisier_than_stated(sigma: float) -> str | None:
    if sigma <= _NOISIER:
        return None
    return f"the residuals are {sigma:.0f} times what --noise and --correlation allow"


def matters(error: float, formal: float) -> bool:
    return error > max(NOTICEABLE, formal)


def damped(error: float, formal: float, remedy: str) -> str | None:
    if not matters(error, formal):
        return None
    return f"differentiation leaves about {error:.2g} m in the geoid, more than its formal error: {remedy}"
