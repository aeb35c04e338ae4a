"""Reading satellites from TOML, in the format that docs/satellites.md describes.

The packaged catalogue and a user's own file have the same form. A satellite can inherit its physical values from
another, which `like` or `family` names. `satellite_values` checks each value.
"""

import tomllib
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

from orbsh.errors import OrbshError, some
from orbsh.records import satellite_values
from orbsh.records.satellite import UNVERIFIED, Plate, Satellite
from orbsh.records.satellite_values import PHYSICAL, READERS

Lookup = Callable[[str], Satellite]
VERSION = 1  # of the format; a file without the key `version` is of version 1
_REFERENCES = "references"  # the table that spells out the short names of sources


def _mean_area(plates: tuple[Plate, ...]) -> float:
    """A convex body's mean cross-section is a quarter of its surface."""
    return sum(plate.area for plate in plates) / 4


def _inherited(model: Satellite, own: Mapping[str, Any]) -> dict[str, Any]:
    values = {key: getattr(model, key) for key in PHYSICAL}
    if "area" in own and "plates" not in own:  # as in `model set area=`, an area makes the satellite a sphere
        values["plates"] = ()
    if "area" in own:  # it also serves for radiation pressure, unless radiation_area is given
        del values["radiation_area"]
    if "fixed_yaw_below" in own:
        values["fixed_yaw_earlier"] = None
    return values


def _with_defaults(values: dict[str, Any]) -> dict[str, Any]:
    if "mass" not in values:
        raise OrbshError("there is no mass", 'add `mass = ...` in kg, or `like = "NAME"`')
    if values.get("plates"):  # the plates hold the reflectivities themselves
        values = {"area": _mean_area(values["plates"]), "cr": 1.0} | values
    if "area" not in values:
        raise OrbshError("there is no shape", "add `area = ...` in m2 for a sphere, or plates")
    return {"radiation_area": values["area"]} | values


def _check(satellite: Satellite, own: Mapping[str, Any]) -> None:
    if satellite.forward[1] == satellite.nadir[1]:
        raise OrbshError(
            f"forward is {satellite.forward} and nadir is {satellite.nadir}, which lie on the same axis",
            "name two axes",
        )
    if "fixed_yaw_below" in own and satellite.steering != "sinusoidal":
        raise OrbshError("fixed_yaw_below belongs to sinusoidal steering", 'add steering = "sinusoidal"')
    if satellite.passive_sphere and satellite.plates:
        raise OrbshError("a sphere has no plates", "leave out kind, or the plates")


def _satellite(name: str, table: Any, lookup: Lookup, references: Mapping[str, str], origin: str) -> Satellite:
    """A value whose source is not given is credited to `origin`."""
    own = satellite_values.table(name, table, READERS)
    cited = own.pop("sources", {})
    like = own.pop("like", own.get("family"))
    if "family" in own:
        own["family"] = lookup(own["family"]).name
    values: dict[str, Any] = {"name": name}
    sources: dict[str, str] = {}
    if like:
        model = lookup(like)
        values |= _inherited(model, own)
        sources = {
            key: source for key, source in model.sources if key in PHYSICAL and values.get(key) not in (None, ())
        }
    for key in own:
        if key in PHYSICAL or key in ("sp3", "cospar", "norad", "sic"):
            source = cited.get(key, origin)
            sources[key] = references.get(source, source)
    satellite = Satellite(**_with_defaults(values | own), sources=tuple(sources.items()))
    _check(satellite, own)
    return satellite


def read_catalogue(text: str) -> dict[str, Satellite]:
    """Every table is a satellite, which may build on those above it."""
    tables = tomllib.loads(text)
    references = tables.pop(_REFERENCES)
    satellites: dict[str, Satellite] = {}
    for name, table in tables.items():
        satellites[name] = _satellite(name, table, satellites.__getitem__, references, UNVERIFIED)
    return satellites


def _tables(text: str) -> dict[str, Any]:
    # text pasted from Markdown may have code fences
    lines = ["" if line.startswith("```") else line for line in text.split("\n")]
    try:
        return tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        raise OrbshError(
            f"it is not TOML: {error}",
            'write KEY = VALUE, with a decimal point in numbers and quotes around text and units: mass = "5.5 kg"',
        ) from None


def _only_satellite(tables: dict[str, Any], default_name: str) -> tuple[str, Any]:
    """The file holds one satellite's keys, either bare or under its name."""
    if not tables:
        raise OrbshError("it holds no satellite", "give at least `mass` and `area`")
    if not all(isinstance(value, dict) and key.lower() not in READERS for key, value in tables.items()):
        return default_name, tables
    if len(tables) > 1:
        raise OrbshError(f"it holds {len(tables)} satellites, {some(tables)}", "keep one in each file")
    name, table = next(iter(tables.items()))
    return satellite_values.text("the table's name", name), table


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise OrbshError(f"version is {version!r:.40}, and no version of the format", f"write version = {VERSION}")
    if version > VERSION:
        raise OrbshError(f"it is of version {version}, and this orbsh reads version {VERSION}", "upgrade orbsh")


def read_own(text: str, file_name: str, lookup: Lookup) -> Satellite:
    """A user's satellite. Its `like` or `family` is found by `lookup`."""
    path = PurePath(file_name)
    try:
        tables = _tables(text)
        if not isinstance(tables.get("version"), dict):  # a table of that name would be a satellite
            _check_version(tables.pop("version", VERSION))
        cited = tables.pop(_REFERENCES, {})
        if not isinstance(cited, dict):
            raise OrbshError(f"{_REFERENCES} is not a table", f"write [{_REFERENCES}] above the sources")
        references = {key: satellite_values.text(key, value) for key, value in cited.items()}
        name, table = _only_satellite(tables, path.stem)
        return _satellite(name, table, lookup, references, path.name)
    except OrbshError as error:
        raise OrbshError(f"{file_name}: {error.cause}", error.remedy) from None
