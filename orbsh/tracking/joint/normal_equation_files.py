"""Converts a joint fit's normal equations to and from the record that is saved.

The unknowns are corrections to an a-priori field and network, so equations can be added only if they were made with the
same ones. The record therefore carries a description of those models, which is compared before adding.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.estimation.equations import Equations
from orbsh.estimation.stored_equations import equations_of, labels_of
from orbsh.forces.atmosphere.base import DEFAULT_ATMOSPHERE
from orbsh.forces.model import SWITCHES, Model
from orbsh.records.field import Field
from orbsh.records.normals import FIELD_MARK, ArcSpan, Normals, field_mark, tracking_normals
from orbsh.records.stations import NoCoordinates, Stations

_STATION = "station "


def _station_mark(stations: Stations | None, code: str, arcs: Sequence[ArcSpan]) -> str:
    """The station's a-priori position and range biases at the end of these arcs, as text to 0.1 mm."""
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
    """Describe the models that two sets of normal equations must share before they can be added."""
    marks = {FIELD_MARK: field_mark(model.source_field), "the degree solved": str(degree or "none")}
    marks["the stations"] = "fixed" if datum_is_fixed else "solved"
    marks |= {name: "on" if getattr(model, name) else "off" for name in SWITCHES}
    if model.drag and model.density_model.name != DEFAULT_ATMOSPHERE:  # a plain "on" has always meant the default
        marks["drag"] = f"on, in {model.density_model.name}"
    return marks


def to_record(
    equations: Equations,
    arcs: Sequence[ArcSpan],
    models: Mapping[str, str],
    stations: Stations | None,
    field: Field,
    **lineage: Any,
) -> Normals:
    codes = sorted({str(own.key.index) for own in equations.parameters if own.key.group != "field"})
    places = {_STATION + code: _station_mark(stations, code, arcs) for code in codes}
    return tracking_normals(
        labels_of(equations.parameters),
        arcs,
        {**models, **places},
        origin=equations.origin,
        matrix=equations.matrix,
        right=equations.right,
        squares=equations.squares,
        count=equations.count,
        gm=field.gm,
        radius=field.radius,
        **lineage,
    )


def from_record(normals: Normals, models: Mapping[str, str], stations: Stations | None) -> Equations:
    """The stored equations, if they were made with the model and the network that are now in use."""
    if not normals.is_from_tracking:
        raise OrbshError(
            f"the normal equations {some(normals.sources, 1)} are from `gravity normals`",
            "give them to `gravity solve`, together with the normals of this fit",
        )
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
    return equations_of(normals)
