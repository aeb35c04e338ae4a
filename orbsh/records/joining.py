"""Joining the records of several files into one, as `load` and `merge` do.

Rows are sorted by epoch. Where two orbit arcs overlap, the later takes over at the middle of the overlap, and the
position discontinuity there is recorded. Observed states replace predicted ones.

A kind of record that needs other rules implements the class method of `Joins`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import norm, stretches
from orbsh.records import names
from orbsh.records.base import Record, Sampled, Series, unread_of
from orbsh.records.elements import Elements
from orbsh.records.instruments import Accelerations, Attitude, Firings
from orbsh.records.orbit import ROW_EXTRAS, Boundary, Constellation, Orbit, members
from orbsh.records.stations import Stations
from orbsh.records.tracking import Altimetry, Tracking
from orbsh.reference import frames, time

S = TypeVar("S", bound=Sampled)

_ONE_STEP = 1.5  # usual steps: arcs farther apart have a gap between them


class CannotJoin(OrbshError):
    """Files that are each readable, but do not make one record."""

    def __init__(self, cause: str, remedy: str = "load each under its own name") -> None:
        super().__init__(cause, remedy)


@runtime_checkable
class Joins(Protocol):
    @classmethod
    def joined(cls, records: Sequence[Record]) -> Record | None:
        """One record of all those loaded together, at least one of this class; None leaves them to `join`."""


def in_order(record: S, label: str, *, report: bool = True) -> S:
    """Sorted by epoch, with a warning unless rows name passes or stations. Of a row given twice the later is kept."""
    spacing = np.diff(record.epochs)
    if (spacing > 0).all():
        return record
    backward = np.flatnonzero(spacing < 0)
    if len(backward) and report and not record.labels():
        before, after = (time.Epoch(epoch) for epoch in record.epochs[backward[0] : backward[0] + 2])
        warn(f"{label}: {len(backward)} rows are out of order, first {after} after {before}; they are sorted")
    record = record.take(np.argsort(record.epochs, kind="stable"))
    repeated = np.diff(record.epochs) == 0
    if record.labels():  # two stations may measure at one epoch
        repeated &= np.diff(record.values[:, 0]) == 0
    for name, labels in record.labels().items():
        if name != "pass":  # each file numbers its own passes
            repeated &= labels[1:] == labels[:-1]
    if not repeated.any():
        return record
    change = np.abs(np.diff(record.values[:, :3], axis=0)[repeated]).max()
    warn(
        f"{label}: {repeated.sum()} epochs are given twice, first {time.Epoch(record.epochs[repeated.argmax()])}; "
        f"the later rows are kept, and differ by up to {change:.3g} {record.columns[0].unit}".rstrip()
    )
    record = record.take(~np.r_[repeated, False])
    return replace(record, duplicates=record.duplicates + int(repeated.sum())) if isinstance(record, Orbit) else record


def _provenance(records: Sequence[Record]) -> dict[str, Any]:
    sources = tuple(dict.fromkeys(source for record in records for source in record.sources))
    simulated = any(record.simulated for record in records)
    return {"sources": sources, "simulated": simulated, "unread": unread_of(records)}


def _jump(before: Orbit, after: Orbit, epoch: int) -> float | None:
    """The position discontinuity between two arcs at their boundary, in metres."""
    if before.end >= epoch:
        carried = lagrange.interpolate(before.epochs, before.position, np.array([epoch]))[0][0]
        return float(norm(carried - after.position[after.epochs == epoch][0]))
    seconds = (epoch - before.end) * 1e-9
    if seconds > _ONE_STEP * max(before.step, after.step):
        return None
    # The velocity is nearly continuous, so its integral extrapolates the earlier arc over the one missing step.
    nodes, weights = np.polynomial.legendre.leggauss(5)
    epochs = np.r_[before.epochs[-5:], after.epochs[:5]]
    velocity = np.r_[before.velocity[-5:], after.velocity[:5]]
    speeds = lagrange.interpolate(epochs, velocity, before.end + time.nanoseconds((nodes + 1) * seconds / 2))[0]
    return float(norm(before.position[-1] + weights @ speeds * seconds / 2 - after.position[0]))


def _observed_first(arcs: list[Orbit]) -> list[Orbit]:
    """Drop the predicted states at epochs that another arc has observed.

    An arc that this leaves with a hole is split in two.
    """
    if all(arc.predicted is None for arc in arcs):
        return arcs
    spans = []
    for arc in arcs:
        observed = np.ones(len(arc), bool) if arc.predicted is None else ~arc.predicted
        spans += [(arc.epochs[rows.start], arc.epochs[rows.stop - 1]) for rows in stretches(observed)]
    if not spans:
        return arcs
    starts, ends = np.array(sorted(spans)).T
    ends = np.maximum.accumulate(ends)
    pieces = []
    for arc in arcs:
        if arc.predicted is None:
            pieces.append(arc)
            continue
        latest = np.searchsorted(starts, arc.epochs, "right") - 1
        superseded = arc.predicted & (latest >= 0) & (arc.epochs <= ends[latest])
        pieces += [arc.take(rows) for rows in stretches(~superseded)]
    return pieces


def _realisation(arcs: Sequence[Orbit]) -> str:
    """The name of the Earth-fixed frame, if the arcs agree on it."""
    years = {frames.itrf_year(arc.realisation) for arc in arcs}
    if len(years - {None}) > 1:
        labels = some(dict.fromkeys(arc.realisation for arc in arcs if arc.realisation))
        warn(f"the arcs are in {labels}, which differ by up to centimetres; they are joined as they are")
    return arcs[0].realisation if len(years) == 1 else ""


def _joined_extras(pieces: Sequence[Orbit]) -> dict[str, Any]:
    """Covariances, clocks and flags, marked unknown for the pieces that lack them."""
    extras = {}
    for name, unknown in ROW_EXTRAS.items():
        parts = [getattr(piece, name) for piece in pieces]
        given = [part for part in parts if part is not None]
        if given:
            shape = given[0].shape[1:]
            filled = [np.full((len(p), *shape), unknown) if part is None else part for p, part in zip(pieces, parts)]
            extras[name] = np.concatenate(filled)
    return extras


def join_orbits(orbits: Sequence[Orbit]) -> Orbit:
    """Where arcs overlap, the later one takes over at the middle of the overlap. Observed states are preferred."""
    if len(orbits) == 1:
        return orbits[0]
    frame = orbits[0].frame
    arcs = _observed_first([arc for orbit in orbits for arc in orbit.arcs or (orbit,)])
    arcs.sort(key=lambda arc: (arc.start, -arc.end))
    previous = arcs[0].to_frame(frame)
    pieces, boundaries = [previous], list(previous.boundaries)
    for arc in arcs[1:]:
        if arc.end <= previous.end:
            warn(f"{some(arc.sources)} lies wholly inside another arc and adds no epoch; load it apart to compare them")
            continue
        arc, latest = arc.to_frame(frame), pieces[-1]
        middle = max((arc.start + previous.end) // 2, latest.start + 1)
        pieces.append(arc.take(arc.epochs >= middle))
        boundary_epoch = int(pieces[-1].start)
        pieces[-2] = latest.take(latest.epochs < boundary_epoch)
        overlap = max(previous.end - arc.start, 0) * 1e-9
        boundaries += [Boundary(boundary_epoch, overlap, _jump(previous, arc, boundary_epoch)), *pieces[-1].boundaries]
        previous = arc
    return Orbit(
        epochs=np.concatenate([piece.epochs for piece in pieces]),
        values=np.concatenate([piece.values for piece in pieces]),
        frame=frame,
        satellite=orbits[0].satellite,
        derived_velocity=any(orbit.derived_velocity for orbit in orbits),
        duplicates=sum(orbit.duplicates for orbit in orbits),
        arcs=tuple(arcs),
        boundaries=tuple(sorted(boundaries, key=lambda boundary: boundary.epoch)),
        flagged_burns=tuple(epoch for piece in pieces for epoch in piece.flagged_burns),
        realisation=_realisation(pieces),
        designator=next((arc.designator for arc in arcs if arc.designator), ""),
        **_joined_extras(pieces),
        **_provenance(orbits),
    )


def join_satellites(records: Sequence[Orbit | Constellation]) -> Orbit | Constellation:
    groups: dict[str, list[Orbit]] = {}
    for record in records:
        for name, orbit in members(record).items():
            groups.setdefault(names.canonical(name), []).append(orbit)
    orbits = [join_orbits(group) for group in groups.values()]
    if len(orbits) == 1:
        return orbits[0]
    return Constellation(orbits={orbit.satellite or "unnamed": orbit for orbit in orbits}, **_provenance(records))


def _layout(record: Sampled) -> list[object]:
    """What must agree for rows to go into one table."""
    settings = [getattr(record, key, None) for key in ("axes", "window", "from_sets")]
    return [record.columns, list(record.labels()), *settings]


def _join_rows(records: Sequence[S]) -> S:
    first = records[0]
    if len(records) == 1:
        return first
    for other in records:
        if not names.same_satellite(first.satellite, other.satellite):
            raise CannotJoin(f"the files are of two satellites, {first.satellite} and {other.satellite}")
        if _layout(other) != _layout(first):
            raise CannotJoin(
                f"{some(first.sources)} and {some(other.sources)} differ in columns, axes, window or origin"
            )
    parts: list[Any] = list(records)
    if isinstance(first, Elements):
        parts = [part.to_frame(first.frame) for part in parts]
    changes: dict[str, Any] = {key: np.concatenate([getattr(p, key) for p in parts]) for key in ("epochs", "values")}
    if isinstance(first, Elements):
        changes["burns"] = tuple(dict.fromkeys(burn for part in parts for burn in part.burns))
    if isinstance(first, Series) and first.station_codes is not None:
        changes["station_codes"] = np.concatenate([part.station_codes for part in parts])
    if isinstance(first, Altimetry):  # the mission numbers its passes, and one may span two files
        changes["passes"] = np.concatenate([part.passes for part in parts])
    if isinstance(first, Tracking):
        offsets = np.cumsum([0] + [part.passes.max() + 1 for part in parts])
        changes["passes"] = np.concatenate([part.passes + offset for part, offset in zip(parts, offsets)])
        changes["stations"] = np.concatenate([part.stations for part in parts])
    if isinstance(first, Accelerations):
        attitudes = [part.attitude for part in parts if part.attitude]
        changes["attitude"] = _join_rows(attitudes) if attitudes else None
        changes["apriori"] = sum((part.apriori for part in parts), ()) if all(part.apriori for part in parts) else ()
    return in_order(replace(first, **changes, **_provenance(records)), "the joined files", report=False)


def _join_stations(records: Sequence[Stations]) -> Stations:
    source_of_site = {site: record for record in records for site in record.loading}
    return Stations(
        solutions=sum((record.solutions for record in records), ()),
        eccentricities=sum((record.eccentricities for record in records), ()),
        relaxations=tuple(dict.fromkeys(term for record in records for term in record.relaxations)),
        loading={site: record.loading[site] for site, record in source_of_site.items()},
        geocentric_loading=frozenset(
            site for site, record in source_of_site.items() if site in record.geocentric_loading
        ),
        handling=sum((record.handling for record in records), ()),
        relaxing=frozenset(code for record in records for code in record.relaxing),
        **_provenance(records),
    )


def join(records: Sequence[Record]) -> Record:
    """Records of one kind become one. Attitude and thruster files may go with accelerations."""
    if len(records) == 1:
        return records[0]
    joiners = {type(record): record for record in records if isinstance(record, Joins)}
    for joiner in joiners.values():
        whole = joiner.joined(records)
        if whole is not None:
            provenance = _provenance(records)
            provenance["unread"] = unread_of([*records, whole])
            return replace(whole, **provenance)
    kinds: dict[str, list[Any]] = {}
    for record in records:
        kinds.setdefault(record.kind, []).append(record)
    if Accelerations.kind in kinds and set(kinds) <= {Accelerations.kind, Attitude.kind, Firings.kind}:
        joined = {kind: _join_rows(group) for kind, group in kinds.items()}
        readings = joined[Accelerations.kind]
        if Firings.kind in joined:
            count, readings = len(readings), readings.without_firings(joined[Firings.kind])
            warn(f"{count - len(readings)} samples taken during thruster firings are left out")
        return replace(readings, attitude=joined.get(Attitude.kind, readings.attitude), **_provenance(records))
    ((kind, group), *others) = kinds.items()
    if others:
        examples = some(f"{name} ({some(files[0].sources)})" for name, files in kinds.items())
        raise CannotJoin(f"the files hold different things: {examples}", "load each kind under its own name")
    if kind == Orbit.kind:
        return join_satellites(group)
    if kind == Stations.kind:
        return _join_stations(group)
    if isinstance(group[0], Sampled):
        return _join_rows(group)
    raise CannotJoin(f"several files of kind '{kind}' cannot be one record")
