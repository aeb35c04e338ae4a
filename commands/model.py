"""The `model` commands, which show and change the session's force model: gravity field, forces and satellite.

The model is immutable, so each change puts a new one into the session's state, and `undo` brings the old one back.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from orbsh import limits
from orbsh.errors import OrbshError, some, unknown
from orbsh.forces.description import ModelDescription, describe_model
from orbsh.forces.model import PROPERTIES, SWITCHES, Model
from orbsh.forces.packaged_fields import PACKAGED_FIELDS, is_packaged, packaged_field
from orbsh.formats import registry
from orbsh.formats.satellite_files import load_satellite
from orbsh.formats.source import open_sources
from orbsh.records.field import Field
from orbsh.records.instruments import Attitude
from orbsh.reference import eop, weather
from orbsh.shell.language import units
from orbsh.shell.language.arguments import Assignment, NameOrFile
from orbsh.shell.language.command import command
from orbsh.shell.language.expectations import switch
from orbsh.shell.language.values import Ref, name_in
from orbsh.shell.output.result import Facts, Result
from orbsh.shell.session.state import Session

from ._shared import record_result
from .satellites import satellite_names

_UNITS = {"mass": "kg", "area": "m2", "radiation_area": "m2", "cd": "", "cr": "", "laser_offset": "m"}
_GROUPED = {"third_bodies": ("sun", "moon", "planets"), "tides": ("solid_tides", "ocean_tides")}
_KEYS = ("gravity", "degree", "atmosphere", *SWITCHES, *_GROUPED, *PROPERTIES, "attitude", "eop", "weather")


def _craft_text(known: ModelDescription) -> str:
    words = [f"{known.mass:g} kg", known.shape]
    if known.shape == "sphere":
        words.append(f"{known.area:g} m2 (radiation: {known.radiation_area:g} m2)")
    words += [f"cd {known.cd:g}", f"cr {known.cr:g}"]
    which = f"{known.satellite}:" if known.satellite else "the one that the data name, or else"
    return f"{which} {', '.join(words)}"


def _gravity_text(known: ModelDescription) -> str:
    text = f"{known.gravity} to degree {known.degree}"
    if known.gravity_data_end is None:
        return text
    last_day = known.gravity_data_end.after(-1).iso()[:10]
    return f"{text}, time-variable; data to {last_day}"


def _model_result(model: Model, *, brief: bool) -> Result:
    known = describe_model(model)
    facts: dict[str, Any] = {"satellite": _craft_text(known), "gravity": _gravity_text(known)}
    if model.atmosphere or not brief:
        facts["atmosphere"] = known.atmosphere
    if model.attitude:
        facts["attitude"] = known.attitude
    if brief:
        facts["forces"] = f"all are on except {', '.join(known.off)}" if known.off else "all are on"
    else:
        if known.on:
            facts["forces on"] = known.on
        facts["forces off"] = known.off or "no force is switched off"
        facts |= {"Earth orientation": known.eop, "space weather": known.weather}
    return Result(known, [Facts("", facts)])


@command("model", "set-up", "model", binds=False)
def model(session: Session) -> Result:
    """Show the force model."""
    return _model_result(session.model, brief=False)


@command("model field", "set-up", "model field as egm")
def model_field(session: Session) -> Result:
    """Take the model's gravity field, at the model's degree, as a record to compare with or to save.

    The default field varies with time. `select NAME --from EPOCH` takes it at one epoch. If `save` or `compare` is
    given no epoch, it takes the field at the last epoch of the field's data, and says so.
    """
    return record_result(session.model.source_field.truncated(session.model.field_degree), name="field")


def _degree(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise OrbshError(f"degree cannot be '{text[:30]}'", f"give a whole number from 0 to {limits.MODEL_DEGREE}")
    return int(text)


def _found(session: Session, text: str, path: Path | None) -> Ref:
    """A file, or else a name or a part of its result, such as fit.field."""
    bound = session.state.results
    names_a_result = text.isidentifier() or name_in(text) in bound
    if path is not None and (path.exists() or not names_a_result):
        return Ref(text, text, registry.load(path))
    return Ref.resolve(text, bound)


def _gravity(session: Session, text: str, path: Path | None) -> Field:
    if is_packaged(text) and path is not None and not path.exists():
        return packaged_field(text)
    bound = session.state.results
    if text.isidentifier() and text.lower() not in map(str.lower, bound) and not (path and path.exists()):
        loaded = [name for name in bound if isinstance(Ref.resolve(name, bound).held, Field)]
        raise OrbshError(
            f"there is no gravity field '{text[:40]}'",
            f"choose from {some([*PACKAGED_FIELDS, *loaded])}, or give a field's file",
        )
    return _found(session, text, path).record(Field)


def _setting(session: Session, item: Assignment) -> Any:
    key, value = item.key, item.value
    if not value:
        raise OrbshError(f"{key} has no value", f"write {key}=VALUE, with no blanks")
    if key in SWITCHES or key in _GROUPED:
        return switch(key, value)
    if value.lower() == "default":
        return None
    if key == "degree":
        return _degree(value)
    if key == "atmosphere":
        return value
    if key in PROPERTIES:
        return units.parse(value, _UNITS[key], bare=True)
    if key == "gravity":
        return _gravity(session, value, item.path)
    if key == "attitude":
        return _found(session, value, item.path).record(Attitude)
    if item.path is None:
        raise OrbshError(f"{value} is a name, and {key} takes a file", f"write it as ./{value}")
    parse = eop.parse if key == "eop" else weather.parse
    return parse(open_sources(item.path)[0].data, str(item.path))


@command("model set", "set-up", "model set degree=70 drag=off", binds=False, words=lambda: [f"{key}=" for key in _KEYS])
def model_set(
    session: Session, setting: Annotated[Assignment, "KEY=VALUE"], *more: Annotated[Assignment, "more of them"]
) -> Result:
    """Change the force model.

    gravity takes a loaded field, a file, the time-variable ORBSH_TVG1 or the static EGM2008. degree takes a number.
    atmosphere takes the density model: nrlmsise00 (the default) or dtm94.

    These take on or off: sun, moon, planets (third_bodies sets all three), solid_tides, ocean_tides (tides sets both),
    relativity, drag, radiation and earth_radiation.

    These change the satellite: mass, area (which makes it a sphere), radiation_area, cd, cr and laser_offset. attitude
    takes loaded quaternions, which turn its plates and antennas.

    eop takes a file of Earth orientation parameters, and weather a file of space weather. KEY=default restores any
    setting other than those that are on or off.
    """
    changes: dict[str, Any] = {}
    for item in (setting, *more):
        if item.key not in _KEYS:
            raise unknown("model key", item.key, _KEYS)
        changes |= dict.fromkeys(_GROUPED.get(item.key, (item.key,)), _setting(session, item))
    session.change(model=replace(session.model, **changes))
    return _model_result(session.model, brief=True)


@command("model satellite", "set-up", "model satellite champ", binds=False, words=satellite_names)
def model_satellite(
    session: Session, name: Annotated[NameOrFile, "a name or code that `satellites` lists, or your own TOML file"]
) -> Result:
    """Give the force model a satellite's mass, shape and attitude law.

    It replaces any mass or area that was set. If no satellite is chosen, or after `model satellite default`, each
    command uses the satellite that its data name.
    """
    cleared: dict[str, Any] = dict.fromkeys(PROPERTIES)
    chosen = None if name.lower() == "default" else load_satellite(name)
    session.change(model=replace(session.model, satellite=chosen, **cleared))
    return _model_result(session.model, brief=True)
