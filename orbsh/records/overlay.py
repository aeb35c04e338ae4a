"""Merging two gravity fields: the low degrees of one, such as a monthly GRACE solution, replace those of a static
field.

The monthly field is first converted to the GM, reference radius and tide system of the static one.
"""

from dataclasses import replace

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array
from orbsh.records.field import Field

SMALLEST_C22 = 1e-6  # the Earth's is 2.4e-6; a field of changes has a ten-thousandth of that
_LARGEST_QUIET_DEGREE = 60  # above it the stripes of an unfiltered monthly field exceed a static field's error


def _check(base: Field, monthly: Field, degree: int) -> None:
    highest = min(base.degree, monthly.degree)
    if not 2 <= degree <= highest:
        raise OrbshError(
            f"degree {degree} is not one that both fields have: {base.name} goes to {base.degree}, and "
            f"{monthly.name} to {monthly.degree}",
            f"give a degree from 2 to {highest}" if highest >= 2 else "give fields of degree 2 or more",
        )
    if abs(monthly.coefficients[0, 2, 2]) < SMALLEST_C22:
        raise OrbshError(f"{monthly.name} holds changes of the field, not the full field", "give the month's GSM file")
    if base.epoch is not None and monthly.epoch is None and base.degree < monthly.degree:
        warn(f"{base.name} looks like the monthly field and {monthly.name} like the static one, which comes first")
    elif degree > _LARGEST_QUIET_DEGREE:
        warn(f"above degree {_LARGEST_QUIET_DEGREE} a monthly field is usually noisier than a static one")


def _replaced(under: Array, over: Array, replaced: Array) -> Array:
    result = np.array(under)
    n, m = np.nonzero(replaced)
    result[:, n, m] = over[:, n, m]
    return result


def merge_fields(base: Field, monthly: Field, degree: int | None = None, *, c20: bool = False) -> Field:
    """`base` with the coefficients of `monthly` from degree 2 to `degree`, in the constants and tide system of `base`.

    GRACE measures C20 poorly, so that of `base` stays unless `c20` is set.
    """
    if degree is None:
        degree = min(base.degree, monthly.degree)
    monthly = monthly.at_stated_epoch()
    _check(base, monthly, degree)
    if base.data_end is not None and monthly.epoch is not None:
        base = base.referred_to(monthly.epoch)
    over = monthly.rescaled(base.gm, base.radius)
    if c20:  # the only coefficient that the tide system changes
        if base.tide_system == "unknown":
            base = base.in_tide_system("tide_free")
        over = over.in_tide_system(base.tide_system)
    replaced = np.tri(base.degree + 1, dtype=bool)
    replaced[:2] = False
    replaced[degree + 1 :] = False
    replaced[2, 0] = c20

    sigmas = None
    if base.sigmas is not None and over.sigmas is not None:
        sigmas = _replaced(base.sigmas, over.sigmas, replaced)
    variations = base.variations
    if variations is not None:
        variations = variations[~replaced[variations["n"], variations["m"]]]
    still_varies = variations is not None and len(variations) > 0
    step = f"{monthly.name} laid over {base.name} to degree {degree}, {'with' if c20 else 'without'} its C20"
    return replace(
        base,
        name=f"{base.name}+{monthly.name}",
        base=base.rests_on,
        overlay_degree=max(degree, base.overlay_degree),
        coefficients=_replaced(base.coefficients, over.coefficients, replaced),
        sigmas=sigmas,
        errors=base.errors if base.errors == monthly.errors else "formal",
        variations=variations if still_varies else None,
        data_end=base.data_end if still_varies else None,
        epoch=monthly.epoch,
        sources=(*base.sources, *monthly.sources),
        steps=(*base.steps, step),
        simulated=base.simulated or monthly.simulated,
    )
