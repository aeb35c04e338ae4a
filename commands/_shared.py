"""The argument types and helpers that commands of several families share.

A command that makes a record returns `record_result`, which adds the record's summary, sources and processing steps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Literal

from orbsh.errors import OrbshError, warn_unused
from orbsh.forces.accelerometer import Accelerometer
from orbsh.forces.model import Model
from orbsh.records import names
from orbsh.records.arc_boundaries import ArcBoundaries
from orbsh.records.base import Record, Sampled
from orbsh.records.instruments import Accelerations, Attitude
from orbsh.records.observations import ObservationResiduals
from orbsh.records.summary import Summary, summary
from orbsh.results import SPREAD, Outcome, Quantity, keys_of, parts_of
from orbsh.shell.language import units
from orbsh.shell.language.values import Ref
from orbsh.shell.output.result import Facts, Figure, Note, Result, View
from orbsh.shell.session.state import Session

if TYPE_CHECKING:
    from orbsh.estimation.verdict import Judged

Frame = Literal["itrf", "gcrf", "eme2000", "tod", "teme", "mod"]
Scale = Literal["UTC", "TAI", "TT", "GPS", "TDB", "UT1"]
Force = Annotated[bool, "replace the file if it exists"]
AnySatellite = Annotated[bool, "go on although the inputs, or the model, are of different satellites"]
Seed = Annotated[int, "seed of the random numbers"]
AccelerometerOption = Annotated[
    Accelerations | None, "measured non-gravitational accelerations, in place of the models"
]
AttitudeOption = Annotated[Attitude | None, "the accelerometer's attitude; without it, x forward and z to nadir"]
ShapeAttitudeOption = Annotated[
    Attitude | None, "the measured attitude, which turns the panels, the antennas and any accelerometer"
]
UNDETERMINED = "undetermined"


@dataclass(frozen=True, kw_only=True, eq=False)
class Made(Outcome):
    """The result of a command that makes a record: what the record is, its history, and whatever else was found."""

    summary: Summary = field(metadata=SPREAD)
    sources: tuple[str, ...]
    steps: tuple[str, ...]
    found: Outcome | None = field(metadata=SPREAD)


def _size(record: Record) -> str:
    degree = getattr(record, "degree", None)
    if degree is not None:
        return f"degree {degree}"
    if isinstance(record, ObservationResiduals):  # several rows share an epoch
        return "1 row" if len(record) == 1 else f"{len(record)} rows"
    if hasattr(record, "start"):
        return "1 epoch" if len(record) == 1 else f"{len(record)} epochs"
    return f"{len(record)} {'sites' if record.kind == 'stations' else 'entries'}"


def describe(record: Record) -> str:
    known = keys_of(summary(record))
    words = [known.get("model"), names.described(known.get("satellite") or "")]
    if "satellites" in known:
        words.append(f"{len(known['satellites'])} satellites")
    words += [_size(record), known.get("frame"), known.get("tide_system")]
    if known.get("derived_velocity"):
        words.append("derived velocities")
    if record.simulated:
        words.append("SIMULATED")
    return f"{record.kind}: " + ", ".join(word for word in words if word)


def arc_facts(boundaries: ArcBoundaries) -> Facts:
    facts: dict[str, object] = {}
    if boundaries.arcs > 1:
        facts["arcs"] = boundaries.arcs
    if boundaries.largest_jump is not None:
        facts["largest jump"] = boundaries.largest_jump
    return Facts("", facts)


def record_result(
    record: Record,
    found: Outcome | None = None,
    views: Sequence[View] = (),
    name: str | None = None,
    figure: Callable[[], Figure] | None = None,
) -> Result:
    known = summary(record)
    shown: list[View] = [Note(describe(record), "bold")]
    if known.start is not None:
        shown.append(Facts("", {"from, to": [known.start, known.end]}))
    made = Made(summary=known, sources=record.sources, steps=record.steps, found=found)
    return Result(made, [*shown, *views], record, figure, name=name)


def shown(value: Quantity | None) -> Quantity | str:
    """An estimate for a table, or the word that says that the data did not determine it."""
    return UNDETERMINED if value is None else value


def rejected_notes(
    what: Ref, start: int | None = None, end: int | None = None, *, labelled: bool = False
) -> list[Note]:
    """Say whether rejected observations count in a statistic or a figure, if there are any between these epochs.

    `labelled` means that the command needs the rows' labels. Even a result that holds an orbit, as that of `kinematic`
    does, then stands for its observations.
    """
    parts = what.value.parts if isinstance(what.value, Result) else parts_of(what.value)
    stands_for_observations = "observations" in parts and (labelled or not isinstance(what.held, Sampled))
    record = parts["observations"] if stands_for_observations else what.held
    if not isinstance(record, ObservationResiduals):
        return []
    count = record.count_rejected(start, end)
    if not count:
        return []
    rows = "1 rejected row is" if count == 1 else f"{count} rejected rows are"
    if record is what.held:
        return [Note(f'{rows} included; `select --where "used == 1"` keeps the others', "dim")]
    return [Note(f"{rows} left out; {what.text}.observations has all the rows", "dim")]


def unused(session: Session, options: str, because: str) -> None:
    """Warn of those of the `options`, separated by blanks, that were typed. They have no effect here."""
    warn_unused(because, {option: option in session.typed for option in options.split()})


def accelerometer_of(readings: Accelerations | None, attitude: Attitude | None) -> Accelerometer | None:
    if attitude and not readings:
        raise OrbshError("--attitude turns an accelerometer's readings, and none is given", "add --accelerometer")
    return Accelerometer(readings, attitude) if readings else None


def instruments(
    session: Session, readings: Accelerations | None, attitude: Attitude | None
) -> tuple[Model, Accelerometer | None]:
    """The session's model and the accelerometer, each turned by the attitude."""
    model = replace(session.model, attitude=attitude) if attitude else session.model
    return model, Accelerometer(readings, model.attitude) if readings else None


def verdict_note(fit: "Judged") -> Note:
    """The last line of a fit. The reasons for a bad verdict are in its warning, and are not repeated."""
    return Note(f"Verdict: {fit.verdict}", "green") if fit.good else Note("Verdict: bad", "bold yellow")


def triple(text: str, unit: str = "") -> list[float]:
    """Read three numbers, typed as X,Y,Z. One without a unit is taken as SI."""
    if text.count(",") != 2:
        raise OrbshError(f"'{text[:40]}' is not three values", "separate them by commas, with no blanks")
    return [units.parse(part, unit, bare=True) for part in text.split(",")]
