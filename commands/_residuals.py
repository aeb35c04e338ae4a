"""The options and the layout that the tracking commands share."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np

from orbsh.errors import warn
from orbsh.records import names
from orbsh.records.base import Record
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Doppler, Ranges, Tracking
from orbsh.reference.arrays import rms
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell.arguments import Angle
from orbsh.shell.result import Facts, Table, View
from orbsh.shell.session import Session
from orbsh.signal import interpolation

from ._shared import mean_and_rms

if TYPE_CHECKING:
    from orbsh.tracking.editing import Edits, Screened

R = TypeVar("R", bound=Record)
DataArgument = Annotated[Ranges | Doppler, "laser ranges or DORIS counts"]
OrbitOption = Annotated[Orbit, "the orbit, which is held fixed"]
StationsOption = Annotated[Stations | None, "the network (else the latest one loaded)"]
Elevation = Annotated[Angle | None, "leave out lower measurements (else 10deg)"]
MinPass = Annotated[int | None, "leave out passes with fewer measurements (else 6 for DORIS, 1 for laser)"]
Sigma = Annotated[float, "leave out residuals beyond this many times the RMS; 0 keeps all"]


def latest(session: Session, kind: type[R], option: str, satellite: str = "") -> R | None:
    for name, result in reversed(list(session.state.results.items())):
        if isinstance(result.record, kind) and names.same_satellite(satellite, getattr(result.record, "satellite", "")):
            warn(f"{option} is not given, so {name} is used")
            return result.record
    return None


def edits_of(elevation: float | None, shortest: int | None, sigma: float) -> "Edits":
    from orbsh.tracking.editing import Edits

    return Edits(math.radians(10) if elevation is None else elevation, shortest, sigma)


def _group(part: "Screened", rows: Any) -> dict[str, Any]:
    kept, unit = part.residuals[rows][part.keep[rows]], part.measurements.columns[0].unit
    return {
        "used": len(kept),
        "rejected": len(part.residuals[rows]) - len(kept),
        "mean": Quantity(kept.mean(), unit) if len(kept) else None,
        "rms": Quantity(rms(kept), unit) if len(kept) else None,
    }


def residual_result(part: "Screened", orbit: Orbit, marks: tuple[int, ...] = ()) -> tuple[dict[str, Any], list[View]]:
    """The keys and tables of one data set's residuals."""
    record, columns = part.measurements.record, part.measurements.columns
    states, covered = interpolation.sample(orbit, record.epochs)
    places = Orbit(
        epochs=record.epochs, values=np.where(covered[:, None], states, orbit.values[0]), frame=orbit.frame
    ).places()
    series, reasons = part.series(orbit.period, places, marks), part.reasons + part.measurements.left_out
    data = {
        "kind": record.kind,
        **_group(part, slice(None)),
        "used": part.used,
        "rejected": part.reasons.total(),
        "left_out": part.measurements.left_out.total(),
        "edits": dict(reasons),
        "residuals": series,
    }
    facts = {"RMS": data["rms"], "used": f"{part.used} of {part.used + reasons.total()}"}
    facts |= {"left out": [f"{count} for {reason}" for reason, count in reasons.items()]} if reasons else {}
    if not isinstance(record, Tracking):
        data |= {c.name: mean_and_rms(x, c.unit) for c, x in zip(columns, series.values.T)}
        return data, [Facts("Positions", facts | {"radial, along, cross": [data[c.name]["rms"] for c in columns]})]
    biases = part.solver.solve(part.evaluation.residuals[:, None] / part.sigma)[..., 0] if part.solver.priors else None
    data["passes"] = [
        {
            "station": str(record.stations[rows[0]]),
            "start": Epoch(record.epochs[rows[0]]),
            **_group(part, rows),
            "elevation": Quantity(part.evaluation.elevation[rows].max(), "rad", shown="deg"),
        }
        | (
            {}
            if biases is None
            else dict(
                zip(("frequency", "troposphere"), map(Quantity, biases[part.solver.passes[rows[0]]], ("m/s", "m")))
            )
        )
        for rows in record.by_pass()
    ]
    counts = Counter(row["station"] for row in data["passes"])
    data["stations"] = {
        code: {"passes": counts[code]} | _group(part, record.stations == code) for code in sorted(counts)
    }
    busiest = sorted(data["stations"], key=lambda code: -data["stations"][code]["used"])
    # Each DORIS pass has its own bias, so a beacon's mean says nothing.
    keys = ["passes", "used", "rejected", *["mean"] * (biases is None), "rms"]
    rows = [
        {"station": code} | {key.replace("rms", "RMS"): data["stations"][code][key] for key in keys} for code in busiest
    ]
    return data, [
        Table("", rows, most=12),
        Facts(f"{record.kind.capitalize()}: {len(data['passes'])} passes (`show NAME.passes` lists them)", facts),
    ]
