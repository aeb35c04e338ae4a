"""The options that the tracking commands share (stations, elevation mask, editing), and their views of residuals."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from orbsh.errors import OrbshError, warn
from orbsh.records import names
from orbsh.records.base import Record
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Tracking
from orbsh.shell.language import units
from orbsh.shell.language.arguments import Angle
from orbsh.shell.output.quantities import in_one_unit, texts
from orbsh.shell.output.result import Facts, Table, View
from orbsh.shell.session.state import Session

if TYPE_CHECKING:
    from orbsh.tracking.fit.residuals import Residuals
    from orbsh.tracking.models.measurements import Measurements
    from orbsh.tracking.options import Edits

R = TypeVar("R", bound=Record)
_Biases = Mapping[str, Mapping[str, float] | None]  # by the heading of their column, and then by station
DataArgument = Annotated[Tracking, "laser ranges or DORIS counts"]
OrbitOption = Annotated[Orbit, "the orbit, which is held fixed"]
StationsOption = Annotated[Stations | None, "the network (else the latest one loaded)"]
Elevation = Annotated[Angle | None, "leave out lower measurements (else 10deg)"]
MinPass = Annotated[int | None, "leave out passes with fewer measurements (else 6 for DORIS, 1 for laser)"]
Sigma = Annotated[
    float | None, "leave out residuals beyond this many sigmas (else 3.5, or 6 for positions); 0 keeps all"
]
Weight = Annotated[str | None, "factors on the weights of stations, as 7090=0.01,7105=0.5"]
_STATIONS_SHOWN = 5  # so that a fit's main numbers stay on 24 lines


def latest(session: Session, kind: type[R], option: str, satellite: str = "") -> R | None:
    for name, result in reversed(list(session.state.results.items())):
        if isinstance(result.record, kind) and names.same_satellite(satellite, getattr(result.record, "satellite", "")):
            warn(f"{option} is not given, so {name} is used")
            return result.record
    return None


def network(session: Session, stations: Stations | None) -> Stations | None:
    return stations or latest(session, Stations, "--stations")


def _weights(text: str) -> dict[str, float]:
    weights = {}
    for item in text.split(","):
        code, _, factor = item.strip().upper().partition("=")
        if not code or not factor or code in weights:
            raise OrbshError(f"--weight cannot take '{item[:40]}'", "name each station once, as in 7090=0.01,7105=0.5")
        weights[code] = units.parse(factor.lower(), "")
    return weights


def edits_of(elevation: float | None, shortest: int | None, sigma: float | None, weight: str | None = None) -> "Edits":
    from orbsh.tracking.options import DEFAULT_EDITS, Edits

    lowest = DEFAULT_EDITS.elevation if elevation is None else elevation
    return Edits(lowest, shortest, sigma, {} if weight is None else _weights(weight))


def _station_table(found: "Residuals", kind: "type[Measurements]", biases: _Biases) -> Table:
    """The stations that were given a weight come first, and then those with the largest RMS."""
    rows = []
    stations = found.stations or {}
    for code, own in sorted(stations.items(), key=lambda item: (not item[1].weight, -(item[1].rms or 0.0))):
        row: dict[str, Any] = {"station": code, "passes": own.passes, "used": own.used, "rejected": own.rejected}
        if not kind.pass_keys:  # where each pass has its own bias, a station's mean says nothing
            row["mean"] = own.mean
        row["RMS"] = own.rms
        row |= {heading: solved.get(code) for heading, solved in biases.items() if solved}
        if own.weight:
            row["weight"] = own.weight
        rows.append(row)
    order = "weighted ones first, then by RMS" if any(own.weight for own in stations.values()) else "largest RMS first"
    return Table(f"Stations, {order}; rejected points do not count", in_one_unit(rows), most=_STATIONS_SHOWN)


def residual_views(found: "Residuals", *, alone: bool = True, biases: _Biases | None = None) -> list[View]:
    """Beside other data sets there is no room for the stations."""
    from orbsh.tracking.models.registry import kind_named

    kind = kind_named(found.kind)
    facts: dict[str, Any] = {"RMS": found.rms, "used": f"{found.used} of {found.used + sum(found.edits.values())}"}
    if found.predicted:
        rms, robust = texts([found.predicted.rms, found.predicted.robust])
        facts["predicted RMS"] = f"{rms} (robust: {robust}), by cross-validation"
    if found.edits:
        facts["left out"] = [f"{count} for {reason}" for reason, count in found.edits.items()]
    if found.passes is not None:
        title = f"{kind.heading()}: {len(found.passes)} passes (`show NAME.passes` lists them)"
        return [_station_table(found, kind, biases or {}), Facts(title, facts)] if alone else [Facts(title, facts)]
    if found.phase and found.code:
        facts["phase, code"] = [found.phase.rms, found.code.rms]
    return [Facts(kind.heading(), facts)]
