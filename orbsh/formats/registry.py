"""The registry of file formats, and the functions `load` and `save`.

A `Format` has a test that recognises a file by its content, a reader, and perhaps a writer. Formats are found in the
modules of this package and through the entry points of plug-ins. `load` unpacks each file, reads it with the first
format that recognises it, and joins the records. `save` chooses the writer by the file's extension.
"""

import bz2
import gzip
import importlib
import pkgutil
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np

from orbsh import formats, limits, progress
from orbsh.errors import OrbshError, some, unknown, warn, warn_unused
from orbsh.formats import picking
from orbsh.formats.source import DERIVED_VELOCITY, HEAD_BYTES, FileError, Source, open_sources
from orbsh.formats.unread import NotRead, refuse_known
from orbsh.records import joining
from orbsh.records.base import Record, Sampled, Series, unread_of
from orbsh.records.element_sets import SetsByObject
from orbsh.records.instruments import QUATERNION_CONVENTIONS, Accelerations, Attitude
from orbsh.records.orbit import Constellation, Orbit, members
from orbsh.records.tracking import Passes
from orbsh.reference import frames, time
from orbsh.storage import refuse_overwrite, write_atomically

R = TypeVar("R", bound=Record)

# What an orbit may hold beside its states: the field, and for a warning its name and a format that has it.
_EXTRAS = {
    "covariance": "covariances (.oem keeps them)",
    "clocks": "clocks (.sp3 keeps them)",
    "predicted": "marks on predicted states (.sp3 keeps them)",
    "flagged_burns": "manoeuvre flags (.sp3 keeps them)",
    "designator": "international designator (.oem keeps it)",
}
_LONGEST_COMMENT = 10_000  # characters, well within the longest line that is read
_MOST_MEASUREMENTS = 20_000_000  # their rows are wide, and are sorted when joined: more would not fit in 8 GB
_OWN_TABLE = b"# orbsh csv:"
_DOCUMENT = re.compile(
    r"(^|[:/])(readme|licen[cs]e|checksums?|md5sums?)[^/:]*$|\.(md|rpt|md5|sha\d+|html?)$", re.IGNORECASE
)


@dataclass(frozen=True)
class Options:
    """What the user says about a file. It overrides what the file says, with a warning."""

    satellite: str | None = None
    frame: str | None = None
    time_scale: str | None = None
    columns: str | None = None
    date_order: str | None = None
    osculating: bool = False  # a table's elements are osculating, so it is an orbit
    quaternion: tuple[str, ...] = ()  # of QUATERNION_CONVENTIONS; `load` applies them, and no reader does
    time_origin: str | None = None  # what a table's seconds or days count from

    def frame_of(self, source: Source, stated: str | None) -> str:
        if not self.frame:
            if not stated:
                raise source.error("it names no frame", f"add --frame with one of {some(frames.FRAMES)}")
            try:
                return frames.frame_name(stated)
            except OrbshError:
                raise source.error(
                    f"the frame '{stated[:40]}' is not supported",
                    f"if it is one of {some(frames.FRAMES)}, say so with --frame",
                ) from None
        if stated and frames.named_frame(stated) != frames.frame_name(self.frame):
            warn(f"{source.name} names the frame {stated}; it is read as {self.frame}, as asked")
        return frames.frame_name(self.frame)

    def scale_of(self, source: Source, stated: str) -> str:
        if self.time_scale and stated.upper() != self.time_scale.upper():
            warn(f"{source.name} is in {stated}; it is read as {self.time_scale.upper()}, as asked")
        return time.scale_name(self.time_scale or stated)


@dataclass(frozen=True)
class _WatchedOptions(Options):
    """Notes which options the readers ask for, so that `load` can name one that none of them has a use for."""

    asked: set[str] = field(default_factory=set, compare=False)

    def __getattribute__(self, name: str) -> Any:
        object.__getattribute__(self, "asked").add(name)
        return object.__getattribute__(self, name)


def _warn_of_unused(options: _WatchedOptions, record: Record) -> None:
    asked = set(options.asked)
    if isinstance(record, Series | Accelerations):  # a table's reader asks for the frame before it knows its kind
        asked.discard("frame")
    for_readers = ("frame", "time_scale", "date_order", "time_origin")
    given = {f"--{name.replace('_', '-')}": getattr(options, name) for name in for_readers if name not in asked}
    if not isinstance(record, Sampled | Constellation | picking.HoldsSatellites) and not hasattr(record, "satellite"):
        given["--sat"] = options.satellite
    warn_unused(f"it does not apply to {some(record.sources, 1)}", given)


@dataclass(frozen=True)
class Format:
    """`sniff` tells from the content whether a file is of this format. A `loose` one is tried after the others."""

    name: str
    sniff: Callable[[Source], object]
    read: Callable[[Source, Options], Record]
    write: Callable[[Any, str | None], str | bytes] | None = None  # a record and a time scale
    extensions: tuple[str, ...] = ()
    writes: tuple[type[Record], ...] = ()
    loose: bool = False
    takes_columns: bool = False  # --columns otherwise makes a plain table of the file
    keeps: tuple[str, ...] = ()  # which of an orbit's `_EXTRAS` the writer stores


@cache
def _modules() -> list[str]:
    """The modules of this package and of its folders. Listing them imports none."""
    found = []
    for module in pkgutil.iter_modules(formats.__path__):
        found.append(module.name)
        if module.ispkg and module.name != "tables":  # whose modules are the parts of one format
            folder = Path(formats.__path__[0], module.name)
            found += [inner.name for inner in pkgutil.iter_modules([str(folder)], f"{module.name}.")]
    return sorted(found, key=_own_name)


def _own_name(module: str) -> str:
    return module.rpartition(".")[2]


def _format_in(module: str) -> Format | None:
    return getattr(importlib.import_module(f"{formats.__name__}.{module}"), "FORMAT", None)


@cache
def all_formats() -> list[Format]:
    found = [_format_in(module) for module in _modules()]
    found += [entry.load() for entry in entry_points(group="orbsh.formats")]
    return sorted((item for item in found if item), key=lambda item: item.loose)


def _candidates(source: Source) -> Iterator[Format]:
    """Every format, starting with any whose module is named like the file's extension.

    That often saves importing the rest. Next come those that are written with the extension, since a name in their
    header may look like the mark of another format.
    """
    endings = source.name.lower().split(".")[1:][-2:]
    for ending in endings:
        named = (_format_in(module) for module in _modules() if _own_name(module) == ending)
        yield from filter(None, named)
    yield from sorted(all_formats(), key=lambda item: not any(f".{ending}" in item.extensions for ending in endings))


def _refuse_html(source: Source) -> None:
    if re.search(r"<!doctype html|<html", source.head[:2000], re.IGNORECASE):
        raise source.error("this is an HTML page, not data", "the download failed, perhaps at a login; fetch it again")


def _format_of(source: Source, options: Options) -> Format:
    if not source.head.strip() and len(source.start) < HEAD_BYTES:
        raise source.error("the file is empty")
    if source.start.startswith(_OWN_TABLE):  # whose comments may quote the words that mark any other format
        return next(item for item in all_formats() if ".csv" in item.extensions)
    if source.head.lstrip().startswith("<"):
        _refuse_html(source)
    for item in _candidates(source):
        if not item.loose and (item.takes_columns or not options.columns) and item.sniff(source):
            return item
    _refuse_html(source)  # only now, since a name in the header of a known format may hold markup
    if not options.columns:
        refuse_known(source)
    for item in all_formats():
        if item.loose and item.sniff(source):
            return item
    raise source.error("the format is not one that orbsh knows", "`help load` lists those that it reads", 1)


def _read(source: Source, options: Options) -> Record:
    chosen = _format_of(source, options)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            record = chosen.read(source, options)
    except (ValueError, LookupError, ArithmeticError) as error:
        cause = "a field is missing" if isinstance(error, LookupError) else str(error)[:120]
        raise source.error(f"not valid {chosen.name}: {cause}") from None
    except FileError:
        raise
    except OrbshError as error:
        raise source.error(error.cause, error.remedy) from None
    if not len(record):
        reasons = "".join(f": {counts.total()} {what}" for what, counts in list(source.tallies.items())[:1])
        raise source.error(f"the {chosen.name} file holds no usable data{reasons}")
    record = replace(record, sources=(source.name,), simulated=record.simulated or source.simulated)
    return joining.in_order(record, source.name) if isinstance(record, Sampled) else record


class Named(NamedTuple):
    """A file that records and messages know by another name than its path, as a download by its address."""

    path: str | Path
    name: str


class _Tallies:
    """What the readers counted, so that a month of files gives each warning once."""

    def __init__(self) -> None:
        self._counts: dict[str, Counter[str]] = {}
        self._files: dict[str, list[str]] = {}

    def add(self, source: Source) -> None:
        for what, counts in source.tallies.items():
            self._counts.setdefault(what, Counter()).update(counts)
            self._files.setdefault(what, []).append(source.name)

    def report(self) -> None:
        for what, counts in self._counts.items():
            who = some(plain(name) for name in sorted(counts) if name)
            message = f"{some(self._files[what], 1)}: {counts.total()} {what}"
            warn(f"{message} ({who})" if who else message)


def _records_in(file: Named, options: Options, tallies: _Tallies) -> Iterator[Record]:
    """The records of a file. Members of an archive that orbsh does not read are skipped, and named in a warning."""
    sources = open_sources(Path(file.path))
    for source in sources:
        source.name = file.name + source.name.removeprefix(str(file.path))
    count = len(sources)
    passed_over = []
    while sources:
        source = sources.pop(0)  # so that its bytes are freed once it is read
        among_others = source.member and count > 1
        if among_others and _DOCUMENT.search(source.name):
            passed_over.append(source.name)
            continue
        try:
            record = _read(source, options)
        except NotRead:
            if not among_others:
                raise
            passed_over.append(source.name)
            continue
        tallies.add(source)
        yield record
    listed = some(plain(name.removeprefix(f"{file.name}:")) for name in passed_over)
    if len(passed_over) == count:
        raise OrbshError(f"{file.name} holds nothing that orbsh reads, only {listed}", "`help load` lists the formats")
    if passed_over:
        warn(f"{file.name}: orbsh does not read {listed}")


def read_all(paths: Sequence[str | Path | Named], options: Options) -> list[Record]:
    """The records of all the files, not yet joined."""
    records, count, tallies = [], 0, _Tallies()
    for path in progress.steps(paths, "reading"):
        file = path if isinstance(path, Named) else Named(Path(path), str(Path(path)))
        for record in _records_in(file, options, tallies):
            records.append(record)
            count += sum(map(len, record.orbits.values())) if isinstance(record, Constellation) else len(record)
            limits.check_epochs(count, "the record")
            if isinstance(record, Passes) and count > _MOST_MEASUREMENTS:
                raise OrbshError(f"the files hold over the limit of {_MOST_MEASUREMENTS:,} measurements", "load fewer")
    tallies.report()
    return records


def _conventions(text: str | None) -> tuple[str, ...]:
    words = [word.strip().lower().replace("_", "-") for word in text.split(",")] if text else []
    for word in words:
        if word not in QUATERNION_CONVENTIONS:
            raise unknown("quaternion convention", word, QUATERNION_CONVENTIONS)
    return tuple(dict.fromkeys(words))


def _reread_attitude(record: Record, conventions: tuple[str, ...]) -> Record:
    if isinstance(record, Attitude):
        return record.reread(conventions)
    if isinstance(record, Accelerations) and record.attitude:
        return replace(record, attitude=record.attitude.reread(conventions))
    raise OrbshError(f"--quaternion is for attitude, and this record of kind '{record.kind}' has none", "leave it out")


@overload
def load(
    *paths: str | Path,
    kind: type[R],
    satellite: str | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
    columns: str | None = None,
    date_order: str | None = None,
    osculating: bool = False,
    quaternion: str | None = None,
    time_origin: str | None = None,
) -> R: ...


@overload
def load(
    *paths: str | Path,
    satellite: str | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
    columns: str | None = None,
    date_order: str | None = None,
    osculating: bool = False,
    quaternion: str | None = None,
    time_origin: str | None = None,
) -> Record: ...


def load(
    *paths: str | Path,
    kind: type[Record] = Record,
    satellite: str | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
    columns: str | None = None,
    date_order: str | None = None,
    osculating: bool = False,
    quaternion: str | None = None,
    time_origin: str | None = None,
) -> Record:
    """Read files of any known format, told by content, into one record.

    With `kind`, any other class of record is an error, and a type checker knows which one is returned.
    """
    if not paths:
        raise OrbshError("no file is named", "give at least one")
    options = _WatchedOptions(
        satellite=satellite,
        frame=frame,
        time_scale=time_scale,
        columns=columns,
        date_order=date_order,
        osculating=osculating,
        quaternion=_conventions(quaternion),
        time_origin=time_origin,
    )
    records = read_all(paths, options)
    if satellite:
        records = picking.of_satellite(records, satellite)
    record = joining.join(records)
    if options.quaternion:
        record = _reread_attitude(record, options.quaternion)
    if osculating and not isinstance(record, Orbit | Constellation):
        raise OrbshError(
            f"--osculating is for a table of elements, and this is of kind '{record.kind}'", "leave it out"
        )
    if not isinstance(record, kind):
        raise OrbshError(
            f"{some(record.sources, 2)} holds {type(record).__name__}, not {kind.__name__}", "name other files"
        )
    _warn_of_unused(options, record)
    return record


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


def _packed(data: bytes, packing: str) -> bytes:
    if packing == ".gz":
        return gzip.compress(data, 6, mtime=0)
    return bz2.compress(data) if packing == ".bz2" else data


def save(record: Record, path: str | Path, *, force: bool = False, time_scale: str | None = None) -> None:
    """Write in the format that the extension names; .gz or .bz2 after it compresses."""
    if not isinstance(record, Record):
        raise OrbshError(
            f"`save` writes orbsh's records, and this is of type {type(record).__name__}",
            "give a record, such as an Orbit or a Series, and then the path; a DataFrame has its own to_csv",
        )
    path = Path(path)
    refuse_overwrite(path, force)
    suffixes = [suffix.lower() for suffix in path.suffixes]
    packing = suffixes.pop() if suffixes and suffixes[-1] in (".gz", ".bz2") else ""
    able = [item for item in all_formats() if isinstance(record, item.writes)]
    chosen = next((item for item in able if suffixes and suffixes[-1] in item.extensions), None)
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
    data = content.encode() if isinstance(content, str) else content
    write_atomically(path, _packed(data, packing), force)


def plain(text: str) -> str:
    """Text on one line and free of control characters, for a header or a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def provenance(record: Record) -> list[str]:
    """The comment lines that every writer puts in its header."""
    lines = ["simulated: not flight data"] if record.simulated else []
    if record.sources:
        lines.append(f"from: {some((Path(source).name for source in record.sources), 3)}")
    if isinstance(record, Orbit | Constellation) and all(orbit.derived_velocity for orbit in members(record).values()):
        lines.append(DERIVED_VELOCITY)
    return [plain(line)[:_LONGEST_COMMENT] for line in lines + [f"step: {step}" for step in record.steps]]
