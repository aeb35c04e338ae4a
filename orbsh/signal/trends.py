"""The slow part of a record, for `filter detrend` and `filter bin`.

`detrend` subtracts from each column its least-squares polynomial in time. `bin_means` replaces the rows by their means
over equal lengths of time. Both work on unwrapped angles.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import rms
from orbsh.records.base import Sampled, Series, as_series
from orbsh.records.elements import Elements
from orbsh.records.instruments import Accelerations, Attitude
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.reference.time import Epoch
from orbsh.results import INTERNAL, Outcome, Quantity
from orbsh.signal.continuous import check_curves, rebuilt, unwrapped

_HIGHEST_DEGREE = 10  # beyond, a polynomial swings at its ends, and Vondrak's filter serves better
_RATE_UNITS = {"": "1/s", "m/s": "m/s2", "m/s2": "m/s3"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Trend(Outcome):
    """The polynomial's value and rate at the middle of the span, and the RMS of what is left."""

    value: Quantity
    rate: Quantity
    rms: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class Detrended(Outcome):
    record: Sampled = field(metadata=INTERNAL)
    degree: int
    epoch: Epoch
    trend: Mapping[str, Trend]


@dataclass(frozen=True, kw_only=True, eq=False)
class Binned(Outcome):
    """`fewest` and `most` count the rows in a bin."""

    record: Sampled = field(metadata=INTERNAL)
    bins: int
    fewest: int
    most: int


def detrend(record: Sampled, degree: int = 1) -> Detrended:
    """Take the least-squares polynomial in time out of each column.

    Accelerations stay accelerations. What is left of anything else, such as elements, is a plain series.
    """
    check_curves(record)
    values = unwrapped(record)
    highest = min(_HIGHEST_DEGREE, len(np.unique(record.epochs)) - 2)
    if not 0 <= degree <= highest:
        raise OrbshError(f"{len(record)} rows cannot give a trend of degree {degree}", f"give 0 to {max(highest, 0)}")
    half = record.seconds[-1] / 2
    powers = np.polynomial.polynomial.polyvander(record.seconds / half - 1, degree)
    centre = values.mean(axis=0)
    coefficients = np.linalg.lstsq(powers, values - centre)[0]
    rest = values - centre - powers @ coefficients

    trend = {}
    for k, (name, unit) in enumerate(record.columns):
        rate = coefficients[1, k] / half if degree else 0.0
        trend[name] = Trend(
            value=Quantity(centre[k] + coefficients[0, k], unit),
            rate=Quantity(rate, _RATE_UNITS.get(unit, f"{unit}/s"), shown="m/d" if unit == "m" else None),
            rms=Quantity(rms(rest[:, k]), unit),
        )
    kept = replace(record, apriori=()) if isinstance(record, Accelerations) else as_series(record)
    return Detrended(
        record=kept.after(f"trend of degree {degree} removed", values=rest),
        degree=degree,
        epoch=Epoch((record.start + record.end) // 2),
        trend=trend,
    )


def _plain_series(record: Sampled) -> Series:
    """Its columns alone: whatever else belongs to a row has no mean."""
    return Series(
        epochs=record.epochs,
        values=record.values,
        names=record.columns,
        marks=getattr(record, "marks", ()),
        period=getattr(record, "period", None),
        satellite=record.satellite,
        sources=record.sources,
        steps=record.steps,
        simulated=record.simulated,
    )


def bin_means(record: Sampled, every: float) -> Binned:
    """The mean of the rows in each `every` seconds from the first epoch. An empty bin stays a gap.

    A mean is dated at the mean of its rows' epochs, so that a bin with rows missing does not bend a trend.
    """
    if isinstance(record, Orbit | Attitude):
        raise OrbshError(f"the means of an {record.kind} are no {record.kind}", "thin it with `select --every`")
    check_curves(record)
    values = unwrapped(record)
    if not every >= record.step:
        raise OrbshError(f"the rows are {record.step:g} s apart, so bins of {every:g} s hold one", "make them longer")
    width = max(round(every * time.SECOND), 1)
    # Time tags jitter: a row a hair before its bin's edge belongs after it.
    elapsed = record.epochs - record.epochs[0]
    index = (elapsed + round(1e-3 * record.step * time.SECOND)) // width
    starts = np.flatnonzero(np.diff(index, prepend=-1))
    counts = np.diff(starts, append=len(record))
    means = np.add.reduceat(values, starts) / counts[:, None]
    within = np.add.reduceat((elapsed - index * width).astype(float), starts) / counts
    epochs = record.epochs[0] + index[starts] * width + np.rint(within).astype(np.int64)

    kept = record if isinstance(record, Accelerations | Elements) else _plain_series(record)
    binned = rebuilt(kept, f"means over {every:g} s", means, epochs)
    return Binned(record=binned, bins=len(counts), fewest=int(counts.min()), most=int(counts.max()))
