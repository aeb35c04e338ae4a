"""orbsh's normal equations: a line of magic, a line of JSON, then little-endian doubles and a CRC-32.

The doubles are the origin, the right-hand side and the matrix's lower triangle, row by row. The keys of the JSON are
spelled out here, and those of a version never change. Every version gives the same record.

    Version 1    A gravity recovery's equations. The unknowns are the field's coefficients, in a fixed order.
    Version 2    A joint fit's. Each unknown is labelled with its name, unit, a-priori value and a-priori sigma.
    Version 3    Either kind, as the key `method` says. It adds `models` to the first, and `gm` and `radius` to the
                 second.
"""

import json
import zlib
from typing import Any

import numpy as np

from orbsh import limits
from orbsh.formats.discovery import has_mark
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.records.normals import TRACKING, ArcSpan, Label, Normals, coefficient_labels, tracking_normals, unknown_count
from orbsh.reference.time import Epoch

VERSION = 3
_MAGIC = b"orbsh normals "
_AGAIN = "make them again"
# The keys of version 3 that each earlier version lacks, and the values that stand for them.
_LACKING: dict[int, dict[str, Any]] = {1: {"models": {}}, 2: {"method": TRACKING, "gm": 0.0, "radius": 0.0}, 3: {}}


def _field_header(normals: Normals) -> dict[str, Any]:
    return {
        "degree": int(normals.degree),
        "tide_system": normals.tide_system,
        "weighting": str(normals.weighting),
        "freedom": int(normals.freedom),
        "prior": normals.prior,
        "start": normals.start.iso("TAI"),
        "end": normals.end.iso("TAI"),
    }


def _labelled_header(normals: Normals) -> dict[str, Any]:
    arcs = [(arc.satellite, arc.start.iso("TAI"), arc.end.iso("TAI")) for arc in normals.arcs]
    unknowns = [(label.name, label.unit, label.value, label.prior) for label in normals.unknowns]
    return {"unknowns": unknowns, "arcs": arcs}


def _earliest_version(normals: Normals) -> int:
    """Equations that were read from an earlier version lack what version 3 promises, so they keep their own."""
    if normals.is_from_tracking:
        return VERSION if normals.gm else 2
    return VERSION if normals.models else 1


def write(normals: Normals, _scale: str | None) -> bytes:
    """Write the normal equations in the earliest version of the format that can hold them."""
    version = _earliest_version(normals)
    header = _labelled_header(normals) if normals.is_from_tracking else _field_header(normals)
    header |= {"method": str(normals.method), "gm": float(normals.gm), "radius": float(normals.radius)}
    header |= {"squares": float(normals.squares), "count": int(normals.count), "models": dict(normals.models)}
    header |= {"simulated": bool(normals.simulated), "steps": normals.steps}
    header = {key: value for key, value in header.items() if key not in _LACKING[version]}
    rows = [normals.origin, normals.right, *(normals.matrix[k, : k + 1] for k in range(len(normals.right)))]
    body = b"%s%d\n%s\n" % (_MAGIC, version, json.dumps(header).encode()) + np.concatenate(rows).astype("<f8").tobytes()
    return body + zlib.crc32(body).to_bytes(4, "little")


def _arrays(source: Source, body: bytes, size: int) -> dict[str, Any]:
    if len(body) != 4 * size * (size + 5):
        raise source.error("the size of the normal equations does not match their unknowns", _AGAIN)
    origin, right, packed = np.split(np.frombuffer(body, "<f8"), [size, 2 * size])
    matrix = np.empty((size, size))
    for k in range(size):
        matrix[k, : k + 1] = matrix[: k + 1, k] = packed[k * (k + 1) // 2 : (k + 1) * (k + 2) // 2]
    return {"matrix": matrix, "right": right.copy(), "origin": origin.copy()}


def _field_normals(source: Source, header: dict[str, Any], body: bytes, common: dict[str, Any]) -> Normals:
    if not 2 <= header["degree"] <= limits.RECOVERY_DEGREE:
        raise source.error("the size of the normal equations does not match their degree", _AGAIN)
    arrays = _arrays(source, body, unknown_count(header["degree"]))
    return Normals(
        unknowns=coefficient_labels(header["degree"], arrays["origin"]),
        models=dict(header["models"]),
        degree=header["degree"],
        gm=header["gm"],
        radius=header["radius"],
        tide_system=header["tide_system"],
        method=header["method"],
        weighting=header["weighting"],
        freedom=header["freedom"],
        prior=header["prior"],
        start=Epoch.parse(header["start"]),
        end=Epoch.parse(header["end"]),
        **arrays,
        **common,
    )


def _labelled_normals(source: Source, header: dict[str, Any], body: bytes, common: dict[str, Any]) -> Normals:
    unknowns = tuple(
        Label(name=name, unit=unit, value=value, prior=prior) for name, unit, value, prior in header["unknowns"]
    )
    arcs = tuple(ArcSpan(name, Epoch.parse(start), Epoch.parse(end)) for name, start, end in header["arcs"])
    own = common | _arrays(source, body, len(unknowns))
    return tracking_normals(unknowns, arcs, header["models"], gm=header["gm"], radius=header["radius"], **own)


def read(source: Source, _options: Options) -> Normals:
    version = source.start.removeprefix(_MAGIC).partition(b"\n")[0]
    if version.isdigit() and int(version) > VERSION:
        raise source.error("it was written by a newer orbsh", "upgrade orbsh")
    if not version.isdigit() or int(version) not in _LACKING:
        raise source.error("the first line of the normal equations names no version of their format", _AGAIN)
    if zlib.crc32(memoryview(source.data)[:-4]).to_bytes(4, "little") != source.data[-4:]:
        raise source.error("the normal equations are cut or damaged: their checksum is wrong", _AGAIN)
    _, text, body = source.data[:-4].split(b"\n", 2)
    header = _LACKING[int(version)] | json.loads(text)
    common = {
        "squares": header["squares"],
        "count": header["count"],
        "simulated": header["simulated"],
        "steps": tuple(header["steps"]),
    }
    if header["method"] == TRACKING:
        return _labelled_normals(source, header, body, common)
    return _field_normals(source, header, body, common)


MARK = rb"\Aorbsh normals "
FORMAT = Format("normal equations", lambda source: has_mark(source, MARK), read, write, (".neq",), (Normals,), uses=())
