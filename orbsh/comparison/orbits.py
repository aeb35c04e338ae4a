"""The comparison of two orbits or constellations, and of an orbit's consecutive arcs where they overlap.

The analysis is that of Nouel et al. (1994, section 6). `difference` splits each component into a bias, a shift (the
mean over each revolution) and a distortion (the rest). For a single satellite, this module adds the spectral lines of
each part, and the histogram of the distortion's envelope with a fitted Rice distribution (section 6.3). For a
constellation it gives each satellite's statistics, and pools them with the numbers of epochs as weights.

`overlaps` applies the same statistics to overlapping arcs, which is an internal test of an orbit's precision (section
5.1).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from orbsh.comparison.difference import AXES, AxisStatistics, Difference, difference
from orbsh.comparison.fits import ParameterDifference
from orbsh.comparison.helmert import OrbitHelmert, orbit_helmert
from orbsh.errors import OrbshError, some, warn
from orbsh.numerics.arrays import Array, norm, rms
from orbsh.records import names
from orbsh.records.base import Series, label
from orbsh.records.inputs import check_inputs
from orbsh.records.orbit import Constellation, Orbit, members
from orbsh.reference import time
from orbsh.results import INTERNAL, OPTIONAL, Keyed, Outcome, Quantity, fields_of
from orbsh.screening.consistency import check_frame
from orbsh.signal import demodulation
from orbsh.signal.spectra import SpectralLine, spectral_lines

_BINS = 20
_MATTERS = 0.3  # of the difference: a smaller interpolation error changes its RMS by less than 5 %
_NEGLIGIBLE = 2e-3  # m: about the rounding of an SP3 file
_SUSPICIOUS = 1e3  # m: above this median difference, the orbits are checked for a wrong frame


@dataclass(frozen=True, kw_only=True, eq=False)
class Lines(Keyed[tuple[SpectralLine, ...]]):
    """The spectral lines of the shift, of the distortion, and of the remainder after demodulation."""

    shift: tuple[SpectralLine, ...]
    distortion: tuple[SpectralLine, ...]
    remainder: tuple[SpectralLine, ...] | None = field(metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class Rice(Keyed[Quantity]):
    """The Rice distribution of the envelope: a steady once-per-revolution amplitude, and the noise about it."""

    amplitude: Quantity
    sigma: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class Histogram(Outcome):
    edges: tuple[float, ...]
    counts: tuple[int, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class AxisAnalysis(AxisStatistics):
    """The statistics of one component, with its further analysis.

    `lines` is given for a single satellite only. The other fields also need at least one well-sampled revolution.
    """

    lines: Lines | None = field(default=None, metadata=OPTIONAL)
    rice: Rice | None = field(default=None, metadata=OPTIONAL)
    histogram: Histogram | None = field(default=None, metadata=OPTIONAL)
    remainder_rms: Quantity | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class OrbitStatistics(Outcome):
    """The statistics of an orbit difference.

    `position`, `baseline` and `acceleration` are RMS values per inertial coordinate. A baseline is the vector between
    consecutive positions.
    """

    count: int
    start: time.Epoch
    end: time.Epoch
    radial: AxisStatistics
    along: AxisStatistics
    cross: AxisStatistics
    rms_3d: Quantity
    median_3d: Quantity
    position: Quantity
    baseline: Quantity | None
    acceleration: Quantity | None
    interpolation_error: Quantity  # estimated RMS in 3D; zero where the epochs are the same

    @property
    def by_axis(self) -> dict[str, AxisStatistics]:
        return dict(zip(AXES, (self.radial, self.along, self.cross)))


@dataclass(frozen=True, kw_only=True, eq=False)
class Cycle(OrbitStatistics):
    satellite: str | None = field(metadata=OPTIONAL)  # where there are several


@dataclass(frozen=True, kw_only=True, eq=False)
class SatelliteStatistics(OrbitStatistics):
    differences: Series


@dataclass(frozen=True, kw_only=True, eq=False)
class OrbitComparison(OrbitStatistics, Mapping[str, Difference]):
    """The comparison of two orbits or constellations.

    It is also a mapping from each satellite to its `Difference`. The series are present only if there is a single
    satellite.
    """

    radial: AxisAnalysis
    along: AxisAnalysis
    cross: AxisAnalysis
    period: Quantity | None = field(default=None, metadata=OPTIONAL)
    differences: Series | None = field(default=None, metadata=OPTIONAL)
    envelope: Series | None = field(default=None, metadata=OPTIONAL)
    phase: Series | None = field(default=None, metadata=OPTIONAL)
    shift: Series | None = field(default=None, metadata=OPTIONAL)
    no_shift: str | None = field(default=None, metadata=OPTIONAL)  # the reason, where there is none
    distortion: Series | None = field(default=None, metadata=OPTIONAL)
    remainder: Series | None = field(default=None, metadata=OPTIONAL)
    positions: Series | None = field(default=None, metadata=OPTIONAL)  # these three along quasi-inertial axes
    baselines: Series | None = field(default=None, metadata=OPTIONAL)
    accelerations: Series | None = field(default=None, metadata=OPTIONAL)
    satellites: Mapping[str, SatelliteStatistics] | None = field(default=None, metadata=OPTIONAL)
    cycles: tuple[Cycle, ...] | None = field(default=None, metadata=OPTIONAL)
    helmert: OrbitHelmert | None = field(default=None, metadata=OPTIONAL)
    parameters: tuple[ParameterDifference, ...] | None = field(default=None, metadata=OPTIONAL)  # of two fits
    biased_shift: Series | None = field(default=None, metadata=INTERNAL)  # the plain mean of each revolution
    by_satellite: Mapping[str, Difference] = field(metadata=INTERNAL)

    def __getitem__(self, satellite: str) -> Difference:
        return self.by_satellite[satellite]

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_satellite)

    def __len__(self) -> int:
        return len(self.by_satellite)


def _pooled(values: Sequence[float | None], counts: Sequence[int], unit: str, *, squares: bool) -> Quantity | None:
    """Return the weighted mean over the satellites that have a value, or with `squares` the root mean square."""
    known = [(value, count) for value, count in zip(values, counts) if value is not None]
    if not known:
        return None
    numbers, weights = np.array(known).T
    if squares:
        return Quantity(np.sqrt(np.average(numbers**2, weights=weights)), unit)
    return Quantity(np.average(numbers, weights=weights), unit)


def _pooled_axis(parts: Sequence[Difference], axis: int) -> AxisStatistics:
    each = [part.statistics(axis) for part in parts]
    if len(each) == 1:
        return each[0]
    counts = [len(part) for part in parts]
    pooled: dict[str, Any] = {"max": max(own.max for own in each)}
    for key in ("mean", "envelope_mean"):
        pooled[key] = _pooled([own[key] for own in each], counts, "m", squares=False)
    for key in ("rms", "distortion_rms", "envelope_sigma"):
        pooled[key] = _pooled([own[key] for own in each], counts, "m", squares=True)
    # Each satellite's bias departs from the common one. That is constant over its revolutions, and so counts as shift.
    shifts = [float(np.hypot(own.mean - pooled["mean"], own.shift_rms or 0.0)) for own in each]
    pooled["shift_rms"] = _pooled(shifts, counts, "m", squares=True)
    if not any(part.has_shift for part in parts):
        pooled["distortion_rms"] = Quantity(np.hypot(pooled["distortion_rms"], pooled["shift_rms"]), "m")
        pooled["shift_rms"] = None
    return AxisStatistics(**pooled)


def _statistics(*parts: Difference) -> OrbitStatistics:
    counts = [len(part) for part in parts]
    distances = norm(np.concatenate([part.vectors for part in parts]))
    return OrbitStatistics(
        count=sum(counts),
        start=min(part.reference.start for part in parts),
        end=max(part.reference.end for part in parts),
        radial=_pooled_axis(parts, 0),
        along=_pooled_axis(parts, 1),
        cross=_pooled_axis(parts, 2),
        rms_3d=Quantity(rms(distances), "m"),
        median_3d=Quantity(np.median(distances), "m"),
        position=Quantity(rms(distances) / np.sqrt(3), "m"),
        baseline=_pooled([part.kinematics.baseline for part in parts], counts, "m", squares=True),
        acceleration=_pooled([part.kinematics.acceleration for part in parts], counts, "m/s2", squares=True),
        interpolation_error=Quantity(rms(np.concatenate([part.errors for part in parts])), "m"),
    )


def _analysis(part: Difference, axis: int) -> AxisAnalysis:
    seconds, found = part.reference.seconds, part.demodulated

    def lines_of(values: Array, rows: Array | slice) -> tuple[SpectralLine, ...]:
        return spectral_lines(seconds[rows], values[rows, axis], "m", part.period)

    # The shift has one value in each revolution, so its spectrum is computed from one sample of each.
    once_per_revolution = np.flatnonzero(np.diff(seconds // part.period, prepend=-1))
    lines = Lines(
        shift=lines_of(part.shift, once_per_revolution) if part.has_shift else (),
        distortion=lines_of(part.distortion, slice(None)),
        remainder=lines_of(found.remainder, slice(None)) if found else None,
    )
    if not found:
        return AxisAnalysis(**fields_of(part.statistics(axis)), lines=lines)
    envelope = found.envelope[:, axis]
    counts, edges = np.histogram(envelope, _BINS, (0, float(envelope.max()) or 1.0))
    amplitude, sigma = demodulation.rice_fit(envelope)
    return AxisAnalysis(
        **fields_of(part.statistics(axis)),
        lines=lines,
        rice=Rice(amplitude=Quantity(amplitude, "m"), sigma=Quantity(sigma, "m")),
        histogram=Histogram(edges=tuple(edges.tolist()), counts=tuple(counts.tolist())),
        remainder_rms=Quantity(rms(found.remainder[:, axis]), "m"),
    )


def _keys_of_one(part: Difference) -> dict[str, Any]:
    places = part.reference.places()
    keys: dict[str, Any] = {name: _analysis(part, axis) for axis, name in enumerate(AXES)}
    keys["period"] = Quantity(part.period, "s")
    keys["differences"] = part.series(part.local, places=places)
    if part.has_shift:
        keys["shift"] = part.series(part.shift, places=places)
        keys["biased_shift"] = part.series(part.shift + part.local.mean(axis=0))
    keys["distortion"] = part.series(part.distortion, places=places)
    if part.demodulated:
        keys["envelope"] = part.series(part.demodulated.envelope)
        keys["phase"] = part.series(part.demodulated.phase, "rad")
        keys["remainder"] = part.series(part.demodulated.remainder, places=places)
    return keys | part.kinematics._asdict()


def _keys_of_many(parts: Mapping[str, Difference], overall: OrbitStatistics) -> dict[str, Any]:
    keys: dict[str, Any] = {name: AxisAnalysis(**fields_of(own)) for name, own in overall.by_axis.items()}
    keys["satellites"] = {
        name: SatelliteStatistics(**fields_of(_statistics(part)), differences=part.series(part.local))
        for name, part in parts.items()
    }
    return keys


def _by_name(a: Orbit | Constellation, b: Orbit | Constellation) -> dict[str, Difference]:
    """Return the difference of each satellite that both constellations hold."""
    others = {names.canonical(name): orbit for name, orbit in members(b).items()}
    pairs = [(orbit, others[key]) for name, orbit in members(a).items() if (key := names.canonical(name)) in others]
    if not pairs:
        raise OrbshError(
            f"the orbits share no satellite: the first has {some(members(a))}, the second {some(members(b))}",
            "name one on each side, as in a.G05",
        )
    found, failures = {}, {}
    for first, second in pairs:
        try:
            found[first.satellite] = difference(first, second)
        except OrbshError as error:
            failures[first.satellite] = error
    if not found:
        raise next(iter(failures.values()))
    if failures:
        warn(f"{some(failures)} have no epoch in common, and are left out")
    return found


def differences(a: Orbit | Constellation, b: Orbit | Constellation, *, force: bool = False) -> dict[str, Difference]:
    """Return A minus B for each satellite. With `force`, two single orbits are compared whatever their names."""
    if isinstance(a, Orbit) and isinstance(b, Orbit):
        check_inputs(a, b, any_satellite=force)
        found = {a.satellite or b.satellite: difference(a, b)}
    else:
        found = _by_name(a, b)
    skipped = sum(part.left_out for part in found.values())
    if skipped:
        warn(f"{skipped} epochs fall in a gap of the other orbit, or at a boundary or manoeuvre, and are left out")
    return found


def _warn_of_interpolation(found: OrbitStatistics) -> None:
    if found.interpolation_error > max(_MATTERS * found.rms_3d, _NEGLIGIBLE):
        warn(
            f"interpolation may be off by {found.interpolation_error:.2g} m, which matters beside a difference of "
            f"{found.rms_3d:.2g} m; sample one orbit more densely, or both at the same epochs"
        )


def _check_frames(*records: Orbit | Constellation) -> None:
    for record in records:
        try:
            check_frame(next(iter(members(record).values())))
        except OrbshError:  # the Earth's orientation is not known at these dates, and the comparison did not need it
            return


def compare_orbits(
    a: Orbit | Constellation,
    b: Orbit | Constellation,
    force: bool = False,
    *,
    helmert: bool = False,
    per: float | Callable[[float], float] | None = None,
    any_satellite: bool = False,
) -> OrbitComparison:
    """Compare two orbits or constellations, as A minus B.

    With `any_satellite` or `force`, two single orbits are compared whatever their names. `helmert` adds the Helmert
    transformation. `per` adds statistics for consecutive `cycles` of that many seconds, and may be a function of the
    orbital period.
    """
    parts = differences(a, b, force=force or any_satellite)
    overall = _statistics(*parts.values())
    _warn_of_interpolation(overall)
    if overall.median_3d > _SUSPICIOUS:
        _check_frames(a, b)
    several = len(parts) > 1
    keys = fields_of(overall) | (_keys_of_many(parts, overall) if several else _keys_of_one(*parts.values()))
    if overall.radial.shift_rms is None:
        longest = np.floor(100 * max(part.revolutions for part in parts.values())) / 100
        keys["no_shift"] = f"a shift needs two revolutions, and the orbits share {longest:.2f}"
    if per:
        keys["cycles"] = tuple(
            Cycle(**fields_of(_statistics(cycle)), satellite=name if several else None)
            for name, part in parts.items()
            for cycle in part.cycles(per(part.period) if callable(per) else per)
        )
    if helmert:
        keys["helmert"] = orbit_helmert(list(parts.values()))
    return OrbitComparison(**keys, by_satellite=parts)


@dataclass(frozen=True, kw_only=True, eq=False)
class Overlaps(Outcome):
    """The differences of consecutive arcs. Indexing gives the statistics of one overlap, as in the shell."""

    count: int
    overlaps: tuple[OrbitStatistics, ...]
    differences: Series
    positions: Series  # these three along quasi-inertial axes
    baselines: Series | None = field(metadata=OPTIONAL)
    accelerations: Series | None = field(metadata=OPTIONAL)

    def __getitem__(self, index: int) -> OrbitStatistics:
        return self.overlaps[index]

    def __len__(self) -> int:
        return self.count


def _joined(parts: Sequence[Series]) -> Series:
    """One series of all overlaps. Where three arcs share an epoch, the first pair's row is kept."""
    epochs, first = np.unique(np.concatenate([part.epochs for part in parts]), return_index=True)
    return replace(parts[0], epochs=epochs, values=np.concatenate([part.values for part in parts])[first])


def overlaps(orbit: Orbit) -> Overlaps:
    """Compare each arc with the next where they overlap. The arcs are used as they were read, before merging."""
    if len(orbit.arcs) < 2:
        raise OrbshError(f"{label(orbit)} is a single arc", "load several files under one name")
    parts = [difference(a, b) for a, b in pairwise(orbit.arcs) if a.end >= b.start]
    if not parts:
        ends = time.span_text(orbit.arcs[0].end, orbit.arcs[1].start)
        raise OrbshError(
            f"none of the {len(orbit.arcs)} arcs overlaps the next (the first break is {ends})",
            "`look` gives the jumps between them",
        )
    _warn_of_interpolation(_statistics(*parts))
    baselines = [part.kinematics.baselines for part in parts if part.kinematics.baselines]
    accelerations = [part.kinematics.accelerations for part in parts if part.kinematics.accelerations]
    return Overlaps(
        count=len(parts),
        overlaps=tuple(_statistics(part) for part in parts),
        differences=replace(_joined([part.series(part.local) for part in parts]), period=orbit.period),
        positions=_joined([part.kinematics.positions for part in parts]),
        baselines=_joined(baselines) if baselines else None,
        accelerations=_joined(accelerations) if accelerations else None,
    )
