"""CHAMP's CH-OG-2-ACC: accelerations and attitude in one text file."""

import re

import numpy as np

from orbsh.errors import warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.records.instruments import Accelerations, Apriori, Attitude
from orbsh.records.joining import in_order
from orbsh.reference import time
from orbsh.reference.arrays import Array

_TO_BODY = np.array([[0, 1, 0], [0, 0, -1], [-1, 0, 0]])


def _fields(source: Source, line: str, count: int, first: int = 8, stride: int = 14) -> Array:
    if len(line.rstrip()) < first + stride * (count - 1) + 14:
        raise source.error("the line is cut")
    return np.array([number(line[k : k + 14]) for k in range(first, first + stride * count, stride)])


def read(source: Source, options: Options) -> Accelerations:
    scale = options.scale_of(source, "GPS")
    header: dict[str, Array] = {}
    readings: dict[int, Array] = {}
    corrections: dict[int, Array] = {}
    quaternions: dict[int, Array] = {}
    epochs: list[int] = []
    firing, blind = set(), 0
    for line in source.numbered():
        if line.startswith(("+acl_k0", "+acl_k1")):
            header[line[5:7]] = _fields(source, line, 3, 12, 16)
        elif line.startswith("tim"):
            epochs.append(
                int(time.from_calendar(np.array([number(word) for word in line[3:31].split()]).reshape(6), scale))
            )
        elif line.startswith("acl"):
            readings[epochs[-1]] = _fields(source, line, 3)
        elif line.startswith("acc") and line[7] == "0":  # a correction that is not yet applied
            corrections[epochs[-1]] = corrections.get(epochs[-1], 0) + _fields(source, line, 3)
        elif line.startswith("att"):
            quaternion = np.roll(_fields(source, line, 4), 1)
            blind += not quaternion.any()
            if quaternion.any():
                quaternions[epochs[-1]] = quaternion
        elif line.startswith("thr"):
            firing.add(epochs[-1])
    if "%eof" not in source.text[-200:]:
        warn(f"{source.name} has no %eof line, so it may be cut short")
    if dropped := len(firing & set(readings)):
        warn(f"{source.name}: {dropped} samples taken during thruster firings are left out")
    if blind:
        warn(f"{source.name}: {blind} empty attitude records are left out")
    kept = np.array([epoch for epoch in readings if epoch not in firing], np.int64)
    values = (
        np.array([readings[epoch] + corrections.get(epoch, 0) for epoch in kept]).reshape(-1, 3) @ _TO_BODY.T * 1e-3
    )
    attitude = None
    if quaternions:
        attitude = Attitude(
            epochs=np.array(list(quaternions)), values=np.array(list(quaternions.values())), satellite="champ"
        )
    apriori: tuple[Apriori, ...] = ()
    if len(header) == 2 and len(kept):  # GFZ's rule is k1 (raw - k0)
        bias = _TO_BODY @ (-header["k1"] * header["k0"]) * 1e-3
        apriori = (Apriori("file header", kept[:1], (np.abs(_TO_BODY) @ header["k1"])[None], bias[None]),)
    return Accelerations(
        epochs=kept,
        values=values,
        satellite="champ",
        apriori=apriori,
        attitude=attitude and in_order(attitude, source.name),
    )


FORMAT = Format("CHAMP ACC", lambda source: re.search(r"^(\+acl_k0|tim \d{4} )", source.head, re.MULTILINE), read)
