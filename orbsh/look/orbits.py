"""The quick look at an orbit, or at each orbit of a constellation.

Gaps, duplicates and rounding show in the rows themselves. The other checks compare the positions with the equations of
motion. `screening.consistency` first tests the frame, since a wrong one spoils all else. `screening.survey` then
integrates short arcs between the positions, and finds outliers, jumps, manoeuvres and decay in their misfits. This
module turns those findings into a result and a verdict.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, warn
from orbsh.estimation.verdict import Status, Topic
from orbsh.look.base import Checklist, Look, SampledLook, common_keys, examine
from orbsh.records.events import Event, position_jump
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.statistics import ByDirection, Gap, by_direction, gaps_of
from orbsh.records.summary import common_summary
from orbsh.reference import frames
from orbsh.reference.time import Epoch
from orbsh.results import INTERNAL, Keyed, Outcome, Quantity, fields_of
from orbsh.screening import consistency, rounding, sampling
from orbsh.screening.decay import SHORTEST
from orbsh.screening.survey import Survey, survey
from orbsh.signal import interpolation

NOTABLE_JUMP = 0.1  # m
_COARSE_POSITION = 0.1  # m: several times the error of a precise orbit
_COARSE_VELOCITY = 0.01  # m/s: most of a kilometre, a day after a start from it
_HIDDEN = 3.0  # rounding this far below the noise has cost nothing
_A_RADIAN = 1e3  # s of a low orbit, over which an error of velocity becomes one of position
_FOLLOWED = 0.9  # of the span must lie in short arcs, or the look says that small burns may hide in the gaps
_OF_EACH_SATELLITE = (
    Topic.GAPS,
    Topic.DUPLICATES,
    Topic.OUTLIERS,
    Topic.JUMPS,
    Topic.MANOEUVRES,
    Topic.FRAME,
    Topic.ROUNDING,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Altitude(Keyed[Quantity]):
    min: Quantity
    mean: Quantity
    max: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class Rounding(Outcome):
    """The last digit that is left, where losing the others has done harm."""

    position: Quantity | None = None
    velocity: Quantity | None = None
    time: Quantity | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class OrbitLook(SampledLook):
    """What is None could not be found."""

    manoeuvres: tuple[Manoeuvre, ...]
    smallest_burn: Quantity | None  # that would have been found on any axis
    altitude: Altitude
    period: Quantity | None
    decay: Quantity | None  # of the semi-major axis, manoeuvres apart
    decay_sigma: Quantity | None
    largest_jump: Quantity
    noise: ByDirection[Quantity] | None  # at most: the forces that the search leaves out count as noise
    rounding: Rounding
    frame_fits: bool | None
    arcs: int


@dataclass(frozen=True, kw_only=True, eq=False)
class MemberLook(OrbitLook):
    missing: int  # of the constellation's epochs


@dataclass(frozen=True, kw_only=True, eq=False)
class MemberGap(Gap):
    satellite: str


@dataclass(frozen=True, kw_only=True, eq=False)
class MemberOutlier(Outcome):
    satellite: str
    epoch: Epoch


@dataclass(frozen=True, kw_only=True, eq=False)
class MemberJump(Event):
    satellite: str


@dataclass(frozen=True, kw_only=True, eq=False)
class MemberManoeuvre(Manoeuvre):
    satellite: str


@dataclass(frozen=True, kw_only=True, eq=False)
class ConstellationLook(Look):
    start: Epoch
    end: Epoch
    frame: str
    step: Quantity
    satellites: Mapping[str, MemberLook]
    gaps: tuple[MemberGap, ...]
    duplicates: int
    outliers: tuple[MemberOutlier, ...]
    jumps: tuple[MemberJump, ...]
    manoeuvres: tuple[MemberManoeuvre, ...]
    largest_jump: Quantity
    systems: Mapping[str, int] = field(metadata=INTERNAL)  # satellites by the first letter of their names
    faulty: tuple[str, ...] = field(metadata=INTERNAL)


def _length(metres: float) -> str:
    rounded = float(f"{metres:.2g}")
    return f"{rounded / 1e3:g} km" if rounded >= 1e3 else f"{rounded:g} m"


def _rounding(orbit: Orbit, found: Survey, timing: rounding.Timing | None, checklist: Checklist) -> Rounding:
    checklist.check(Topic.ROUNDING)
    noise = 0.0 if found.noise is None else float(found.noise.min())
    decimal = rounding.last_digit(orbit.position, _COARSE_POSITION)
    position = max(decimal or 0.0, rounding.single_precision(orbit.position) or 0.0)
    if noise > _HIDDEN * position * rounding.UNIFORM:
        position = 0.0
    if position:
        cost = _length(position * rounding.UNIFORM)
        checklist.check(
            Topic.ROUNDING, f"the positions are rounded to {_length(position)}, which costs {cost} on each axis"
        )
    velocity = None if orbit.derived_velocity else rounding.last_digit(orbit.velocity, _COARSE_VELOCITY)
    if velocity and noise > velocity * _A_RADIAN:
        velocity = None
    if velocity:
        cost = _length(3 * velocity * rounding.UNIFORM * 86400)  # the drift of Hill's equations
        checklist.check(
            Topic.ROUNDING, f"the velocities are rounded to {velocity:g} m/s, which costs {cost} in a day's flight"
        )
    if timing:
        fault = f"seem rounded, or off by {timing.error:.1g} s"
        if timing.digit:
            fault = f"are rounded to {timing.digit:.3g} s"
        checklist.check(Topic.ROUNDING, f"the times {fault}, which costs {_length(timing.along)} along the track")
    return Rounding(
        position=Quantity(position, "m") if position else None,
        velocity=Quantity(velocity, "m/s") if velocity else None,
        time=Quantity(timing.digit or timing.error / rounding.UNIFORM, "s") if timing else None,
    )


def _jumps(orbit: Orbit, found: Survey) -> tuple[Event, ...]:
    """The position jumps between arcs, and notable ones that no boundary accounts for."""
    jumps = {boundary.epoch: boundary.jump for boundary in orbit.boundaries if boundary.jump is not None}
    known = np.array([boundary.epoch for boundary in orbit.boundaries], np.int64)
    for jump in found.jumps:
        at_a_boundary = (known >= jump.epoch - 2 * jump.interval) & (known <= jump.epoch + jump.interval)
        if jump.jump > NOTABLE_JUMP and not at_a_boundary.any():
            jumps[jump.epoch] = jump.jump
    return tuple(position_jump(epoch, jumps[epoch]) for epoch in sorted(jumps))


class _DynamicChecks(NamedTuple):
    """What the equations of motion show of an orbit."""

    survey: Survey
    frame_fits: bool | None = None
    diagnosis: str | None = None
    timing: rounding.Timing | None = None
    obstacle: str = ""  # why the survey is incomplete


def _slips(found: Survey, timing: rounding.Timing, step: float) -> bool:
    """Whether the survey has taken slips of the time tags for events in the orbit."""
    discontinuity = 2 * timing.along / rounding.UNIFORM / step
    return bool(found.jumps or found.outliers or any(abs(burn.delta_v) < discontinuity for burn in found.manoeuvres))


def _against_dynamics(orbit: Orbit, sought: str = "manoeuvres and decay") -> _DynamicChecks:
    try:
        diagnosis = consistency.diagnose_frame(orbit)
        if diagnosis:
            return _DynamicChecks(Survey(), frame_fits=False, diagnosis=diagnosis, obstacle="mend that first")
        found = survey(orbit)
    except OrbshError as error:
        warn(f"{sought} are not checked: {error}")
        spikes = orbit.epochs[interpolation.spikes(orbit)].tolist()
        return _DynamicChecks(Survey(outliers=spikes), obstacle="the Earth's orientation is not known")
    fits = consistency.can_check_frame(orbit) or None
    timing = rounding.timing_error(found.arcs, orbit.epochs) if found.arcs else None
    if timing and _slips(found, timing, orbit.step):
        return _DynamicChecks(
            Survey(period=found.period), frame_fits=fits, timing=timing, obstacle="mend the times first"
        )
    sparse = found.arcs is not None and not found.arcs.solved.all()
    return _DynamicChecks(found, frame_fits=fits, timing=timing, obstacle="too sparse" if sparse else "too short")


def outlying_epochs(orbit: Orbit) -> list[int]:
    """The epochs that `look` reports as outliers."""
    return _against_dynamics(orbit, "runs of outliers").survey.outliers


def _list_checks(orbit: Orbit, dynamic: _DynamicChecks, jumps: tuple[Event, ...], checklist: Checklist) -> None:
    found = dynamic.survey
    surveyed = found.smallest_burn is not None
    if surveyed or found.outliers:
        checklist.count(Topic.OUTLIERS, len(found.outliers), "outlier")
    else:
        checklist.not_made(Topic.OUTLIERS, because=dynamic.obstacle)
    if surveyed or jumps:
        limit = f"over {NOTABLE_JUMP * 100:g} cm"
        checklist.count(Topic.JUMPS, sum(jump.jump > NOTABLE_JUMP for jump in jumps), f"jump {limit}", f"jumps {limit}")
    if orbit.flagged_burns and not found.manoeuvres:
        flags = len(orbit.flagged_burns)  # a finite burn has one at each end
        checklist.count(Topic.FLAGS, flags, "flagged manoeuvre", "flagged manoeuvres or ends of one")
    if not surveyed:
        checklist.not_made(Topic.MANOEUVRES, Topic.DECAY, because=dynamic.obstacle)
    else:
        checklist.count(Topic.MANOEUVRES, len(found.manoeuvres), "suspected manoeuvre")
        if found.arcs and np.average(found.arcs.solved, weights=found.arcs.lengths) < _FOLLOWED:
            checklist.not_made(Topic.SMALL_BURNS, because="in gaps of over a quarter of a revolution")
        if found.only_sunlight:
            checklist.check(Topic.SLOW_BURNS)
            checklist.not_applicable(Topic.DECAY, because="above the atmosphere")
        elif found.decay is None:
            checklist.not_made(Topic.DECAY, Topic.SLOW_BURNS, because=f"no {SHORTEST:g} unbroken revolutions")
        else:
            checklist.check(Topic.DECAY)
    if dynamic.frame_fits is None:
        checklist.not_made(Topic.FRAME, because=dynamic.obstacle)
    else:
        checklist.check(Topic.FRAME, dynamic.diagnosis)


def _period(orbit: Orbit, found: Survey) -> float | None:
    if sampling.has_poor_velocity(orbit):
        return found.period
    try:
        return orbit.period if orbit.velocity.any() else None
    except OrbshError:  # not a bound orbit, which the check of the frame reports
        return None


@examine.register
def _orbit(record: Orbit) -> OrbitLook:
    checklist = Checklist()
    gaps = gaps_of(record)
    checklist.count(Topic.GAPS, len(gaps), "gap")
    checklist.count(Topic.DUPLICATES, record.duplicates, "duplicate epoch")
    dynamic = _against_dynamics(record)
    found = dynamic.survey
    jumps = _jumps(record, found)
    _list_checks(record, dynamic, jumps, checklist)
    digits = _rounding(record, found, dynamic.timing, checklist)

    heights = frames.geodetic(record.position)[2]
    period = _period(record, found)
    return OrbitLook(
        **common_keys(record, checklist),
        gaps=gaps,
        duplicates=record.duplicates,
        outliers=tuple(Epoch(epoch) for epoch in found.outliers),
        jumps=jumps,
        manoeuvres=tuple(found.manoeuvres),
        smallest_burn=None if found.smallest_burn is None else Quantity(found.smallest_burn, "m/s"),
        altitude=Altitude(
            min=Quantity(heights.min(), "m"), mean=Quantity(heights.mean(), "m"), max=Quantity(heights.max(), "m")
        ),
        period=Quantity(period, "s") if period else None,
        decay=None if found.decay is None else Quantity(found.decay, "m/s", found.decay_sigma, "m/d"),
        decay_sigma=None if found.decay_sigma is None else Quantity(found.decay_sigma, "m/s", shown="m/d"),
        largest_jump=Quantity(max((jump.jump for jump in jumps), default=0.0), "m"),
        noise=None if found.noise is None else by_direction(found.noise, "m"),
        rounding=digits,
        frame_fits=dynamic.frame_fits,
        arcs=max(len(record.arcs), 1),
    )


@examine.register
def _constellation(record: Constellation) -> ConstellationLook:
    each = {
        name: MemberLook(**fields_of(_orbit(orbit)), missing=len(record) - len(orbit))
        for name, orbit in progress.steps(list(record.orbits.items()), "looking")
    }
    members = each.items()
    faulty = tuple(name for name, own in members if own.missing or not own.checks.good)
    checklist = Checklist()
    for topic in _OF_EACH_SATELLITE:
        skipped = sum(topic not in own.checks.made for own in each.values())
        if skipped < len(each):
            checklist.of_parts(topic, each.values())
        if skipped:
            checklist.not_made(topic, because=f"in {skipped} satellites")
    not_made = Counter(check.topic for own in each.values() for check in own.checks.with_status(Status.NOT_MADE))
    for topic, skipped in not_made.items():
        if topic not in _OF_EACH_SATELLITE:
            checklist.not_made(topic, because=f"in {skipped} satellites")
    if faulty:
        checklist.check(Topic.PARTS, f"{len(faulty)} of {len(each)} satellites need a look")
    return ConstellationLook(
        **fields_of(common_summary(record)),
        **checklist.keys(f"nothing is amiss in {len(each)} satellites"),
        frame=next(iter(record.orbits.values())).frame,
        step=Quantity(min(orbit.step for orbit in record.orbits.values()), "s"),
        satellites=each,
        gaps=tuple(MemberGap(satellite=name, **fields_of(gap)) for name, own in members for gap in own.gaps),
        duplicates=sum(own.duplicates for own in each.values()),
        outliers=tuple(MemberOutlier(satellite=name, epoch=epoch) for name, own in members for epoch in own.outliers),
        jumps=tuple(MemberJump(satellite=name, **fields_of(jump)) for name, own in members for jump in own.jumps),
        manoeuvres=tuple(
            MemberManoeuvre(satellite=name, **fields_of(burn)) for name, own in members for burn in own.manoeuvres
        ),
        largest_jump=max(own.largest_jump for own in each.values()),
        systems=Counter(name[0] for name in each),
        faulty=faulty,
    )
