"""A joint fit's equations as a record, and the checks before those of an earlier fit are added."""

import hashlib
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Parameter, Scope
from orbsh.forces.atmosphere.base import DEFAULT_ATMOSPHERE
from orbsh.forces.model import SWITCHES, Model
from orbsh.records.labelled_normals import ArcSpan, Label, LabelledNormals
from orbsh.records.stations import NoCoordinates, Stations

_STATION = "station "


def _digest(values: Any) -> str:
    text = " ".join(f"{value:.9e}" for value in np.ravel(values).tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _station_mark(stations: Stations | None, code: str, arcs: Sequence[ArcSpan]) -> str:
    """Where the network puts the station at the end of these arcs, to a tenth of a millimetre, and its biases."""
    if stations is None:
        return "absent"
    epoch = max(arc.end for arc in arcs)
    try:
        place = stations.monument(code, epoch)
    except NoCoordinates:
        return "absent"
    biases = [stations.range_bias(code, name, np.array([epoch]))[0] for name in sorted({a.satellite for a in arcs})]
    return " ".join(f"{value:z.4f}" for value in (*place, *biases))


def models_of(model: Model, degree: int | None, *, datum_is_fixed: bool) -> dict[str, str]:
    """What two sets of equations must share, whatever their arcs."""
    field = model.source_field
    low = field.truncated(min(field.degree, 30)).in_tide_system("tide_free").coefficients
    marks = {"the gravity field": f"{field.name} {_digest(low)}", "the degree solved": str(degree or "none")}
    marks["the stations"] = "fixed" if datum_is_fixed else "solved"
    marks |= {name: "on" if getattr(model, name) else "off" for name in SWITCHES}
    if model.drag and model.density_model.name != DEFAULT_ATMOSPHERE:  # a plain "on" has always meant the default
        marks["drag"] = f"on, in {model.density_model.name}"
    return marks


def to_record(
    equations: Equations, arcs: Sequence[ArcSpan], models: Mapping[str, str], stations: Stations | None, **lineage: Any
) -> LabelledNormals:
    codes = sorted({str(own.key.index) for own in equations.parameters if own.key.group != "field"})
    places = {_STATION + code: _station_mark(stations, code, arcs) for code in codes}
    return LabelledNormals(
        unknowns=tuple(Label(own.name, own.unit, own.value, own.prior or 0.0) for own in equations.parameters),
        origin=equations.origin,
        matrix=equations.matrix,
        right=equations.right,
        squares=equations.squares,
        count=equations.count,
        arcs=tuple(arcs),
        models={**models, **places},
        **lineage,
    )


def from_record(normals: LabelledNormals, models: Mapping[str, str], stations: Stations | None) -> Equations:
    """Their unknowns are changes from a model and a network, so those must be the ones in use now."""
    for name, then in normals.models.items():
        if name.startswith(_STATION):
            now = _station_mark(stations, name.removeprefix(_STATION), normals.arcs)
        else:
            now = models.get(name, "unknown")
        if now != then:
            raise OrbshError(
                f"the normal equations {some(normals.sources, 1)} were made with another model: "
                f"{name} was {then}, and is {now}",
                "use the model, the --field and the --stations that they were made with, or make them again",
            )
    parameters = tuple(
        Parameter(Key.parse(label.name), label.value, label.unit, True, label.prior or None, Scope.ALL)
        for label in normals.unknowns
    )
    return Equations(parameters, normals.origin, normals.matrix, normals.right, normals.squares, normals.count)


def check_apart(arcs: Sequence[ArcSpan]) -> None:
    """Data that are added twice would count double."""
    ordered = sorted(arcs)
    for before, after in pairwise(ordered):
        if before.satellite == after.satellite and after.start < before.end:
            raise OrbshError(
                f"the data of {after.satellite} from {after.start} are in the solution twice",
                "add normal equations of other days only",
            )
