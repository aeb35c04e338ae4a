"""What several families of commands share: argument types, and the layout of common results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.records.base import Record, Sampled
from orbsh.records.instruments import Accelerations, Attitude
from orbsh.records.summary import Summary, summary
from orbsh.reference.arrays import Array, rms
from orbsh.reference.time import Epoch
from orbsh.results import SPREAD, Outcome, Quantity, keys_of
from orbsh.shell import units
from orbsh.shell.result import Facts, Figure, Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.signal.spectra import Line

if TYPE_CHECKING:
    from orbsh.estimation.verdict import Judged

Frame = Literal["itrf", "gcrf", "eme2000", "tod", "teme", "mod"]
Scale = Literal["UTC", "TAI", "TT", "GPS", "TDB", "UT1"]
Force = Annotated[bool, "replace the file if it exists"]
Seed = Annotated[int, "seed of the random numbers"]
AccelerometerOption = Annotated[Accelerations | None, "measured surface forces, in place of the models"]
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
    found: Outcome | Mapping[str, Any] | None = field(metadata=SPREAD)


def _size(record: Record) -> str:
    degree = getattr(record, "degree", None)
    if degree is not None:
        return f"degree {degree}"
    if hasattr(record, "start"):
        return f"{len(record)} epochs"
    return f"{len(record)} {'sites' if record.kind == 'stations' else 'entries'}"


def describe(record: Record) -> str:
    known = keys_of(summary(record))
    words = [known.get("model"), known.get("satellite")]
    if "satellites" in known:
        words.append(f"{len(known['satellites'])} satellites")
    words += [_size(record), known.get("frame"), known.get("tide_system")]
    if known.get("derived_velocity"):
        words.append("derived velocities")
    if record.simulated:
        words.append("SIMULATED")
    return f"{record.kind}: " + ", ".join(word for word in words if word)


def record_result(
    record: Record,
    found: Outcome | Mapping[str, Any] | None = None,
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
    """A parameter in a view."""
    return UNDETERMINED if value is None else value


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
    """A bad verdict is spelt out by its warning."""
    return Note(f"Verdict: {fit.verdict}", "green") if fit.good else Note("Verdict: bad", "bold yellow")


def triple(text: str, unit: str = "") -> list[float]:
    """X,Y,Z."""
    if text.count(",") != 2:
        raise OrbshError(f"'{text[:40]}' is not three values", "separate them by commas, with no blanks")
    return [units.parse(part, unit, bare=True) for part in text.split(",")]


def mean_and_rms(values: Array, unit: str) -> dict[str, Quantity]:
    return {"mean": Quantity(values.mean(), unit), "rms": Quantity(rms(values), unit)}


def estimated(estimate: Estimate, name: str) -> Quantity | None:
    """A parameter with its error; None if the data do not determine it."""
    return estimate.determined(Key.parse(name))


def parameter_data(estimate: Estimate) -> dict[str, Any]:
    rows = [
        {"name": p.name, "value": estimated(estimate, p.name), "sigma": Quantity(sigma, p.unit), "free": p.free}
        for p, sigma in zip(estimate.parameters, estimate.sigmas)
    ]
    pairs = [{"first": str(a), "second": str(b), "correlation": value} for a, b, value in estimate.correlations()]
    return {"parameters": rows, "undetermined": list(map(str, estimate.undetermined)), "correlations": pairs}


def area_data(estimate: Estimate, areas: Areas) -> list[dict[str, Any]]:
    """For each area its limits, and each of its parameters beside a key that ends in _sigma."""
    rows: list[dict[str, Any]] = [{"start": start, "end": end} for start, end in areas.spans()]
    for parameter, sigma in zip(estimate.parameters, estimate.sigmas):
        stem, _, index = parameter.name.rstrip("]").partition("[")
        if index and stem != "range_bias" and int(index) < len(rows):
            group, _, part = stem.partition(".")
            for key, value in (
                (group, estimated(estimate, parameter.name)),
                (f"{group}_sigma", Quantity(sigma, parameter.unit)),
            ):
                if part:
                    rows[int(index)].setdefault(key, {})[part] = value
                else:
                    rows[int(index)][key] = value
    return rows


def area_table(rows: Sequence[Mapping[str, Any]], keys: Sequence[str] = ("drag", "radial", "along", "cross")) -> Table:
    shown = [
        {"area": k, "start": row["start"], "end": row["end"]}
        | {key: UNDETERMINED if row[key] is None else row[key] for key in keys if key in row}
        for k, row in enumerate(rows)
    ]
    return Table("", shown)


def gap_rows(record: Sampled) -> list[dict[str, Any]]:
    return [
        {
            "start": Epoch(a),
            "end": Epoch(b),
            "length": Quantity((b - a) / 1e9, "s"),
            "missing": max(round((b - a) / 1e9 / record.step) - 1, 1),
        }
        for a, b in record.gap_spans.tolist()
    ]


def line_rows(lines: Sequence[Line], unit: str, period: float | None) -> list[dict[str, Any]]:
    return [
        {
            "period": Quantity(line.period, "s"),
            "cycles_per_rev": period and Quantity(period / line.period),
            "amplitude": Quantity(line.amplitude, unit),
        }
        for line in lines
    ]
