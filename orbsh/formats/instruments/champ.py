"""Reading CHAMP's Level-2 accelerometer product CH-OG-2-ACC, which holds accelerations and attitude in one text file.

A `tim` line opens each epoch, in GPS time. `acl` gives the linear acceleration in mm/s2, `acc` a correction to it, and
`att` a quaternion with the scalar last. The reader rotates the instrument's axes to the body frame, and keeps the
header's calibration as the a-priori one. It has not been tested on a real file.
"""

from dataclasses import dataclass, field

import numpy as np

from orbsh.errors import warn
from orbsh.formats import fills
from orbsh.formats.discovery import has_mark
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source, number
from orbsh.numerics.arrays import Array
from orbsh.records.instruments import Accelerations, Apriori, Attitude
from orbsh.records.joining import in_order
from orbsh.reference import time

_TO_BODY = np.array([[0, 1, 0], [0, 0, -1], [-1, 0, 0]])


def _fields(source: Source, line: str, count: int, first: int = 8, stride: int = 14) -> list[str]:
    """Fortran fills a field with asterisks when its number does not fit."""
    if len(line.rstrip()) < first + stride * (count - 1) + 14:
        raise source.error("the line is cut")
    cells = [line[k : k + 14] for k in range(first, first + stride * count, stride)]
    return ["nan" if "*" in cell else cell for cell in cells]


@dataclass
class _Records:
    """Rows of an epoch's number, then a record's values."""

    calendar: Rows
    readings: Rows
    corrections: Rows  # those that are not yet applied
    quaternions: Rows
    firings: list[int] = field(default_factory=list)
    header: dict[str, Array] = field(default_factory=dict)


def _gather(source: Source) -> _Records:
    records = _Records(Rows(source, 6), Rows(source, 4, gaps=True), Rows(source, 4), Rows(source, 5, gaps=True))
    epoch = -1
    for line in source.numbered():
        kind = line[:3]
        if line.startswith(("+acl_k0", "+acl_k1")):
            records.header[line[5:7]] = np.array([number(word) for word in _fields(source, line, 3, 12, 16)])
        elif kind == "tim":
            records.calendar.add(line[3:31].split())
            epoch += 1
        elif kind in ("acl", "acc", "att", "thr") and epoch < 0:
            raise source.error("the record follows no tim line")
        elif kind == "acl":
            records.readings.add([str(epoch), *_fields(source, line, 3)])
        elif kind == "acc" and line[7] == "0":
            records.corrections.add([str(epoch), *_fields(source, line, 3)])
        elif kind == "att":
            records.quaternions.add([str(epoch), *_fields(source, line, 4)])
        elif kind == "thr":
            records.firings.append(epoch)
    return records


def _attitude(source: Source, epochs: Array, table: Array) -> Attitude | None:
    table = table[fills.measured(source, table[:, 1:])]
    if not len(table):
        return None
    scalar_first = np.roll(table[:, 1:], 1, axis=1)
    return in_order(
        Attitude(epochs=epochs[table[:, 0].astype(int)], values=scalar_first, satellite="champ"), source.name
    )


def _apriori(header: dict[str, Array], epochs: Array) -> tuple[Apriori, ...]:
    """GFZ's rule is k1 (raw - k0)."""
    if len(header) < 2 or not len(epochs):
        return ()
    scale = np.abs(_TO_BODY) @ header["k1"]
    bias = _TO_BODY @ (-header["k1"] * header["k0"]) * 1e-3
    return (Apriori("file header", epochs[:1], scale[None], bias[None]),)


def read(source: Source, options: Options) -> Accelerations:
    records = _gather(source)
    if "%eof" not in source.text[-200:]:
        warn(f"{source.name} has no %eof line, so it may be cut short")
    epochs = time.from_calendar(records.calendar.table(), options.scale_of(source, "GPS"))
    unapplied = records.corrections.table()
    corrections = np.zeros((len(epochs), 3))
    np.add.at(corrections, unapplied[:, 0].astype(int), unapplied[:, 1:])

    readings = records.readings.table()
    readings = readings[fills.measured(source, readings[:, 1:])]
    firing = np.isin(readings[:, 0], records.firings)
    source.tally("samples taken during thruster firings are left out", firing.sum())
    rows = readings[~firing, 0].astype(int)
    return Accelerations(
        epochs=epochs[rows],
        values=(readings[~firing, 1:] + corrections[rows]) @ _TO_BODY.T * 1e-3,
        satellite="champ",
        apriori=_apriori(records.header, epochs[rows]),
        attitude=_attitude(source, epochs, records.quaternions.table()),
    )


MARK = r"(?m)^(\+acl_k0|tim \d{4} )"
FORMAT = Format("CHAMP ACC", lambda source: has_mark(source, MARK), read, uses=("time_scale",))
