"""Converts a joint fit's normal equations to and from the record that is saved.

The unknowns are corrections to an a-priori field and network, so equations can be added only if they were made with the
same ones. The record therefore carries a description of those models, which is compared before adding. A model
that the user has left at its default is taken from that description, so that equations outlive a change of the default.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from orbsh.errors import OrbshError, OrbshWarning, some, warn
from orbsh.estimation.equations import Equations
from orbsh.estimation.stored_equations import equations_of, labels_of
from orbsh.forces.defaults import FIRST_DEFAULTS
from orbsh.forces.marks import ADDED_FORCES, added_forces_mark, degree_marks, degrees_among, packaged_prior
from orbsh.forces.model import SWITCHES, Model
from orbsh.records.field import Field
from orbsh.records.normals import FIELD_MARK, ArcSpan, Normals, field_mark, tracking_normals
from orbsh.records.stations import NoCoordinates, Stations
from orbsh.tracking.joint.arcs import Arc

_STATION = "station "
_DRAG_IN = "on, in "  # the atmosphere's name follows. A plain "on" means the first release's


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


def _degrees(model: Model, arcs: Sequence[Arc]) -> dict[str, str]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrbshWarning)  # the fit itself warns of data of another satellite
        names = sorted({arc.satellite for arc in arcs})
        return degree_marks((name, model.for_satellite(name).field_degree) for name in names)


def as_made(model: Model, earlier: Sequence[Normals], arcs: Sequence[Arc]) -> Model:
    """The model with the field, degree and atmosphere of the earlier equations, wherever the user has chosen none."""
    made = next((normals for normals in earlier if normals.is_from_tracking), None)
    if made is None:
        return model
    taken = []
    field = packaged_prior(made)
    if model.gravity is None and field and field is not model.source_field:
        model = replace(model, defaults=replace(model.defaults, gravity=field.name))
        taken.append(f"the field {field.name}")
    drag = made.models.get("drag", "off")
    atmosphere = drag.removeprefix(_DRAG_IN) if drag.startswith(_DRAG_IN) else FIRST_DEFAULTS.atmosphere
    if model.atmosphere is None and drag != "off" and atmosphere != model.density_model.name:
        model = replace(model, atmosphere=atmosphere)
        taken.append(f"the atmosphere {atmosphere}")
    then = {name: degree for normals in earlier for name, degree in degrees_among(normals.models).items()}
    differs = any(then.get(name, now) != now for name, now in _degrees(model, arcs).items())
    if model.degree is None and differs and len(set(then.values())) == 1:
        model = replace(model, degree=int(then.popitem()[1]))
        taken.append(f"degree {model.degree}")
    if taken:
        warn(f"this fit uses {' and '.join(taken)}, with which the earlier normal equations were made")
    return model


def models_of(
    model: Model, degree: int | None, arcs: Sequence[Arc], earlier: Sequence[Normals], *, datum_is_fixed: bool
) -> dict[str, str]:
    """Describe the models that two sets of normal equations must share before they can be added.

    The field's degree and the added forces act on new arcs only. Without any, those of the earlier equations stand.
    """
    marks = {FIELD_MARK: field_mark(model.source_field), "the degree solved": str(degree or "none")}
    marks["the stations"] = "fixed" if datum_is_fixed else "solved"
    marks |= {name: "on" if getattr(model, name) else "off" for name in SWITCHES}
    if model.drag and model.density_model.name != FIRST_DEFAULTS.atmosphere:
        marks["drag"] = _DRAG_IN + model.density_model.name
    for normals in earlier:
        marks |= degrees_among(normals.models)
        if ADDED_FORCES in normals.models:
            marks[ADDED_FORCES] = normals.models[ADDED_FORCES]
    if not arcs:
        return marks
    if model.degree is not None:  # it is meant for every satellite, also those that have no new arc
        marks |= dict.fromkeys(degrees_among(marks), str(model.degree))
    return marks | _degrees(model, arcs) | added_forces_mark(model)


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
