"""Zonal gravity coefficients as parameters of a long-arc fit.

The even zonals cause secular motion of the node and the perigee, and the odd ones cause long-period motion of the
eccentricity (Kaula 1966, chapter 3). A long arc of mean elements can therefore estimate them. The tesseral coefficients
average out, and are not estimated. The acceleration is linear in each coefficient, so a correction to C_n0 is one more
term of the force model, which is averaged like any other.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh.dynamics.terms import Term, Values
from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.keys import Harmonic, coefficient
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Choice, Parameter, Scope, chosen
from orbsh.mean.zonal_force import Zonals
from orbsh.numerics.arrays import Array
from orbsh.records.field import Field

_PRIOR = 1e-9  # a-priori sigma: twice the change of C20 since the year 2000, and ten times that of the others


@dataclass(frozen=True, eq=False)
class ZonalTerm(Term):
    """The correction to one zonal coefficient.

    It is the force of a unit coefficient, times the parameter's difference from the `nominal` value, which the
    geopotential already holds.
    """

    degree: int = 2
    nominal: float = 0.0
    epoch: int = 0  # of both values, if the field varies with time

    def values(self, values: Values) -> Array:
        return super().values(values) - self.nominal


def _check(choices: Sequence[Choice], highest: int) -> None:
    """Refuse a zonal whose degree is out of range, and warn of tesseral coefficients that the user has freed."""
    thawed = [choice.key for choice in choices if choice.free and choice.key.group == "field"]
    named = {key: key.index for key in thawed if isinstance(key.index, Harmonic)}
    for key, harmonic in named.items():
        if not harmonic.order and not 2 <= harmonic.degree <= highest:
            raise OrbshError(
                f"{key} cannot be solved: with this orbit and model, the zonals that act are of degrees 2 to {highest}",
                f"`freeze {key}`, or raise the degree with `model set`",
            )
    tesseral = [key for key, harmonic in named.items() if harmonic.order or key.component == "S"]
    if tesseral:
        warn(f"a long arc solves zonal coefficients only, so {some(tesseral)} stays as it is")


def zonal_terms(field: Field, highest: int, choices: Sequence[Choice], epoch: int) -> tuple[ZonalTerm, ...]:
    """Return a term for each zonal that the user has freed or set.

    `field` is the model's field, in its own tide system. If it varies with time, a parameter is the coefficient at
    `epoch`, and the correction is constant.
    """
    _check(choices, highest)
    own = [choice for choice in choices if choice.key.group == "field"]
    terms = []
    if own:
        field = field.at(epoch)
    for degree in range(2, highest + 1) if own else ():
        nominal = float(field.coefficients[0, degree, 0])
        parameter = chosen(Parameter(coefficient("C", degree, 0), nominal, "", False, _PRIOR, Scope.ALL), own)
        if parameter.free or parameter.value != nominal:
            unit = np.zeros((2, degree + 1, degree + 1))
            unit[0, degree, 0] = 1
            force = Zonals(Field(name="unit", gm=field.gm, radius=field.radius, coefficients=unit))
            terms.append(ZonalTerm(force, (parameter,), degree=degree, nominal=nominal, epoch=epoch))
    return tuple(terms)


def solved_field(field: Field, terms: Sequence[Term], estimate: Estimate) -> Field | None:
    """Return the whole field with the fit's zonals and their sigmas in it, or None if the fit has none."""
    zonals = [term for term in terms if isinstance(term, ZonalTerm)]
    if not zonals:
        return None
    if field.variations is not None:
        field = replace(field.referred_to(zonals[0].epoch), epoch=zonals[0].epoch)
    coefficients = np.array(field.coefficients)
    sigmas = np.zeros(coefficients.shape) if field.sigmas is None else np.array(field.sigmas)
    for term in zonals:
        key = term.parameters[0].key
        coefficients[0, term.degree, 0] = estimate.quantity(key)
        sigmas[0, term.degree, 0] = estimate.sigma(key)
    step = f"{some(term.parameters[0].key for term in zonals)} from a long arc"
    stem = field.rests_on if field.data_end is None else field.name.removesuffix("_tuned")
    tuned = replace(field, name=f"{stem}_tuned", base=field.rests_on)
    return tuned.after(step, coefficients=coefficients, sigmas=sigmas)
