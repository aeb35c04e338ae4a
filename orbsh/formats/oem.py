"""CCSDS Orbit Ephemeris Messages, as text or XML. Each segment is an arc."""

import datetime
import re
from dataclasses import dataclass, field, replace

from orbsh.errors import warn
from orbsh.formats import xml
from orbsh.formats.registry import Format, Options, plain, provenance
from orbsh.formats.source import Source
from orbsh.formats.states import make_orbit, parse_epochs
from orbsh.records.joining import join_satellites
from orbsh.records.orbit import Constellation, Orbit, members
from orbsh.reference import time
from orbsh.reference.arrays import slices

_STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_FRAMES = {"itrf": "ITRF2020", "gcrf": "GCRF", "eme2000": "EME2000", "tod": "TOD", "teme": "TEME", "mod": "MOD"}


@dataclass
class _Segment:
    meta: dict[str, str] = field(default_factory=dict)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def _text_segments(source: Source) -> list[_Segment]:
    segments: list[_Segment] = []
    block = "header"
    for line in source.numbered():
        words = line.split()
        if words[0] == "META_START":
            segments.append(_Segment())
        if words[0] in ("META_START", "COVARIANCE_START", "META_STOP", "COVARIANCE_STOP"):
            block = "data" if words[0].endswith("STOP") else words[0]
        elif block == "META_START" and "=" in line and words[0] != "COMMENT":
            key, _, value = line.partition("=")
            segments[-1].meta[key.strip()] = value.strip()
        elif block == "data" and words[0] != "COMMENT":
            if len(words) not in (7, 10):
                raise source.error("the line is cut: a state has an epoch and six numbers")
            segments[-1].rows.append(words[:7])
            segments[-1].lines.append(source.line)
    return segments


def _xml_segments(source: Source) -> list[_Segment]:
    segments: list[_Segment] = []
    values: dict[str, str] = {}

    def closed(tag: str, text: str, attributes: dict[str, str]) -> None:
        if tag == "metadata":
            segments.append(_Segment(dict(values)))
            values.clear()
        elif tag == "stateVector":
            segments[-1].rows.append([values.pop(key) for key in ("EPOCH", *_STATE)])
            segments[-1].lines.append(source.line)
        elif tag in _STATE and attributes.get("units", "km") not in ("km", "km/s"):
            raise source.error(f"the unit '{attributes['units']}' is not CCSDS's km or km/s")
        else:
            values[tag] = text

    xml.walk(source, closed)
    return segments


def _orbit(source: Source, segment: _Segment, options: Options) -> Orbit:
    meta = segment.meta
    if meta.get("CENTER_NAME", "EARTH").upper() != "EARTH":
        raise source.error(f"the orbit is centred on {meta['CENTER_NAME']}", "orbsh handles Earth satellites only")
    if "TIME_SYSTEM" not in meta and not options.time_scale:
        raise source.error("a segment has no TIME_SYSTEM", "add --time-scale")
    scale = options.scale_of(source, meta.get("TIME_SYSTEM") or str(options.time_scale))
    epochs = parse_epochs(source, [row[0].removesuffix("Z") for row in segment.rows], segment.lines, scale)
    states = source.numbers([row[1:] for row in segment.rows], segment.lines).reshape(-1, 6) * 1e3
    frame, name = options.frame_of(source, meta.get("REF_FRAME")), meta.get("OBJECT_NAME", "UNKNOWN")
    orbit = make_orbit(source, epochs, states[:, :3], states[:, 3:], frame, "" if name == "UNKNOWN" else name)
    if "STOP_TIME" in meta:
        stop = time.Epoch.parse(meta["STOP_TIME"].removesuffix("Z"), scale)
        if stop - orbit.end > orbit.step * 1e9:
            warn(f"{source.name} announces states until {stop}, but they end at {orbit.end}")
    return replace(orbit, simulated=source.simulated)


def read(source: Source, options: Options) -> Orbit | Constellation:
    segments = _xml_segments(source) if source.head.lstrip().startswith("<") else _text_segments(source)
    if not segments:
        raise source.error("the file ends before its first segment")
    return join_satellites([_orbit(source, segment, options) for segment in segments])


def write(record: Orbit | Constellation, scale: str | None) -> str:
    scale = scale or "TAI"
    lines = ["CCSDS_OEM_VERS = 2.0", *(f"COMMENT {comment}" for comment in provenance(record))]
    lines += [f"CREATION_DATE = {datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}", "ORIGINATOR = ORBSH"]
    for orbit in members(record).values():
        name = plain(orbit.satellite) or "UNKNOWN"
        for arc in slices(orbit.epochs.searchsorted([boundary.epoch for boundary in orbit.boundaries]), len(orbit)):
            stamps = time.to_iso(orbit.epochs[arc], scale)
            meta = {
                "OBJECT_NAME": name,
                "OBJECT_ID": name,
                "CENTER_NAME": "EARTH",
                "REF_FRAME": _FRAMES[orbit.frame],
                "TIME_SYSTEM": scale,
                "START_TIME": stamps[0],
                "STOP_TIME": stamps[-1],
            }
            lines += ["", "META_START", *(f"{key} = {value}" for key, value in meta.items()), "META_STOP", ""]
            style = "%s" + " %.9f" * 3 + " %.12f" * 3
            lines += [style % (stamp, *row) for stamp, row in zip(stamps, (orbit.values[arc] / 1e3).tolist())]
    return "\n".join([*lines, ""])


def _sniff(source: Source) -> object:
    return re.search(r"^\s*CCSDS_OEM_VERS\s*=|<(\w+:)?oem[\s>]", source.head[:4000], re.MULTILINE)


FORMAT = Format("CCSDS OEM", _sniff, read, write, (".oem",), (Orbit, Constellation))
