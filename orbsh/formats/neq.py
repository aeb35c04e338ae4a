"""orbsh's normal equations: a line of magic, a line of JSON, then little-endian doubles and a CRC-32."""

import json
import zlib

import numpy as np

from orbsh import limits
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.records.normals import Normals, unknown_count
from orbsh.reference.time import Epoch

VERSION = 1
_MAGIC = b"orbsh normals "
_PLAIN = {
    "degree": int,
    "gm": float,
    "radius": float,
    "tide_system": str,
    "method": str,
    "weighting": str,
    "squares": float,
    "freedom": int,
    "count": int,
    "simulated": bool,
}


def write(normals: Normals, _scale: str | None) -> bytes:
    header = {key: kind(getattr(normals, key)) for key, kind in _PLAIN.items()}
    header |= {
        "prior": normals.prior,
        "steps": normals.steps,
        "start": normals.start.iso("TAI"),
        "end": normals.end.iso("TAI"),
    }
    rows = [normals.origin, normals.right, *(normals.matrix[k, : k + 1] for k in range(len(normals.right)))]
    body = b"%s%d\n%s\n" % (_MAGIC, VERSION, json.dumps(header).encode()) + np.concatenate(rows).astype("<f8").tobytes()
    return body + zlib.crc32(body).to_bytes(4, "little")


def read(source: Source, _options: Options) -> Normals:
    magic, text, body = (
        source.data[:-4].split(b"\n", 2) if source.data.count(b"\n", 0, 10**6) > 1 else (_MAGIC + b"1", b"", b"")
    )
    if int(magic.removeprefix(_MAGIC)) > VERSION:
        raise source.error("it was written by a newer orbsh", "upgrade orbsh")
    if zlib.crc32(memoryview(source.data)[:-4]).to_bytes(4, "little") != source.data[-4:]:
        raise source.error("the normal equations are cut or damaged: their checksum is wrong", "make them again")
    header = json.loads(text)
    size = unknown_count(header["degree"])
    if not 2 <= header["degree"] <= limits.RECOVERY_DEGREE or len(body) != 4 * size * (size + 5):
        raise source.error("the size of the normal equations does not match their degree", "make them again")
    origin, right, packed = np.split(np.frombuffer(body, "<f8"), [size, 2 * size])
    matrix = np.empty((size, size))
    for k in range(size):
        matrix[k, : k + 1] = matrix[: k + 1, k] = packed[k * (k + 1) // 2 : (k + 1) * (k + 2) // 2]
    return Normals(
        matrix=matrix,
        right=right.copy(),
        origin=origin.copy(),
        prior=header["prior"],
        steps=tuple(header["steps"]),
        start=Epoch.parse(header["start"]),
        end=Epoch.parse(header["end"]),
        **{key: header[key] for key in _PLAIN},
    )


FORMAT = Format("normal equations", lambda source: source.start.startswith(_MAGIC), read, write, (".neq",), (Normals,))
