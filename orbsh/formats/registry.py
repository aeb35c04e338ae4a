"""The registry of file formats, and the function `load`.

A `Format` has a test that recognises a file by its content, a reader, and perhaps a writer. Formats are found in the
modules of this package and through the entry points of plug-ins. `load` unpacks each file, reads it with the first
format that recognises it, and joins the records.
"""

import importlib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np

from orbsh import limits, progress
from orbsh.errors import OrbshError, some, unknown, warn, warn_unused
from orbsh.formats import discovery, picking
from orbsh.formats.source import HEAD_BYTES, FileError, Source, open_sources
from orbsh.formats.unread import NotRead, refuse_known
from orbsh.records import joining
from orbsh.records.base import Record, Sampled
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.records.instruments import QUATERNION_CONVENTIONS, Accelerations, Attitude
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.tracking import Passes
from orbsh.reference import frames, time

R = TypeVar("R", bound=Record)

_MOST_MEASUREMENTS = 20_000_000  # their rows are wide, and are sorted when joined: more would not fit in 8 GB
_OWN_TABLE = b"# orbsh csv:"
_READER_OPTIONS = ("frame", "time_scale", "date_order", "time_origin")  # those that only a reader applies
_HTML = re.compile(r"<!doctype html|<html", re.IGNORECASE)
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
    keeps: tuple[str, ...] = ()  # which of an orbit's `saving._EXTRAS` the writer stores
    uses: tuple[str, ...] = _READER_OPTIONS  # which of them the reader applies; `load` warns of any other that is given


def _defined_in(modules: Iterable[discovery.Module]) -> list[Format]:
    found = (getattr(importlib.import_module(module.name), "FORMAT", None) for module in modules)
    return [item for item in found if item]


@cache
def _plug_ins() -> list[Format]:
    from importlib.metadata import entry_points  # late, since a file that is named like its format needs none

    return [entry.load() for entry in entry_points(group="orbsh.formats")]


def all_formats() -> list[Format]:
    """Every format, with the loose ones last. This imports them all."""
    return sorted(_defined_in(discovery.modules()) + _plug_ins(), key=lambda item: item.loose)


def _possible_formats(source: Source) -> list[Format]:
    """Every format but those whose mark the file lacks, which are not imported."""
    return _defined_in(module for module in discovery.modules() if module.may_read(source)) + _plug_ins()


def _candidates(source: Source) -> Iterator[Format]:
    """The possible formats, starting with any whose module is named like the file's extension.

    Next come those that are written with the extension, since a name in their header may look like the mark of
    another format.
    """
    endings = source.name.lower().split(".")[1:][-2:]
    for ending in endings:
        yield from _defined_in(module for module in discovery.modules_named(ending) if module.may_read(source))
    extensions = {f".{ending}" for ending in endings}
    yield from sorted(_possible_formats(source), key=lambda item: extensions.isdisjoint(item.extensions))


def _format_of(source: Source, options: Options) -> Format:
    if not source.head.strip() and len(source.start) < HEAD_BYTES:
        raise source.error("the file is empty")
    if source.start.startswith(_OWN_TABLE):  # whose comments may quote the words that mark any other format
        return _defined_in(discovery.modules_named("tables"))[0]
    holds_html = _HTML.search(source.head[:2000])
    is_page = holds_html and source.head.lstrip().startswith("<")  # otherwise the markup may be a name in a header
    for item in () if is_page else _candidates(source):
        if not item.loose and (item.takes_columns or not options.columns) and item.sniff(source):
            return item
    if holds_html:
        raise source.error("this is an HTML page, not data", "the download failed, perhaps at a login; fetch it again")
    if not options.columns:
        refuse_known(source)
    for item in _possible_formats(source):
        if item.loose and item.sniff(source):
            return item
    raise source.error("the format is not one that orbsh knows", "`help load` lists those that it reads", 1)


def _read(source: Source, chosen: Format, options: Options) -> Record:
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
    """What the readers counted and which options they use, so that a month of files gives each warning once."""

    def __init__(self) -> None:
        self.used_options: set[str] = set()
        self.members: dict[str, list[str]] = {}  # those that were read, by archive
        self._counts: dict[str, Counter[str]] = {}
        self._files: dict[str, list[str]] = {}

    def add(self, source: Source, chosen: Format) -> None:
        self.used_options.update(chosen.uses)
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
            chosen = _format_of(source, options)
            record = _read(source, chosen, options)
        except NotRead:
            if not among_others:
                raise
            passed_over.append(source.name)
            continue
        tallies.add(source, chosen)
        if source.member:
            tallies.members.setdefault(file.name, []).append(source.name.removeprefix(f"{file.name}:"))
        yield record
    listed = some(plain(name.removeprefix(f"{file.name}:")) for name in passed_over)
    if len(passed_over) == count:
        raise OrbshError(f"{file.name} holds nothing that orbsh reads, only {listed}", "`help load` lists the formats")
    if passed_over:
        warn(f"{file.name}: orbsh does not read {listed}")


def read_all(paths: Sequence[str | Path | Named], options: Options) -> list[Record]:
    """The records of all the files, not yet joined."""
    return _read_files(paths, options, _Tallies())


def _read_files(paths: Sequence[str | Path | Named], options: Options, tallies: _Tallies) -> list[Record]:
    records, count = [], 0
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


def _joined(records: Sequence[Record], tallies: _Tallies) -> Record:
    """A member of an archive cannot be named to `load`, so members that do not join must be unpacked first."""
    try:
        return joining.join(records)
    except joining.CannotJoin as error:
        for archive, members in tallies.members.items():
            if len(members) > 1:
                listed = some(map(plain, members), 3)
                remedy = f"unpack {archive} with tar or unzip, and {error.remedy}. It holds {listed}"
                raise joining.CannotJoin(error.cause, remedy) from None
        raise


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


def _has_frame(record: Record) -> bool:
    return isinstance(record, Constellation | ElementSets | SetsByObject) or hasattr(record, "frame")


def _warn_of_unused(options: Options, used: set[str], parts: Sequence[Record], record: Record) -> None:
    """`parts` are the records of the single files, which were joined into `record`."""
    if not any(map(_has_frame, parts)):  # one format may hold orbits and other kinds
        used = used - {"frame"}
    given = {f"--{name.replace('_', '-')}": getattr(options, name) for name in _READER_OPTIONS if name not in used}
    if not isinstance(record, Sampled | Constellation | picking.HoldsSatellites) and not hasattr(record, "satellite"):
        given["--sat"] = options.satellite
    warn_unused(f"it does not apply to {some(record.sources, 1)}", given)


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
    options = Options(
        satellite=satellite,
        frame=frame,
        time_scale=time_scale,
        columns=columns,
        date_order=date_order,
        osculating=osculating,
        quaternion=_conventions(quaternion),
        time_origin=time_origin,
    )
    tallies = _Tallies()
    records = _read_files(paths, options, tallies)
    if satellite:
        records = picking.of_satellite(records, satellite)
    record = _joined(records, tallies)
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
    _warn_of_unused(options, tallies.used_options, records, record)
    return record


def plain(text: str) -> str:
    """Text on one line and free of control characters, for a header or a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
