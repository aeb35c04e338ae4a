"""Reading the Level-1B products of GRACE and GRACE-FO, as text or binary (GRACE Level 1B Data Product User Handbook).

ACC1B and ACT1B hold accelerations, GNV1B and GNI1B Earth-fixed and inertial orbits, SCA1B the attitude, and THR1B
thruster firings. Times are GPS seconds since 2000-01-01 12:00. GRACE's accelerations get the a-priori calibration of
technical note TN-02.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh.errors import some, warn
from orbsh.formats import fills
from orbsh.formats.orbits.states import make_orbit
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source
from orbsh.formats.unread import not_read
from orbsh.numerics.arrays import Array
from orbsh.records.base import Record
from orbsh.records.instruments import Accelerations, Apriori, Attitude, Firings
from orbsh.reference import time

_ORIGIN_MJD = 51544.5
_FLAG_DIGITS = 8
_VOID_ACCELERATION = 0b101  # proof-mass voltage out of range, and a filter residual over 10 um/s2
_NO_ON_TIME = 0b1
_FRAMES = {"E": "itrf", "I": "gcrf"}
_BINARY_TYPES = {"i": ">i4", "I": ">u4", "d": ">f8", "c": "S1", "B": "u1"}
_END_OF_HEADER = re.compile(r"^(END OF HEADER|# End of YAML header)", re.MULTILINE)


@dataclass(frozen=True)
class _Product:
    """The columns of a record, which begins with the time and ends with the flags."""

    names: tuple[str, ...]  # of the products that are laid out so
    letters: tuple[int, ...]  # the satellite, and for an orbit the frame
    values: tuple[int, ...]
    binary: str  # a letter for each column of a binary record, as in the module `struct`

    @property
    def width(self) -> int:
        return len(self.binary)


_ACCELERATIONS = _Product(("ACC", "ACT", "ACH", "ACX", "ACU"), letters=(1,), values=(2, 3, 4), binary=f"ic{'d' * 9}B")
_ORBIT = _Product(("GNV", "GNI"), letters=(1, 2), values=(3, 4, 5, 9, 10, 11), binary=f"icc{'d' * 12}B")
_ATTITUDE = _Product(("SCA",), letters=(1,), values=(3, 4, 5, 6), binary=f"icB{'d' * 5}B")
# The values are the microseconds of the time, and the on-times of 14 thrusters in ms.
_FIRINGS = _Product(("THR",), letters=(3,), values=(1, *range(18, 32)), binary=f"iicc{'I' * 42}B")
_PRODUCTS = (_ACCELERATIONS, _ORBIT, _ATTITUDE, _FIRINGS)


class _Table(NamedTuple):
    seconds: Array
    letters: Array  # bytes
    values: Array
    flags: Array


class _Calibration(NamedTuple):
    """One axis in technical note TN-02. The biases are polynomials in days, in um/s2."""

    scale: float
    early_bias: tuple[float, float, float]
    late_bias: tuple[float, float, float]


_TN02 = {
    "A": (
        _Calibration(0.9595, early_bias=(-1.106, 2.233e-4, 2.5e-7), late_bias=(-1.2095, -4.128e-5, 9.7e-9)),
        _Calibration(0.9797, early_bias=(27.042, 4.46e-3, 1.1e-6), late_bias=(29.3370, 6.515e-4, -3.9e-7)),
        _Calibration(0.9485, early_bias=(-0.5486, -1.139e-6, 1.7e-7), late_bias=(-0.5606, -2.352e-6, 3.8e-9)),
    ),
    "B": (
        _Calibration(0.9465, early_bias=(-0.5647, -7.788e-5, 2.4e-7), late_bias=(-0.6049, -1.982e-5, 3.5e-9)),
        _Calibration(0.9842, early_bias=(7.5101, 7.495e-3, -9.6e-6), late_bias=(10.6860, 1.159e-3, -4.3e-7)),
        _Calibration(0.9303, early_bias=(-0.8602, 1.399e-4, 2.5e-7), late_bias=(-0.7901, 4.783e-5, -6.5e-9)),
    ),
}
_EARLY_ORIGIN, _LATE_ORIGIN, _LATE_FROM = 52532, 53736, 52705  # MJD
_NODE_STRIDE = 60  # samples: the bias drifts by under 1e-11 m/s2 in a minute


def _apriori(letter: str, epochs: Array) -> tuple[Apriori, ...]:
    if letter not in _TN02 or not len(epochs):
        return ()
    axes = _TN02[letter]
    nodes = np.sort(epochs)[::_NODE_STRIDE].copy()
    mjd = nodes / time.DAY + time.MJD_2000
    early = np.vander(mjd - _EARLY_ORIGIN, 3, increasing=True) @ np.transpose([axis.early_bias for axis in axes])
    late = np.vander(mjd - _LATE_ORIGIN, 3, increasing=True) @ np.transpose([axis.late_bias for axis in axes])
    bias = np.where(mjd[:, None] < _LATE_FROM, early, late) * 1e-6
    return (Apriori("TN-02", nodes, np.tile([axis.scale for axis in axes], (len(nodes), 1)), bias),)


def _stated_name(source: Source) -> str | None:
    """Such as ACC1B, from the header or else from the file's name."""
    match = re.search(r"FILE TYPE ip(\w{3}1[AB])", source.head)
    match = match or re.search(r"(?:^|[/:\\])([A-Z]{3}1[AB])_\d{4}-\d\d-\d\d[^/:\\]*$", source.name)
    return match[1] if match else None


def _is_shaped_as(product: _Product, words: list[str]) -> bool:
    return len(words) == product.width and all(re.fullmatch("[A-Z]", words[k]) for k in product.letters)


def _product(source: Source, first_record: list[str] | None) -> _Product:
    """Identify the product by the name that the file states, and for text also by its first record."""
    stated = _stated_name(source)
    named = [item for item in _PRODUCTS if stated is None or stated.removesuffix("1B") in item.names]
    if first_record is None:
        fitting = named if stated else []
    else:
        fitting = [item for item in named if _is_shaped_as(item, first_record)]
    if fitting:
        return fitting[0]
    if first_record is not None and ((stated and named) or not _is_flags(first_record[-1])):
        raise source.error("the line is cut")
    title = re.search(r"^ *title *: *(.+)", source.head, re.MULTILINE)
    if stated:
        what = f"GRACE's product {stated}" if first_record else f"GRACE's binary product {stated}"
    else:
        what = f"'{title[1].strip()[:80]}'" if title else "a GRACE product of another kind"
    raise not_read(source, what, "it reads ACC1B, ACT1B, GNV1B, GNI1B, SCA1B and THR1B")


def _is_flags(word: str) -> bool:
    return len(word) == _FLAG_DIGITS and not word.strip("01")


def _binary(source: Source) -> tuple[_Product, _Table]:
    product = _product(source, None)
    layout = np.dtype([("", _BINARY_TYPES[letter]) for letter in product.binary])
    body = memoryview(source.data)[source.data.index(b"\n", source.data.index(b"END OF HEADER")) + 1 :]
    if len(body) % layout.itemsize:
        raise source.error(f"the file is cut inside record {len(body) // layout.itemsize + 1}")
    rows = np.frombuffer(body, layout)
    letters = np.stack([rows[f"f{column}"] for column in product.letters], axis=1)
    values = np.stack([rows[f"f{column}"] for column in product.values], axis=1, dtype=float)
    return product, _Table(rows["f0"].astype(float), letters, values, rows[f"f{product.width - 1}"])


def _quick_block(product: _Product, lines: list[str]) -> _Table | None:
    """Parse a block with numpy, skipping the unused columns. Return None if it needs the line-by-line reader."""
    kinds = ["S1"] * (product.width - 1) + [f"S{_FLAG_DIGITS + 1}"]
    for column in product.letters:
        kinds[column] = "S2"
    for column in (0, *product.values):
        kinds[column] = "f8"
    try:
        rows = np.loadtxt(lines, np.dtype(",".join(kinds)), comments=None, ndmin=1)
    except ValueError:
        return None
    numbers = np.stack([rows[f"f{column}"] for column in (0, *product.values)], axis=1)
    digits = np.ascontiguousarray(rows[f"f{product.width - 1}"]).view(np.uint8).reshape(len(rows), -1)
    bits = digits[:, :_FLAG_DIGITS] - np.uint8(ord("0"))
    if digits[:, _FLAG_DIGITS].any() or (bits > 1).any() or not (np.abs(numbers) < 1e100).all():
        return None
    letters = np.stack([rows[f"f{column}"] for column in product.letters], axis=1)
    return _Table(numbers[:, 0], letters, numbers[:, 1:], np.packbits(bits, axis=1)[:, 0])


def _careful_block(source: Source, product: _Product, first: int, lines: list[str]) -> _Table:
    rows = Rows(source, 1 + len(product.values), gaps=True)
    letters, flags = [], []
    for count, line in enumerate(lines, first):
        source.line = count
        words = line.split()
        if not words:
            continue
        if len(words) != product.width or not _is_flags(words[-1]):
            raise source.error("the line is cut")
        rows.add([words[column] for column in (0, *product.values)])
        letters.append([words[column].encode() for column in product.letters])
        flags.append(int(words[-1], 2))
    numbers = rows.table()
    source.line = 0
    return _Table(numbers[:, 0], np.array(letters, "S2"), numbers[:, 1:], np.array(flags, np.uint8))


def _text(source: Source) -> tuple[_Product, _Table]:
    end = _END_OF_HEADER.search(source.text)
    if not end:
        raise source.error("the file ends inside its header")
    product, blocks = None, []
    for first, lines in source.blocks(source.text.count("\n", 0, end.start()) + 1):
        used = next((k for k, line in enumerate(lines) if line.strip()), None)
        if used is None:
            continue
        if product is None:
            source.line = first + used
            product = _product(source, lines[used].split())
            source.line = 0
        blocks.append(_quick_block(product, lines) or _careful_block(source, product, first, lines))
    if product is None:
        raise source.error("the file holds no record")
    return product, _Table(*(np.concatenate(parts) for parts in zip(*blocks)))


def _letters(source: Source, table: _Table) -> list[str]:
    if not len(table.seconds):
        raise source.error("the file holds no record")
    if (table.letters != table.letters[0]).any():
        found = some(letter.decode("latin-1") for letter in np.unique(table.letters).tolist())
        raise source.error(f"its records are of several satellites or frames: {found}", "split the file")
    return [letter.decode("latin-1") for letter in table.letters[0].tolist()]


def read(source: Source, options: Options) -> Record:
    binary = re.search(r"0=BINARY 1=ASCII *: *0", source.head)
    product, table = _binary(source) if binary else _text(source)
    letters, values = _letters(source, table), table.values
    announced = re.search(r"(?:num_records|NUMBER OF DATA RECORDS) *: *(\d+)", source.head)
    if announced and int(announced[1]) != len(values):
        warn(f"{source.name}: the header announces {announced[1]} records, but the file holds {len(values)}")
    seconds = table.seconds + values[:, 0] * 1e-6 if product is _FIRINGS else table.seconds
    epochs = time.from_count(seconds, _ORIGIN_MJD, options.scale_of(source, "GPS"))
    name = f"GRACE {letters[0]}"
    if product is _FIRINGS:
        source.tally("firings have no on-time, and count as instants", (table.flags & _NO_ON_TIME != 0).sum())
        on_times = np.nan_to_num(values[:, 1:]).max(axis=1, keepdims=True)
        return Firings(epochs=epochs, values=on_times * 1e-3, satellite=name)
    if product is _ORBIT:
        frame = options.frame_of(source, _FRAMES.get(letters[1]))
        return make_orbit(source, epochs, values[:, :3], values[:, 3:], frame, name)
    good = fills.measured(source, values)
    if product is _ATTITUDE:
        return Attitude(epochs=epochs[good], values=values[good], satellite=name)
    void = table.flags & _VOID_ACCELERATION != 0
    source.tally("samples flagged as bad are left out", (void & good).sum())
    good &= ~void
    apriori = _apriori(letters[0], epochs)
    return Accelerations(epochs=epochs[good], values=values[good], satellite=name, axes="srf", apriori=apriori)


def _sniff(source: Source) -> bool:
    head = source.head.lstrip()
    if head.startswith("PRODUCER AGENCY"):
        return True
    return head.startswith("header:") and "GRACE" in head and "earth_gravity_param" not in head


MARK = r"\A\s*(PRODUCER AGENCY|header:)"
FORMAT = Format("GRACE Level-1B", _sniff, read, uses=("frame", "time_scale"))
