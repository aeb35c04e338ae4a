"""The comparison of the parameters of two fits: long arcs, orbit fits or calibrations, in any pairing.

Parameters that belong to a time interval (an "area") are compared wherever an area of one fit overlaps an area of the
other. The remaining parameters are matched by their keys, and the initial states are compared only if they refer to the
same epoch. Each difference is also given in units of its standard deviation, sqrt(sigma_1^2 + sigma_2^2).
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from orbsh.estimation.least_squares import Estimate
from orbsh.records.observations import ObservationResiduals
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, Outcome, Quantity, parts_of

_BY_AREA = ("drag", "along_track", "along", "cross", "radial")
_BY_AXIS = ("scale", "bias", "mean")
_SLIVER = 0.05  # of the shorter area: a smaller overlap only means that two limits differ slightly


@runtime_checkable
class Fit(Protocol):
    """What the results of `fit_arc`, `fit_orbit` and `calibrate` have in common."""

    @property
    def areas(self) -> Sequence[Any]: ...
    @property
    def rms(self) -> object: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class ParameterDifference(Outcome):
    """One parameter in both fits. A value is None if that fit does not determine it."""

    name: str
    area: int | None  # its place in the comparison's `areas`
    first: Quantity | None
    second: Quantity | None
    difference: Quantity | None
    sigmas: float | None  # the difference over the root sum square of the two errors


@dataclass(frozen=True, kw_only=True, eq=False)
class AreaDifference(Outcome):
    """The differences over the span that one area of each fit shares. Typical keys are drag and scale_x."""

    start: Epoch
    end: Epoch
    difference: Mapping[str, Quantity]
    sigmas: Mapping[str, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class BothRms(Outcome):
    first: Mapping[str, Quantity] | Quantity
    second: Mapping[str, Quantity] | Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class Side(Outcome):
    areas: tuple[Outcome, ...]
    parameter_count: int | None = field(metadata=OPTIONAL)
    # Of an orbit fit's first data set: the number of measurements that its RMS counts, and its cross-validation
    used: int | None = field(default=None, metadata=OPTIONAL)
    predicted_rms: Quantity | None = field(default=None, metadata=OPTIONAL)
    predicted_robust: Quantity | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class FitComparison(Outcome):
    names: tuple[str, str]
    rms: BothRms
    areas: tuple[AreaDifference, ...]
    parameters: tuple[ParameterDifference, ...]  # all that both fits have
    largest_sigmas: float | None
    first: Side
    second: Side
    used_by_both: int | None = field(default=None, metadata=OPTIONAL)  # measurements, of two orbit fits


def _difference(name: str, area: int | None, first: Quantity | None, second: Quantity | None) -> ParameterDifference:
    change = sigmas = None
    if first is not None and second is not None:
        error = math.hypot(first.sigma or 0.0, second.sigma or 0.0)
        amount = math.remainder(first - second, math.tau) if first.unit == "rad" else first - second
        change = Quantity(amount, first.unit, error)
        sigmas = amount / error if error else None
    return ParameterDifference(name=name, area=area, first=first, second=second, difference=change, sigmas=sigmas)


def values_of_area(area: Outcome) -> dict[str, Quantity | None]:
    """Return the parameters of one area by name, such as drag, scale.x and hill.along_cos."""
    keys = parts_of(area)
    values = {name: keys.get(name) for name in _BY_AREA if name in keys or f"{name}_sigma" in keys}
    values |= {f"{name}.{axis}": keys[name][axis] for axis in "xyz" for name in _BY_AXIS if name in keys}
    values |= {f"hill.{part}": value for part, value in keys.get("hill", {}).items()}
    if "mean.x" in values:  # the mean calibrated x acceleration is comparable with a drag model's mean
        values.setdefault("along_track", values["mean.x"])
    return values


def _overlapping(first: Sequence[Any], second: Sequence[Any]) -> list[tuple[Any, Any]]:
    """Return the pairs of areas, one from each fit, that overlap by more than a sliver."""
    return [
        (a, b)
        for a in first
        for b in second
        if min(a.end, b.end) - max(a.start, b.start) > _SLIVER * min(a.end - a.start, b.end - b.start)
    ]


def _overall(first: Fit, second: Fit, *, same_areas: bool) -> list[ParameterDifference]:
    """Compare the parameters that belong to no area: those of the whole arc, of stations, and of drag nodes."""
    a, b = getattr(first, "estimate", None), getattr(second, "estimate", None)
    if not (isinstance(a, Estimate) and isinstance(b, Estimate)):
        return []
    same_epoch = getattr(first, "epoch", None) == getattr(second, "epoch", None)
    same_nodes = same_areas and hasattr(first, "drag") and hasattr(second, "drag")
    rows = []
    for key in a.index:
        comparable = not isinstance(key.index, int) or (key.group == "drag" and same_nodes)
        if key.group == "state":
            comparable = same_epoch
        if comparable and key in b.index and (a.sigma(key) or b.sigma(key)):
            rows.append(_difference(str(key), None, a.determined(key), b.determined(key)))
    return rows


def _used_measurements(fit: Fit) -> Counter[tuple[Any, ...]]:
    """Return the measurements that an orbit fit used, each known by its epoch and its station or transmitter."""
    record = getattr(fit, "observations", None)
    if not isinstance(record, ObservationResiduals):
        return Counter()
    rows = record.is_used
    if record.components is not None:  # the three rows of a position are one measurement
        rows = rows & (record.components == record.components[0])
    labels = [own for own in (record.station_codes, record.transmitters) if own is not None]
    return Counter(zip(*(column[rows].tolist() for column in (record.epochs, *labels))))


def _side(fit: Fit, used: int) -> Side:
    predicted = getattr(fit, "predicted", None)
    return Side(
        areas=tuple(fit.areas),
        parameter_count=getattr(fit, "parameter_count", None),
        used=used or None,
        predicted_rms=predicted.rms if predicted else None,
        predicted_robust=predicted.robust if predicted else None,
    )


def compare_fits(first: Fit, second: Fit, names: tuple[str, str] = ("first", "second")) -> FitComparison:
    """Return the first fit minus the second, wherever their areas overlap.

    The errors of the two fits are assumed to be independent. Fits to the same data have correlated errors, and should
    agree better than the combined sigma suggests.
    """
    rows: list[ParameterDifference] = []
    areas = []
    for k, (a, b) in enumerate(_overlapping(first.areas, second.areas)):
        own, other = values_of_area(a), values_of_area(b)
        found = {name: _difference(name, k, own[name], other[name]) for name in own if name in other}
        rows += found.values()
        by_key = {name.replace(".", "_"): row for name, row in found.items()}
        area = AreaDifference(
            start=max(a.start, b.start),
            end=min(a.end, b.end),
            difference={name: row.difference for name, row in by_key.items() if row.difference is not None},
            sigmas={name: row.sigmas for name, row in by_key.items() if row.sigmas is not None},
        )
        areas.append(area)
    order = list(dict.fromkeys(row.name for row in rows))
    rows.sort(key=lambda row: order.index(row.name))
    limits = [[(area.start, area.end) for area in fit.areas] for fit in (first, second)]
    rows += _overall(first, second, same_areas=limits[0] == limits[1])

    first_used, second_used = _used_measurements(first), _used_measurements(second)

    def rms(fit: Fit) -> Mapping[str, Quantity] | Quantity:
        return fit.rms if isinstance(fit.rms, Quantity) else parts_of(fit.rms)

    return FitComparison(
        names=names,
        rms=BothRms(first=rms(first), second=rms(second)),
        areas=tuple(areas),
        parameters=tuple(rows),
        largest_sigmas=max((abs(row.sigmas) for row in rows if row.sigmas is not None), default=None),
        first=_side(first, first_used.total()),
        second=_side(second, second_used.total()),
        used_by_both=(first_used & second_used).total() if first_used and second_used else None,
    )
