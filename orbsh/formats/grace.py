"""GRACE and GRACE-FO Level-1B: ACC1B, ACT1B, GNV1B, GNI1B, SCA1B and THR1B, as text or binary."""

import re

import numpy as np

from orbsh.errors import warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.formats.states import make_orbit
from orbsh.records.base import Record
from orbsh.records.instruments import Accelerations, Apriori, Attitude, Firings
from orbsh.reference import time
from orbsh.reference.arrays import Array

# For each product: the one-byte fields after the time, the count of floats, and the flag bits that void a row
# (accelerometer: proof-mass voltage out of range, and a filter residual over 10 um/s2).
_PRODUCTS = {"ACC": (1, 9, 0b101), "GNV": (2, 12, 0), "SCA": (2, 5, 0)}
_BY_WIDTH = {12: "ACC", 16: "GNV", 9: "SCA", 47: "THR"}
# Technical note TN-02: scale, then bias polynomials (um/s2, in days) before and from MJD 52705.
_TN02 = {
    "A": [[0.9595, -1.106, 2.233e-4, 2.5e-7, -1.2095, -4.128e-5, 9.7e-9],
          [0.9797, 27.042, 4.46e-3, 1.1e-6, 29.3370, 6.515e-4, -3.9e-7],
          [0.9485, -0.5486, -1.139e-6, 1.7e-7, -0.5606, -2.352e-6, 3.8e-9]],
    "B": [[0.9465, -0.5647, -7.788e-5, 2.4e-7, -0.6049, -1.982e-5, 3.5e-9],
          [0.9842, 7.5101, 7.495e-3, -9.6e-6, 10.6860, 1.159e-3, -4.3e-7],
          [0.9303, -0.8602, 1.399e-4, 2.5e-7, -0.7901, 4.783e-5, -6.5e-9]],
}  # fmt: skip


def _apriori(letter: str, epochs: Array) -> tuple[Apriori, ...]:
    if letter not in _TN02 or not len(epochs):
        return ()
    table, nodes = np.array(_TN02[letter]), np.sort(epochs)[::60]
    mjd = nodes[:, None] / time.DAY + time.MJD_2000
    early = np.vander(mjd[:, 0] - 52532, 3, increasing=True) @ table[:, 1:4].T
    late = np.vander(mjd[:, 0] - 53736, 3, increasing=True) @ table[:, 4:].T
    return (Apriori("TN-02", nodes, np.tile(table[:, 0], (len(nodes), 1)), np.where(mjd < 52705, early, late) * 1e-6),)


def _binary(source: Source) -> tuple[str, Array, list[str], Array, Array]:
    label = re.search(r"FILE TYPE ip(\w{3})1B", source.head)
    if not label or label[1] not in _PRODUCTS:
        raise source.error("of the binary products only ACC1B, GNV1B and SCA1B are read", "convert it to text")
    letters, floats, _ = _PRODUCTS[label[1]]
    layout = np.dtype([("time", ">i4"), ("letters", "u1", (letters,)), ("values", ">f8", (floats,)), ("flags", "u1")])
    body = source.data[source.data.index(b"\n", source.data.index(b"END OF HEADER")) + 1 :]
    if len(body) % layout.itemsize:
        raise source.error(f"the file is cut inside record {len(body) // layout.itemsize + 1}")
    rows = np.frombuffer(body, layout)
    values = source.numbers(
        rows["values"].astype(str) if not np.isfinite(rows["values"]).all() else rows["values"],
        np.zeros(len(rows), int),
    )
    return label[1], rows["time"].astype(float), [chr(code) for code in rows["letters"][0]], values, rows["flags"]


def _text(source: Source) -> tuple[str, Array, list[str], Array, Array]:
    ends = [k for k, line in enumerate(source.lines) if line.startswith(("END OF HEADER", "# End of YAML header"))]
    if not ends:
        raise source.error("the file ends inside its header")
    rows: list[list[str]] = []
    lines, flags = [], []
    for line in source.numbered(ends[0] + 1):
        words = line.split()
        if len(words[-1]) != 8 or (rows and len(words) != len(rows[0])):
            raise source.error("the line is cut")
        rows.append(words)
        lines.append(source.line)
        flags.append(int(words[-1], 2))
    if not rows or len(rows[0]) not in _BY_WIDTH:
        raise source.error("it holds no ACC1B, ACT1B, GNV1B, GNI1B, SCA1B or THR1B records")
    product = _BY_WIDTH[len(rows[0])]
    if product == "THR":
        table = source.numbers([row[:2] + row[18:32] for row in rows], lines)
        return product, table[:, 0] + table[:, 1] * 1e-6, rows[0][3:4], table[:, 2:], np.array(flags)
    skip = 1 + _PRODUCTS[product][0]
    table = source.numbers([row[:1] + row[skip:-1] for row in rows], lines)
    return product, table[:, 0], rows[0][1:skip], table[:, 1:], np.array(flags)


def read(source: Source, options: Options) -> Record:
    binary = re.search(r"0=BINARY 1=ASCII *: *0", source.head)
    product, seconds, letters, values, flags = _binary(source) if binary else _text(source)
    announced = re.search(r"(?:num_records|NUMBER OF DATA RECORDS) *: *(\d+)", source.head)
    if announced and int(announced[1]) != len(seconds):
        warn(f"{source.name}: the header announces {announced[1]} records, but the file holds {len(seconds)}")
    epochs, name = time.from_count(seconds, 51544.5, options.scale_of(source, "GPS")), f"GRACE {letters[0]}"
    if product == "THR":
        return Firings(epochs=epochs, values=values.max(axis=1, keepdims=True) * 1e-3, satellite=name)
    if product == "SCA":
        return Attitude(epochs=epochs, values=values[:, :4], satellite=name)
    if product == "GNV":
        frame = options.frame_of(source, {"E": "itrf", "I": "gcrf"}.get(letters[1]))
        return make_orbit(source, epochs, values[:, :3], values[:, 6:9], frame, name)
    good = flags & _PRODUCTS[product][2] == 0
    if not good.all():
        warn(f"{source.name}: {(~good).sum()} samples flagged as bad are left out")
    return Accelerations(
        epochs=epochs[good], values=values[good, :3], satellite=name, axes="srf", apriori=_apriori(letters[0], epochs)
    )


def _sniff(source: Source) -> bool:
    return source.head.startswith("PRODUCER AGENCY") or (source.head.startswith("header:") and "GRACE" in source.head)


FORMAT = Format("GRACE Level-1B", _sniff, read)
