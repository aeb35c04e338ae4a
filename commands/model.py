"""The force model, the calibration areas and the choice of parameters."""

from dataclasses import replace
from typing import Annotated, Any

from orbsh import limits
from orbsh.errors import OrbshError, unknown
from orbsh.estimation import parameters
from orbsh.estimation.areas import Areas
from orbsh.estimation.parameters import Choice
from orbsh.forces import satellites
from orbsh.forces.model import PROPERTIES, SWITCHES, Model
from orbsh.formats import registry
from orbsh.formats.source import open_sources
from orbsh.records.elements import Elements
from orbsh.records.field import Field
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.reference import eop, weather
from orbsh.reference.time import Epoch
from orbsh.shell import units
from orbsh.shell.arguments import Assignment
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.shell.units import Duration, Quantity
from orbsh.shell.values import Ref

from ._shared import UNDETERMINED, area_table, estimated, parameter_data, record_result

_UNITS = {"mass": "kg", "area": "m2", "radiation_area": "m2", "cd": "", "cr": "", "laser_offset": "m"}
_GROUPED = {"third_bodies": ("sun", "moon", "planets"), "tides": ("solid_tides", "ocean_tides")}
_KEYS = ("gravity", "degree", *SWITCHES, *_GROUPED, *PROPERTIES, "eop", "weather")


def switch(key: str, value: str) -> bool:
    if value.lower() not in ("on", "off", "true", "false", "yes", "no"):
        raise OrbshError(f"{key} cannot be '{value[:30]}'", "switch it on or off")
    return value.lower() in ("on", "true", "yes")


def _model_result(model: Model, brief: bool) -> Result:
    craft, field = model.craft, model.source_field
    data: dict[str, Any] = {"satellite": model.satellite, "gravity": field.name, "degree": model.field_degree}
    data |= {key: getattr(model, key) for key in SWITCHES} | {"shape": "box and wing" if craft.plates else "sphere"}
    data |= {
        key: None if getattr(craft, key) is None else Quantity(getattr(craft, key), _UNITS[key]) for key in PROPERTIES
    }
    data |= {key: table.name if (table := getattr(model, key)) else "packaged" for key in ("eop", "weather")}
    body = f"{craft.mass:g} kg, {data['shape']}" + (
        "" if craft.plates else f", {craft.area:g} m2 (light: {craft.radiation_area:g} m2)"
    )
    facts = {
        "satellite": f"{model.satellite or 'guessed from the data, else'}: {body}, cd {craft.cd:g}, cr {craft.cr:g}",
        "gravity": f"{field.name} to degree {model.field_degree}",
        "on": [key for key in SWITCHES if data[key] and (key != "earth_radiation" or model.radiation)],
        "off": [key for key in SWITCHES if not data[key] or (key == "earth_radiation" and not model.radiation)],
        "eop, weather": [data["eop"], data["weather"]],
    }
    return Result(data, [Facts("", {key: facts[key] for key in ("satellite", "gravity", "off")} if brief else facts)])


@command("model", "set-up", "model", binds=False)
def model(session: Session) -> Result:
    """Show the force model."""
    return _model_result(session.model, brief=False)


@command("model field", "set-up", "model field as egm")
def model_field(session: Session) -> Result:
    """Take the model's gravity field, at the model's degree, as a record to compare with or to save."""
    return record_result(session.model.source_field.truncated(session.model.field_degree), name="field")


def _setting(session: Session, item: Assignment) -> Any:
    key, value = item.key, item.value
    if not value:
        raise OrbshError(f"{key} has no value", f"write {key}=VALUE, with no blanks")
    if key in SWITCHES or key in _GROUPED:
        return switch(key, value)
    if value.lower() == "default":
        return None
    if key == "degree":
        if not value.isdecimal() or len(value) > 9:
            raise OrbshError(f"degree cannot be '{value[:30]}'", f"give a whole number from 0 to {limits.MODEL_DEGREE}")
        return int(value)
    if key in PROPERTIES:
        return units.parse(value, _UNITS[key], bare=True)
    if item.path is None or (key == "gravity" and not item.path.exists() and value.isidentifier()):
        if key != "gravity":
            raise OrbshError(f"{value} is a name, and {key} takes a file", f"write it as ./{value}")
        bound = session.state.results
        return None if value.upper() == "EGM2008" and value not in bound else Ref.resolve(value, bound).record(Field)
    if key == "gravity":
        return Ref(value, value, registry.load(item.path)).record(Field)
    return (eop if key == "eop" else weather).parse(open_sources(item.path)[0].data, str(item.path))


@command("model set", "set-up", "model set degree=70 drag=off", binds=False, words=lambda: [f"{key}=" for key in _KEYS])
def model_set(
    session: Session, setting: Annotated[Assignment, "KEY=VALUE"], *more: Annotated[Assignment, "more of them"]
) -> Result:
    """Change the force model.

    gravity takes a loaded field or a file, and degree a number. Switched on or off: sun, moon, planets (third_bodies
    for all three), solid_tides, ocean_tides (tides for both), relativity, drag, radiation, earth_radiation. The
    satellite: mass, area (which makes it a sphere), radiation_area, cd, cr, laser_offset. eop and weather take a newer
    table. `default` restores a value.
    """
    changes: dict[str, Any] = {}
    for item in (setting, *more):
        if item.key not in _KEYS:
            raise unknown("model key", item.key, _KEYS)
        changes |= dict.fromkeys(_GROUPED.get(item.key, (item.key,)), _setting(session, item))
    session.change(model=replace(session.model, **changes))
    return _model_result(session.model, brief=True)


@command("model satellite", "set-up", "model satellite champ", binds=False, words=lambda: list(satellites.PRESETS))
def model_satellite(session: Session, name: Annotated[str, ", ".join(satellites.PRESETS)]) -> Result:
    """Take a satellite's mass, shape and attitude law.

    It replaces any mass or area that was set. With none chosen, the satellite is guessed from the data's name for it.
    """
    cleared: dict[str, Any] = dict.fromkeys(PROPERTIES)
    session.change(model=replace(session.model, satellite=satellites.preset(name).name, **cleared))
    return _model_result(session.model, brief=True)


def _areas_result(areas: Areas | None, extra: dict[str, Any] | None = None, views: list[View] | None = None) -> Result:
    rows = (
        [{"start": start, "end": end, "length": Quantity((end - start) * 1e-9, "s")} for start, end in areas.spans()]
        if areas
        else []
    )
    data = {
        "count": len(rows),
        "limits": [Epoch(limit) for limit in areas.limits] if areas else [],
        "areas": rows,
        "estimated": bool(areas and areas.estimated),
    }
    shown = area_table(rows, ["length"]) if rows else Note("no areas: a long arc takes one, and an orbit fit one a day")
    return Result(data | (extra or {}), [shown, *(views or [])])


@command("areas", "set-up", "areas", binds=False)
def areas(session: Session) -> Result:
    """Show the calibration areas."""
    return _areas_result(session.state.areas)


@command("areas set", "set-up", "areas set 2001-143 2001-226 2001-336")
def areas_set(
    session: Session,
    *limits: Annotated[Epoch, "the start of each area, then the end of the last"],
    every: Annotated[Duration | None, "divide the span between two limits into equal areas about this long"] = None,
) -> Result:
    """Set the calibration areas. Each gets its own drag factor, scale and bias, or empirical terms."""
    chosen = Areas(tuple(limits))
    if every:
        if len(limits) != 2 or every.revolutions:
            raise OrbshError("--every needs two limits and a length of time", "write `areas set START END --every 1d`")
        chosen = Areas.regular(limits[0], limits[1], every.amount)
    session.change(areas=chosen)
    return _areas_result(chosen)


@command("areas clear", "set-up", "areas clear", binds=False)
def areas_clear(session: Session) -> Result:
    """Remove the calibration areas."""
    session.change(areas=None)
    return _areas_result(None)


@command("areas auto", "set-up", "areas auto obs --count 5")
def areas_auto(
    session: Session,
    data: Annotated[Elements | Accelerations | Orbit, "mean elements, accelerations or an orbit"],
    *,
    count: Annotated[int | None, "how many areas"] = None,
) -> Result:
    """Find the areas from the data, and set them.

    For mean elements, the limits are the midnights that best explain a and lambda; without --count, Schwarz's criterion
    (BIC) chooses how many, each limit counting as a parameter. For accelerations, they are the bias jumps. For an
    orbit, they are days that also end where the yaw law changes.
    """
    if isinstance(data, Accelerations):
        from orbsh.accelerometer.jumps import areas_between, find_jumps

        jumps = find_jumps(data, None if count is None else count - 1)
        found = areas_between(data, jumps)
        rows = [
            {"epoch": Epoch(j.epoch)}
            | {a: Quantity(x, "m/s2") for a, x in zip(data.measured, j.size)}
            | {"sigmas": j.sigmas}
            for j in jumps
        ]
        extra: dict[str, Any] = {"jumps": rows}
        view: View = Table("Jumps of the raw reading", rows) if rows else Note("no bias jump stands out")
    elif isinstance(data, Orbit):
        from orbsh.tracking.setup import attitude_areas

        found, extra, view = (
            attitude_areas(data, session.model, count),
            {},
            Note("the areas end where the attitude law changes"),
        )
    else:
        from orbsh.mean.limits import find_areas

        found, criteria = find_areas(data, session.model, count, session.state.choices)
        extra = {"criterion": "BIC", "criteria": [{"count": k, "bic": value} for k, value in criteria.items()]}
        tried = ", ".join(f"{k}: {value:.0f}" for k, value in criteria.items())
        view = Note(
            f"the {len(found) - 1} inner limits were fitted, and count as parameters"
            + ("" if count else f". BIC by count: {tried}")
        )
    session.change(areas=found)
    return _areas_result(found, extra, [view])


@command("params", "set-up", "params", binds=False)
def params(session: Session, fit: Annotated[Ref | None, "a fit, to list its parameters"] = None) -> Result:
    """Show which parameters the fits solve, or those of one fit."""
    if fit:
        if (estimate := getattr(fit.held, "estimate", None)) is None:
            raise OrbshError(f"{fit.text} is not a fit", "name the result of `fit arc` or `fit orbit`")
        rows = [
            {
                "parameter": p.name,
                "value": UNDETERMINED if (value := estimated(estimate, p.name)) is None else value,
                "free": p.free,
            }
            for p in estimate.parameters
        ]
        return Result(parameter_data(estimate), [Table("", rows, whole=True)])
    choices = [{"name": choice.pattern, "free": choice.free, "value": choice.value} for choice in session.state.choices]
    defaults = (
        "By default `fit arc` solves the state and drag (above 600 km radiation too; above 2500 km radiation and "
        "along), "
        "or with an accelerometer scale and bias in x and y. `fit orbit` solves the state, radiation, drag (or "
        "along) and hill."
    )
    return Result(
        {"choices": choices, "groups": dict(parameters.GROUPS)},
        [Facts("", parameters.GROUPS), Note(defaults), Table("Chosen with freeze and thaw, the last winning", choices)],
    )


def _choose(session: Session, items: tuple[Assignment, ...], free: bool) -> Result:
    choices = list(session.state.choices)
    for item in items:
        pattern = parameters.check_pattern(item.key)
        value = None if item.value is None else units.parse(item.value, parameters.unit_of(pattern), bare=True)
        choices = [
            *(c for c in choices if c.pattern != pattern or (c.value is not None and value is None)),
            Choice(pattern, free, value),
        ]
    session.change(choices=tuple(choices))
    names = [item.key for item in items]
    return Result(
        {"thawed" if free else "frozen": names},
        [Note(f"{'solved' if free else 'held'} from now on: {', '.join(names)}")],
    )


_Pattern = Annotated[Assignment, "a parameter or a group, such as drag, drag[2] or scale.y, perhaps with =VALUE"]


@command("freeze", "set-up", "freeze drag[0]=1.5", binds=False, words=lambda: list(parameters.KNOWN))
def freeze(session: Session, name: _Pattern, *more: Annotated[Assignment, "more of them"]) -> Result:
    """Hold parameters, at their starting value or at the one given. `propagate` uses those values too."""
    return _choose(session, (name, *more), free=False)


@command("thaw", "set-up", "thaw radiation", binds=False, words=lambda: list(parameters.KNOWN))
def thaw(session: Session, name: _Pattern, *more: Annotated[Assignment, "more of them"]) -> Result:
    """Solve for parameters, starting from the value given, if any."""
    return _choose(session, (name, *more), free=True)
