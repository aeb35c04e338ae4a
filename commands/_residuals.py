"""The options that the tracking commands share (stations, elevation mask, editing), and their views of residuals."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from orbsh.errors import warn
from orbsh.records import names
from orbsh.records.base import Record
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Tracking
from orbsh.shell.language.arguments import Angle
from orbsh.shell.output.result import Facts, Table, View
from orbsh.shell.session.state import Session

if TYPE_CHECKING:
    from orbsh.tracking.fit.residuals import Residuals
    from orbsh.tracking.models.measurements import Measurements
    from orbsh.tracking.options import Edits

R = TypeVar("R", bound=Record)
DataArgument = Annotated[Tracking, "laser ranges or DORIS counts"]
OrbitOption = Annotated[Orbit, "the orbit, which is held fixed"]
StationsOption = Annotated[Stations | None, "the network (else the latest one loaded)"]
Elevation = Annotated[Angle | None, "leave out lower measurements (else 10deg)"]
MinPass = Annotated[int | None, "leave out passes with fewer measurements (else 6 for DORIS, 1 for laser)"]
Sigma = Annotated[
    float | None, "leave out residuals beyond this many sigmas (else 3.5, or 6 for positions); 0 keeps all"
]
_STATIONS_SHOWN = 6  # so that a fit's main numbers stay on 24 lines


def latest(session: Session, kind: type[R], option: str, satellite: str = "") -> R | None:
    for name, result in reversed(list(session.state.results.items())):
        if isinstance(result.record, kind) and names.same_satellite(satellite, getattr(result.record, "satellite", "")):
            warn(f"{option} is not given, so {name} is used")
            return result.record
    return None


def network(session: Session, stations: Stations | None) -> Stations | None:
    return stations or latest(session, Stations, "--stations")


def edits_of(elevation: float | None, shortest: int | None, sigma: float | None) -> "Edits":
    from orbsh.tracking.options import Edits

    if elevation is None:
        return Edits(shortest=shortest, sigmas=sigma)
    return Edits(elevation, shortest, sigma)


def _station_table(found: "Residuals", kind: "type[Measurements]", biases: Mapping[str, float]) -> Table:
    rows = []
    for code, own in sorted((found.stations or {}).items(), key=lambda item: -item[1].used):
        row: dict[str, Any] = {"station": code, "passes": own.passes, "used": own.used, "rejected": own.rejected}
        if not kind.pass_keys:  # where each pass has its own bias, a station's mean says nothing
            row["mean"] = own.mean
        row["RMS"] = own.rms
        if biases:
            row["solved bias"] = biases.get(code)
        rows.append(row)
    return Table("", rows, most=_STATIONS_SHOWN)


def residual_views(found: "Residuals", *, alone: bool = True, biases: Mapping[str, float] | None = None) -> list[View]:
    """Beside other data sets there is no room for the stations."""
    from orbsh.tracking.models.registry import kind_named

    kind = kind_named(found.kind)
    facts: dict[str, Any] = {"RMS": found.rms, "used": f"{found.used} of {found.used + sum(found.edits.values())}"}
    if found.predicted:
        facts["predicted RMS, robust"] = [found.predicted.rms, found.predicted.robust]
    if found.edits:
        facts["left out"] = [f"{count} for {reason}" for reason, count in found.edits.items()]
    if found.passes is not None:
        title = f"{kind.heading()}: {len(found.passes)} passes (`show NAME.passes` lists them)"
        return [_station_table(found, kind, biases or {}), Facts(title, facts)] if alone else [Facts(title, facts)]
    if found.phase and found.code:
        facts["phase, code"] = [found.phase.rms, found.code.rms]
    return [Facts(kind.heading(), facts)]
