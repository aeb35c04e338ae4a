"""Fits a long span of data as a chain of independent arcs, such as one a day.

The arcs are fitted in parallel, each with its own state and parameters, and their orbits are joined. Neighbouring arcs
share their boundary epoch. The jump in position there is the usual test of an orbit's precision, like the overlaps of
Nouel et al. (1994).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.estimation.areas import Areas
from orbsh.estimation.verdict import Check, Judged, Topic, judge
from orbsh.forces.model import Model
from orbsh.records.base import Record, Sampled, Series
from orbsh.records.clock_series import clock_series
from orbsh.records.gnss import Clock
from orbsh.records.joining import join_orbits
from orbsh.records.observations import ObservationResiduals
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, Outcome, Quantity, fields_of
from orbsh.tracking.fit import parallel
from orbsh.tracking.fit.result import OrbitArea, OrbitFit
from orbsh.tracking.fit.single_arc import fit_records
from orbsh.tracking.options import FitOptions

S = TypeVar("S", bound=Sampled)

_SHORTEST = 600.0  # s
_LEFT_OVER = 0.25  # a remainder shorter than this fraction of an arc is added to the last arc


@dataclass(frozen=True, kw_only=True, eq=False)
class FailedArc(Outcome):
    start: Epoch
    end: Epoch
    cause: str


@dataclass(frozen=True, kw_only=True, eq=False)
class ArcsFit(Judged, Record):
    """The fits of consecutive arcs. `orbit`, `areas`, `residuals`, `observations` and `clock` join those of all."""

    kind = "orbit fit"
    count: int
    rms: Quantity  # of all together
    used: int
    rejected: int
    converged: bool
    parameter_count: int
    start: Epoch
    end: Epoch
    orbit: Orbit
    largest_jump: Quantity | None = field(default=None, metadata=OPTIONAL)  # where two arcs meet
    residuals: Series
    observations: ObservationResiduals
    clock: Series | None = field(default=None, metadata=OPTIONAL)  # of a GPS receiver
    areas: tuple[OrbitArea, ...]
    arcs: tuple[OrbitFit, ...]
    failed: tuple[FailedArc, ...]

    def __len__(self) -> int:
        return self.count


def _spans(data: Sequence[Sampled], length: float) -> list[tuple[Epoch, Epoch]]:
    if not length >= _SHORTEST:
        raise OrbshError(f"an arc of {length:g} s is too short", f"give {_SHORTEST:g} s or more")
    first = min(record.start for record in data)
    last = max(record.end for record in data)
    starts = time.grid(first, max(last - round(_LEFT_OVER * length * 1e9), first), length)
    return Areas((*starts.tolist(), max(last, first + 1))).spans()


def _within(data: Sequence[S], start: int, end: int) -> list[S]:
    """The data from `start` to `end`. Both ends are included, so that neighbouring arcs meet."""
    parts = [record.take((record.epochs >= start) & (record.epochs <= end)) for record in data]
    return [part for part in parts if len(part)]


def _options_within(options: FitOptions, start: int, end: int) -> FitOptions:
    """The options of one arc: only the burns inside it, and the limits of areas that are not near its ends."""
    burns = [burn for burn in options["burns"] if start < burn.epoch < end]
    if options["areas"] is None:
        return options | {"burns": burns}
    margin = time.nanoseconds(_SHORTEST)
    inner = [limit for limit in options["areas"].limits if start + margin < limit < end - margin]
    return options | {"burns": burns, "areas": Areas((start, *inner, end))}


def _joined_residuals(fits: Sequence[OrbitFit]) -> Series:
    parts = [fit.residuals for fit in fits if fit.residuals.columns == fits[0].residuals.columns]
    places = [part.places for part in parts if part.places is not None]
    codes = [part.station_codes for part in parts if part.station_codes is not None]
    return replace(
        parts[0],
        epochs=np.concatenate([part.epochs for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        places=np.concatenate(places) if len(places) == len(parts) else None,
        station_codes=np.concatenate(codes) if codes else None,
        marks=tuple(fit.start for fit in fits[1:]),
    )


def _joined_clock(fits: Sequence[OrbitFit], orbit: Orbit) -> Series | None:
    """Where two arcs meet, the later one's value is kept."""
    parts = [fit.clock for fit in fits if fit.clock]
    if not parts:
        return None
    epochs = np.concatenate([part.epochs for part in parts])
    offsets = np.concatenate([part.column("clock") for part in parts])
    return clock_series(*Clock.in_order(epochs, offsets), orbit.satellite, orbit)


def fit_arcs(data: Sequence[S], length: float, model: Model, options: FitOptions) -> ArcsFit:
    """Fit arcs of `length` seconds, counted from the first epoch. An arc that fails leaves a gap."""
    spans = [span for span in _spans(data, length) if any(len(part) > 1 for part in _within(data, *span))]
    if not spans:
        raise OrbshError("no arc holds more than one epoch of data", "give a longer --arc")

    def fit_one(number: int) -> OrbitFit:
        return fit_records(_within(data, *spans[number]), model, _options_within(options, *spans[number]))

    found = sorted(parallel.on_all_cores(fit_one, len(spans), "fitting arcs"), key=lambda pair: pair[0])
    attempts = [attempt for _, attempt in found]
    fits = tuple(attempt.value for attempt in attempts if attempt.value)
    failed = tuple(
        FailedArc(start=start, end=end, cause=attempt.error)
        for (start, end), attempt in zip(spans, attempts)
        if attempt.error
    )
    if not fits:
        raise OrbshError(f"no arc could be fitted. Of the first: {failed[0].cause}")
    parallel.pass_on_warnings(dict(enumerate(attempts)), [fit.complaint for fit in fits], prefix="arc ")
    bad = [number for number, own in enumerate(fits) if not own.good]
    poor = lost = None
    if bad:
        poor = f"arcs {some(bad)} fit badly, and arcs[{bad[0]}] is {fits[bad[0]].verdict}"
    if failed:
        when = time.span_text(failed[0].start, failed[0].end)
        lost = f"{len(failed)} of {len(spans)} arcs failed, first that of {when}: {failed[0].cause}"
    checks = [Check.of(Topic.PARTS, poor), Check.of(Topic.PARTS, lost)]

    orbit = replace(join_orbits([own.orbit for own in fits]), steps=fits[0].orbit.steps)
    jumps = [boundary.jump for boundary in orbit.boundaries if boundary.jump is not None]
    residuals = _joined_residuals(fits)
    alike = [own for own in fits if own.residuals.columns == residuals.columns]
    squares = np.average([own.rms**2 for own in alike], weights=[len(own.residuals) for own in alike])
    observations = ObservationResiduals.concatenated([own.observations for own in alike])
    return ArcsFit(
        **fields_of(judge(checks, "the fit of every arc passed its checks")),
        sources=orbit.sources,
        steps=fits[0].steps,
        simulated=orbit.simulated,
        count=len(fits),
        rms=Quantity(np.sqrt(squares), fits[0].rms.unit),
        used=sum(own.used for own in fits),
        rejected=sum(own.rejected for own in fits),
        converged=all(own.converged for own in fits),
        parameter_count=sum(own.parameter_count for own in fits),
        start=orbit.start,
        end=orbit.end,
        orbit=orbit,
        largest_jump=Quantity(max(jumps), "m") if jumps else None,
        residuals=residuals,
        observations=replace(observations, marks=residuals.marks),
        clock=_joined_clock(fits, orbit),
        areas=tuple(area for own in fits for area in own.areas),
        arcs=fits,
        failed=failed,
    )
