"""The function `save`, which chooses a writer by the file's extension and warns of what the format cannot hold."""

import bz2
import gzip
from pathlib import Path

from orbsh.errors import OrbshError, some, warn
from orbsh.formats.registry import Format, all_formats, plain
from orbsh.formats.source import DERIVED_VELOCITY
from orbsh.records.base import Record, unread_of
from orbsh.records.element_sets import SetsByObject
from orbsh.records.orbit import Constellation, Orbit, members
from orbsh.reference import time
from orbsh.storage import refuse_overwrite, write_atomically

# What an orbit may hold beside its states: the field, and for a warning its name and a format that has it.
_EXTRAS = {
    "covariance": "covariances (.oem keeps them)",
    "clocks": "clocks (.sp3 keeps them)",
    "predicted": "marks on predicted states (.sp3 keeps them)",
    "flagged_burns": "manoeuvre flags (.sp3 keeps them)",
    "designator": "international designator (.oem keeps it)",
}
_LONGEST_COMMENT = 10_000  # characters, well within the longest line that is read


def _warn_of_losses(record: Orbit | Constellation, chosen: Format) -> None:
    orbits = members(record).values()
    lost = []
    for name, what in _EXTRAS.items():
        held = any(getattr(orbit, name) is not None and len(getattr(orbit, name)) for orbit in orbits)
        if held and name not in chosen.keeps:
            lost.append(what)
    if lost:
        warn(f"{chosen.name} has no place for the {', '.join(lost)}")
    unmarked = sum(
        len({boundary.epoch for boundary in orbit.boundaries} - set(orbit.flagged_burns)) for orbit in orbits
    )
    if unmarked and "boundaries" not in chosen.keeps:
        warn(f"{chosen.name} cannot mark the {unmarked} arc boundaries; .oem keeps them")


def _warn_of_unread(record: Record) -> None:
    parts: list[Record] = [record]
    if isinstance(record, Constellation):
        parts += record.orbits.values()
    if isinstance(record, SetsByObject):
        parts += record.objects.values()
    unread = sorted(map(plain, unread_of(parts)))
    if unread:
        files = some(record.sources, 1) or "its files"
        warn(f"the {some(unread, 12)} of {files} were not read, and so are not written")


def format_extension(path: Path) -> str:
    """The extension that names the format, in lower case: .csv for both table.csv and table.csv.gz."""
    unpacked = path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2") else path
    return unpacked.suffix.lower()


def write_file(path: Path, content: str | bytes, force: bool) -> None:
    """Write a whole file, compressed if its name ends with .gz or .bz2."""
    data = content.encode() if isinstance(content, str) else content
    if path.suffix.lower() == ".gz":
        data = gzip.compress(data, 6, mtime=0)
    elif path.suffix.lower() == ".bz2":
        data = bz2.compress(data)
    write_atomically(path, data, force)


def save(record: Record, path: str | Path, *, force: bool = False, time_scale: str | None = None) -> None:
    """Write in the format that the extension names; .gz or .bz2 after it compresses."""
    if not isinstance(record, Record):
        raise OrbshError(
            f"`save` writes orbsh's records, and this is of type {type(record).__name__}",
            "give a record, such as an Orbit or a Series, and then the path; a DataFrame has its own to_csv",
        )
    path = Path(path)
    refuse_overwrite(path, force)
    able = [item for item in all_formats() if isinstance(record, item.writes)]
    chosen = next((item for item in able if format_extension(path) in item.extensions), None)
    if chosen is None or chosen.write is None:
        extensions = [extension for item in able for extension in item.extensions]
        raise OrbshError(
            f"a record of kind '{record.kind}' cannot be written as {path.name}",
            f"end the name with one of {some(extensions)}" if extensions else "save one of its parts instead",
        )
    content = chosen.write(record, time.scale_name(time_scale) if time_scale else None)
    if isinstance(record, Orbit | Constellation):
        _warn_of_losses(record, chosen)
    _warn_of_unread(record)
    write_file(path, content, force)


def provenance(record: Record) -> list[str]:
    """The comment lines that every writer puts in its header."""
    lines = ["simulated: not flight data"] if record.simulated else []
    if record.sources:
        lines.append(f"from: {some((Path(source).name for source in record.sources), 3)}")
    if isinstance(record, Orbit | Constellation) and all(orbit.derived_velocity for orbit in members(record).values()):
        lines.append(DERIVED_VELOCITY)
    return [plain(line)[:_LONGEST_COMMENT] for line in lines + [f"step: {step}" for step in record.steps]]
