"""orbsh's normal equations: a line of magic, a line of JSON, then little-endian doubles and a CRC-32.

The doubles are the origin, the right-hand side and the matrix's lower triangle, row by row. In version 1 the unknowns
are a gravity field's coefficients, in a fixed order. Version 2 labels each unknown with a list of its
name, unit, a-priori value and a-priori sigma. The keys of the JSON are spelled out here, and never change.
Both versions give the same record. Older files lack the key `models` in version 1, and `gm` and `radius` in version 2.
"""

import json
import zlib
from typing import Any

import numpy as np

from orbsh import limits
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.records.normals import ArcSpan, Label, Normals, coefficient_labels, tracking_normals, unknown_count
from orbsh.reference.time import Epoch

VERSION = 2
_MAGIC = b"orbsh normals "
_AGAIN = "make them again"


def _field_header(normals: Normals) -> dict[str, Any]:
    return {
        "degree": int(normals.degree),
        "gm": float(normals.gm),
        "radius": float(normals.radius),
        "tide_system": normals.tide_system,
        "method": str(normals.method),
        "weighting": str(normals.weighting),
        "freedom": int(normals.freedom),
        "prior": normals.prior,
        "start": normals.start.iso("TAI"),
        "end": normals.end.iso("TAI"),
    }


def _labelled_header(normals: Normals) -> dict[str, Any]:
    arcs = [(arc.satellite, arc.start.iso("TAI"), arc.end.iso("TAI")) for arc in normals.arcs]
    unknowns = [(label.name, label.unit, label.value, label.prior) for label in normals.unknowns]
    return {"unknowns": unknowns, "arcs": arcs, "gm": float(normals.gm), "radius": float(normals.radius)}


def write(normals: Normals, _scale: str | None) -> bytes:
    """Write the normal equations in the earliest version of the format that can hold them."""
    if normals.is_from_tracking:
        version, header = 2, _labelled_header(normals)
    else:
        version, header = 1, _field_header(normals)
    header |= {"squares": float(normals.squares), "count": int(normals.count), "models": dict(normals.models)}
    header |= {"simulated": bool(normals.simulated), "steps": normals.steps}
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
        models=header.get("models", {}),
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
    return tracking_normals(
        unknowns, arcs, header["models"], gm=header.get("gm", 0.0), radius=header.get("radius", 0.0), **own
    )


def read(source: Source, _options: Options) -> Normals:
    version = source.start.removeprefix(_MAGIC).partition(b"\n")[0]
    if version.isdigit() and int(version) > VERSION:
        raise source.error("it was written by a newer orbsh", "upgrade orbsh")
    if zlib.crc32(memoryview(source.data)[:-4]).to_bytes(4, "little") != source.data[-4:]:
        raise source.error("the normal equations are cut or damaged: their checksum is wrong", _AGAIN)
    _, text, body = source.data[:-4].split(b"\n", 2)
    header = json.loads(text)
    common = {
        "squares": header["squares"],
        "count": header["count"],
        "simulated": header["simulated"],
        "steps": tuple(header["steps"]),
    }
    if int(version) == 1:
        return _field_normals(source, header, body, common)
    return _labelled_normals(source, header, body, common)


def _sniff(source: Source) -> bool:
    return source.start.startswith(_MAGIC)


FORMAT = Format("normal equations", _sniff, read, write, (".neq",), (Normals,))
