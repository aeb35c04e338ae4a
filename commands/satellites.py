"""The command `satellites`, which lists the catalogue, or shows one satellite's properties with their sources."""

from typing import TYPE_CHECKING, Annotated, Any

from orbsh.records import catalogue
from orbsh.records.satellite import UNVERIFIED
from orbsh.shell.language.arguments import NameOrFile
from orbsh.shell.language.command import command
from orbsh.shell.output.result import Facts, Note, Result, Table, View
from orbsh.shell.session.state import Session

if TYPE_CHECKING:
    from orbsh.forces.satellite_description import Catalogue, Offset, SatelliteDescription


def satellite_names() -> list[str]:
    return list(catalogue.entries())


def _sp3_text(entry: "SatelliteDescription") -> str | None:
    return f"{entry.numbered[0]}nn" if entry.numbered else entry.sp3


def _list_views(listed: "Catalogue") -> list[View]:
    rows = [
        {
            "name": entry.name,
            "SP3": _sp3_text(entry),
            "COSPAR": entry.cospar,
            "NORAD": entry.norad,
            "kind": entry.kind,
            "mass (kg)": f"{entry.mass:g}",
            "plates": len(entry.plates) or None,
        }
        for entry in listed.satellites.values()
    ]
    hint = "`satellites NAME` gives the values and their sources; `model satellite FILE.toml` takes your own"
    return [Table("", rows, whole=True), Note(hint, "dim")]


def _offset_text(offset: "Offset | None") -> str | None:
    return None if offset is None else f"{offset.x:g}, {offset.y:g}, {offset.z:g} m"


def _facts(entry: "SatelliteDescription") -> dict[str, Any]:
    codes = {"SP3": _sp3_text(entry), "COSPAR": entry.cospar, "NORAD": entry.norad, "SIC": entry.sic}
    shape = f"sphere, {entry.area:g} m2 (radiation: {entry.radiation_area:g} m2)"
    if entry.plates:
        shape = f"{len(entry.plates)} plates"
    facts = {
        "codes": [f"{system} {code}" for system, code in codes.items() if code],
        "aliases": entry.aliases,
        "family": entry.family,
        "body": f"{entry.mass:g} kg, {shape}, cd {entry.cd:g}, cr {entry.cr:g}",
        "attitude": entry.attitude_law,
        "field degree": entry.degree,
        "laser offset": entry.laser_offset,
        "reflector": _offset_text(entry.reflector),
        "GPS antenna": _offset_text(entry.gps_antenna),
        "DORIS antenna": _offset_text(entry.doris_antenna),
    }
    return {label: value for label, value in facts.items() if value not in (None, (), [])}


def _source_views(entry: "SatelliteDescription") -> list[View]:
    keys_by_source: dict[str, list[str]] = {}
    for key, source in entry.sources.items():
        keys_by_source.setdefault(source, []).append(key)
    views: list[View] = [Note("sources", "bold")]
    for source, keys in keys_by_source.items():
        views.append(Note(f"{', '.join(keys)}: {source}", "yellow" if source == UNVERIFIED else "dim"))
    return views


def _entry_views(entry: "SatelliteDescription") -> list[View]:
    plates = [
        {
            "normal": ", ".join(f"{part:.3g}" for part in plate.normal),
            "on": "array" if plate.on_array else "body",
            "area": plate.area,
            "specular": plate.specular,
            "diffuse": plate.diffuse,
        }
        for plate in entry.plates
    ]
    heading = f"{entry.name}: {entry.title}, {entry.kind}"
    return [Facts(heading, _facts(entry)), Table("", plates), *_source_views(entry)]


@command("satellites", "set-up", "satellites jason3", binds=False, words=satellite_names)
def satellites(session: Session, name: Annotated[NameOrFile | None, "a name, a code or a TOML file"] = None) -> Result:
    """List the satellites that orbsh knows, or show one with the source of each value."""
    from orbsh.forces import satellite_description

    if name is None:
        listed = satellite_description.satellites()
        return Result(listed, _list_views(listed))
    entry = satellite_description.describe_satellite(name)
    return Result(entry, _entry_views(entry))
