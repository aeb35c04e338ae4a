"""Reading and writing SGP4 element sets as CCSDS Orbit Mean-elements Messages (OMM; standard CCSDS 502.0-B).

The reader takes keyword-value text (KVN) and XML, and the JSON and CSV forms of CelesTrak and Space-Track. It refuses
the elements of any theory other than SGP4. The writer gives KVN.
"""

import csv
import json
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.formats.orbits import kvn, set_rows, xml
from orbsh.formats.orbits.set_rows import PublishedSet
from orbsh.formats.registry import Format, Options, plain
from orbsh.formats.saving import provenance
from orbsh.formats.source import Source, number
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.reference import time

_TELLING = ("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_THEORIES = ("SGP4", "SGP/SGP4", "SGP", "SDP4", "TLE")
_UNITS = {
    "MEAN_MOTION": "rev/day",
    "INCLINATION": "deg",
    "RA_OF_ASC_NODE": "deg",
    "ARG_OF_PERICENTER": "deg",
    "MEAN_ANOMALY": "deg",
    "BSTAR": "1/er",
}
# The keys that are read, and those that only say who made the message or repeat its elements.
_NO_LOSS = re.compile(
    r"OBJECT_(NAME|ID)|CENTER_NAME|REF_FRAME|TIME_SYSTEM|MEAN_(ELEMENT_THEORY|ANOMALY|MOTION(_DD?OT)?)|EPOCH|BSTAR"
    r"|ECCENTRICITY|INCLINATION|RA_OF_ASC_NODE|ARG_OF_PERICENTER|(EPHEMERIS|CLASSIFICATION)_TYPE|NORAD_CAT_ID"
    r"|ELEMENT_SET_NO|REV_AT_EPOCH|CCSDS_OMM_VERS|CREATION_DATE|ORIGINATOR|MESSAGE_ID|COMMENT|TLE_LINE\d"
)
_VALUE = re.compile(r"(?P<text>.*?)\s*(?:\[(?P<unit>[^\[\]]*)\])?", re.DOTALL)
_SEPARATORS = ",;\t|"


class _Message(NamedTuple):
    place: str
    fields: dict[str, str]


def _as_key(text: str) -> str:
    return text.upper().replace(" ", "_")


def _heading(line: str) -> bool:
    return all(key in _as_key(line) for key in _TELLING)


def _from_text(source: Source) -> Iterator[_Message]:
    """A key that comes again begins the next message."""
    message = _Message("line 1", {})
    for line in source.numbered():
        key, equals, value = line.partition("=")
        key = key.strip().upper()
        if not equals or key.startswith(("COMMENT", "#")):
            continue
        if key in message.fields:
            yield message
            message = _Message(f"line {source.line}", {})
        message.fields[key] = value.strip()
    yield message


def _from_xml(source: Source) -> list[_Message]:
    messages = []
    fields: dict[str, str] = {}

    def closed(tag: str, text: str, attributes: dict[str, str]) -> None:
        if tag == "segment":
            messages.append(_Message(f"line {source.line}", dict(fields)))
            fields.clear()
        elif "units" in attributes:
            fields[tag] = f"{text} [{attributes['units']}]"
        else:
            fields[tag] = text

    xml.walk(source, closed)
    return messages


def _from_json(source: Source) -> Iterator[_Message]:
    try:
        content = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise source.error(f"the JSON is cut or broken ({error.msg})", line=error.lineno) from None
    except RecursionError:
        raise source.error("the JSON is nested too deeply") from None
    for count, item in enumerate(content if isinstance(content, list) else [content], 1):
        pairs = item.items() if isinstance(item, dict) else ()
        yield _Message(f"item {count}", {key.upper(): str(value) for key, value in pairs if value is not None})


def _from_csv(source: Source) -> Iterator[_Message]:
    keys: list[str] = []
    separator = ","
    for line in source.numbered():
        if _heading(line):
            separator = max(_SEPARATORS, key=line.count)
        try:
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        except csv.Error as error:
            raise source.error(f"the row cannot be split ({error})") from None
        if _heading(line):
            keys = [_as_key(cell) for cell in cells]
        elif keys and any(cells) and not line.startswith("#"):
            if any(cells[len(keys) :]):
                raise source.error("the row has more cells than the header", "quote the cells that hold a separator")
            yield _Message(f"line {source.line}", dict(zip(keys, cells)))


def _messages(source: Source) -> list[_Message]:
    start = source.head.lstrip()
    if start.startswith("<"):
        return _from_xml(source)
    if start.startswith(("[", "{")):
        return list(_from_json(source))
    if any(_heading(line) for line in source.head.split("\n")):
        return list(_from_csv(source))
    return list(_from_text(source))


def _number(fields: dict[str, str], key: str, default: float | None = None) -> float:
    match = _VALUE.fullmatch(fields.get(key, ""))
    if not match or not match["text"]:
        if default is None:
            raise ValueError(f"{key} is missing")
        return default
    unit = (match["unit"] or "").strip().lower()
    if unit and unit != _UNITS.get(key, unit):
        raise ValueError(f"{key} is in {unit[:20]}, not CCSDS's {_UNITS[key]}")
    try:
        return number(match["text"].replace(",", "."))
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _check_meaning(fields: dict[str, str]) -> None:
    """Check the keys that define the elements. The catalogues' JSON and CSV omit them, which implies the defaults."""
    theory = (fields.get("MEAN_ELEMENT_THEORY") or "SGP4").upper()
    if _number(fields, "EPHEMERIS_TYPE", 0) == 4:
        theory = "SGP4-XP"
    if theory not in _THEORIES:
        raise ValueError(f"the elements are of the theory {theory[:20]}, and orbsh reads those of SGP4")
    for key, expected in (("CENTER_NAME", "EARTH"), ("REF_FRAME", "TEME")):
        given = (fields.get(key) or expected).upper()
        if given != expected:
            raise ValueError(f"{key} is {given[:20]}, and SGP4's is {expected}")


def _published(fields: dict[str, str]) -> PublishedSet:
    _check_meaning(fields)
    catalogued = int(_number(fields, "NORAD_CAT_ID", 0))
    designator = fields.get("OBJECT_ID", "")
    name = fields.get("OBJECT_NAME", "")
    if catalogued and name == "UNKNOWN":
        name = ""
    classification = re.match("[A-Z]", fields.get("CLASSIFICATION_TYPE", "").upper())
    unread = [f"{key[:40]} values" for key, value in fields.items() if value.strip() and not _NO_LOSS.fullmatch(key)]
    if _number(fields, "EPHEMERIS_TYPE", 0):
        unread.append("ephemeris types")
    return PublishedSet(
        number=catalogued or None,
        name=name or ("" if catalogued else designator),
        designator="" if designator == "UNKNOWN" else designator,
        classification=classification[0] if classification else "U",
        unread=tuple(unread),
        eccentricity=_number(fields, "ECCENTRICITY"),
        inclination=_number(fields, "INCLINATION"),
        node=_number(fields, "RA_OF_ASC_NODE"),
        perigee=_number(fields, "ARG_OF_PERICENTER"),
        anomaly=_number(fields, "MEAN_ANOMALY"),
        mean_motion=_number(fields, "MEAN_MOTION"),
        bstar=_number(fields, "BSTAR"),
        unused=(
            _number(fields, "MEAN_MOTION_DOT", 0),
            _number(fields, "MEAN_MOTION_DDOT", 0),
            _number(fields, "ELEMENT_SET_NO", 0),
            _number(fields, "REV_AT_EPOCH", 0),
        ),
    )


def _epoch(fields: dict[str, str], scale: str) -> int:
    text = fields.get("EPOCH", "").strip()
    if not re.search(r"\d:\d\d:\d\d", text):  # a minute is 450 km of flight
        raise ValueError(f"the EPOCH '{text[:40]}' has no seconds; a spreadsheet may have cut it")
    try:
        return time.Epoch.parse(text.replace(" ", "T", 1).replace(",", ".").replace("/", "-"), scale)
    except OrbshError:
        raise ValueError(f"the EPOCH '{text[:40]}' is not a date of the form 2019-12-05T12:00:00.000000") from None


def read(source: Source, options: Options) -> ElementSets | SetsByObject:
    messages = _messages(source)
    stated = {message.fields.get("TIME_SYSTEM") or "UTC" for message in messages}
    scales = {name: options.scale_of(source, name) for name in stated}
    rows, epochs, faults = [], [], []
    for place, fields in messages:
        try:
            row = _published(fields)
            epochs.append(_epoch(fields, scales[fields.get("TIME_SYSTEM") or "UTC"]))
            rows.append(row)
        except ValueError as error:
            faults.append((place, str(error)))
    set_rows.report_faults(source, faults, len(rows))
    if not rows:
        raise source.error("it holds no element set")
    return set_rows.make_sets(source, options, np.array(epochs, np.int64), rows)


def _message_text(row: PublishedSet, epoch: str, scale: str) -> list[str]:
    ndot, nddot, count, revolution = row.unused
    catalogued = [] if row.number is None else [f"NORAD_CAT_ID = {row.number}"]
    return [
        f"OBJECT_NAME = {row.name or 'UNKNOWN'}",
        f"OBJECT_ID = {row.designator or 'UNKNOWN'}",
        "CENTER_NAME = EARTH",
        "REF_FRAME = TEME",
        f"TIME_SYSTEM = {scale}",
        "MEAN_ELEMENT_THEORY = SGP4",
        f"EPOCH = {epoch}",
        f"MEAN_MOTION = {row.mean_motion:.15g}",
        f"ECCENTRICITY = {row.eccentricity:.15g}",
        f"INCLINATION = {row.inclination:.15g}",
        f"RA_OF_ASC_NODE = {row.node:.15g}",
        f"ARG_OF_PERICENTER = {row.perigee:.15g}",
        f"MEAN_ANOMALY = {row.anomaly:.15g}",
        "EPHEMERIS_TYPE = 0",
        f"CLASSIFICATION_TYPE = {row.classification}",
        *catalogued,
        f"ELEMENT_SET_NO = {count:.0f}",
        f"REV_AT_EPOCH = {revolution:.0f}",
        f"BSTAR = {row.bstar:.15g}",
        f"MEAN_MOTION_DOT = {ndot:.15g}",
        f"MEAN_MOTION_DDOT = {nddot:.15g}",
        "",
    ]


def write(record: ElementSets | SetsByObject, scale: str | None) -> str:
    """One message for each set."""
    scale = scale or "UTC"
    comments = [kvn.comment(line) for line in provenance(record)]
    created = kvn.creation_date()
    lines = []
    for sets in set_rows.objects_of(record):
        kvn.check_value(plain(sets.name))
        kvn.check_value(plain(sets.designator))
        if sets.number is None:
            warn(f"{plain(sets.title)[:40]} has no catalogue number, without which other programs may refuse an OMM")
        for row, epoch in zip(set_rows.published(sets, "CCSDS OMM"), time.to_iso(sets.epochs, scale)):
            lines += ["CCSDS_OMM_VERS = 2.0", *comments, created, "ORIGINATOR = orbsh"]
            lines += _message_text(row, epoch, scale)
            comments = []
    if len(record) > 1:
        warn(
            f"CCSDS has one set to a file, so other programs may refuse these {len(record)} messages in one; "
            "save them as .tle, or `select` one"
        )
    return "\n".join(lines)


def _sniff(source: Source) -> bool:
    """An OPM has the same angles, and so may a table of Keplerian elements, but neither has SGP4's drag term."""
    head = _as_key(source.head)
    return "CCSDS_OMM_VERS" in head or (_heading(head) and ("BSTAR" in head or "MEAN_ELEMENT_THEORY" in head))


MARK = r"(?i)CCSDS.OMM.VERS|RA.OF.ASC.NODE"
FORMAT = Format("CCSDS OMM", _sniff, read, write, (".omm",), (ElementSets, SetsByObject), uses=("frame", "time_scale"))
