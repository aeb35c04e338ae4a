"""The gravity fields that come with orbsh: the static EGM2008, and ORBSH_TVG1, which adds its change with time.

In ORBSH_TVG1 each coefficient of degrees 2 to 40 is EGM2008's, plus a continuous piecewise linear function of time and
annual and semi-annual waves. `tools/time_variable_field.py` fitted these to CSR's monthly fields from GRACE and
GRACE-FO, and to NASA GSFC's C20 and C30 from laser ranging. docs/models.md gives the method and the credits.

Logs and saved normal equations name their field. So a name keeps its coefficients for good, and a new fit is added
under a new name.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import cache

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array
from orbsh.records.field import ALWAYS, VARIATION, Field
from orbsh.reference.constants import YEAR
from orbsh.storage import PACKAGE_DATA

STATIC_FIELD = "EGM2008"
PACKAGED_FIELDS = (STATIC_FIELD, "ORBSH_TVG1")
DEFAULT_FIELD = "ORBSH_TVG1"
WAVES = (("acos", 1.0), ("asin", 1.0), ("acos", 0.5), ("asin", 0.5))  # kind, and period in years, from epoch 0
_LAST_INTERVALS = 2  # after its data a coefficient goes on at the mean rate of these; the last alone is too noisy


@cache
def egm2008() -> Field:
    with np.load(PACKAGE_DATA / "egm2008.npz") as data:
        return Field(
            name=STATIC_FIELD,
            gm=float(data["gm"]),
            radius=float(data["radius"]),
            coefficients=data["coefficients"],
            tide_system="tide_free",
        )


def _variations(places: Array, knots: Array, amplitudes: Array) -> Array:
    """The ICGEM rows of the coefficients whose degrees and orders are `places`.

    `amplitudes` is indexed [term, C or S, coefficient]. Its terms are the values at the knots, and then the `WAVES`.
    The line is held before the first knot, and extrapolated after the last.
    """
    values, waves = np.split(amplitudes.astype(float), [len(knots)])
    years = knots * 1e-9 / YEAR
    rates = np.diff(values, axis=0) / np.diff(years)[:, None, None]
    last_rate = (values[-1] - values[-1 - _LAST_INTERVALS]) / (years[-1] - years[-1 - _LAST_INTERVALS])
    first, last = ALWAYS
    terms = [("step", values[0], first, knots[0], 0, 1.0)]
    for start, end, value, rate in zip(knots, [*knots[1:], last], values, [*rates, last_rate]):
        terms += [("step", value, start, end, start, 1.0), ("trnd", rate, start, end, start, 1.0)]
    terms += [(kind, amplitude, first, last, 0, period) for (kind, period), amplitude in zip(WAVES, waves)]

    rows = np.empty((len(terms), len(places)), VARIATION)
    rows["n"], rows["m"] = places.T
    for own, (kind, amplitude, start, end, origin, period) in zip(rows, terms):
        own["kind"], own["start"], own["end"], own["origin"], own["period"] = kind, start, end, origin, period
        own["c"], own["s"] = amplitude
    return rows.ravel()


def with_fitted_change(name: str, fitted: Mapping[str, Array]) -> Field:
    """EGM2008 with the change that `tools/time_variable_field.py` fitted. C20 and C30 have knots of their own."""
    groups = [
        _variations(fitted[f"{group}_places"], fitted[f"{group}_knots"], fitted[f"{group}_amplitudes"])
        for group in ("grace", "laser")
    ]
    data_end = int(fitted["data_end"])
    field = replace(
        egm2008(),
        name=name,
        variations=np.concatenate(groups),
        data_end=data_end,
        base=STATIC_FIELD,
        overlay_degree=int(fitted["grace_places"].max()),
    )
    return field.referred_to(data_end)


@cache
def _time_variable(name: str) -> Field:
    with np.load(PACKAGE_DATA / f"{name.lower()}.npz") as fitted:
        return with_fitted_change(name, fitted)


def is_packaged(name: str) -> bool:
    return name.upper() in PACKAGED_FIELDS


def packaged_field(name: str) -> Field:
    """The field of this name, in any case."""
    if not is_packaged(name):
        raise OrbshError(
            f"no gravity field named '{name[:40]}' comes with orbsh",
            f"choose from {', '.join(PACKAGED_FIELDS)}, or load a field from its file",
        )
    return egm2008() if name.upper() == STATIC_FIELD else _time_variable(name.upper())


_for_screening: ContextVar[str | None] = ContextVar("field for screening", default=None)


@contextmanager
def screening_with(name: str) -> Iterator[None]:
    """Hold orbits against this packaged field wherever they are screened or interpolated inside the block."""
    token = _for_screening.set(name)
    try:
        yield
    finally:
        _for_screening.reset(token)


def screening_field() -> Field:
    return packaged_field(_for_screening.get() or DEFAULT_FIELD)
