"""Reading the instrument text files of GROOPS, in which TU Graz publishes orbits, attitude and accelerations.

A type code tells the content, and the rows are grouped in arcs. Epochs are MJD in GPS time, and orbits are in the
celestial frame. This reader has not been tested on a real file.
"""

from array import array
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from orbsh.errors import warn
from orbsh.formats import fills
from orbsh.formats.discovery import has_mark
from orbsh.formats.orbits.states import make_orbit
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source, number
from orbsh.formats.unread import not_read
from orbsh.numerics.arrays import Array
from orbsh.records.base import Record
from orbsh.records.instruments import Accelerations, Attitude
from orbsh.records.joining import join_orbits
from orbsh.reference import time

_ORBIT, _ATTITUDE, _ACCELERATIONS = -6, -7, -8
_WIDTHS = {_ORBIT: 6, _ATTITUDE: 4, _ACCELERATIONS: 3}
_DOUBLE_MISS = 700  # ns: a file written from doubles misses the whole second by up to 0.6 microseconds


def _day_and_nanos(text: str) -> tuple[int, int]:
    """The MJD's day and fraction are read apart. Its last digits are noise, so it is rounded to 10 ns."""
    number(text)
    day, fraction = divmod(Decimal(text.replace("D", "e").replace("d", "e")), 1)
    nanos = int(fraction * time.DAY)
    whole = round(nanos, -9)
    return int(day), whole if abs(nanos - whole) < _DOUBLE_MISS else round(nanos, -1)


def _words(source: Source) -> Iterator[list[str]]:
    lines = source.numbered()
    next(lines)
    for line in lines:
        words = line.partition("#")[0].split()
        if words:
            yield words


def _arc(source: Source, rows: Iterator[list[str]], width: int, scale: str) -> tuple[Array, Array]:
    (count,) = map(int, next(rows, []))
    stamps, values = array("q"), Rows(source, width, gaps=True)
    for done in range(count):
        words = next(rows, [])
        if len(words) <= width:
            raise source.error(f"the file is cut: an arc announces {count} epochs and holds {done}")
        stamps.extend(_day_and_nanos(words[0]))
        values.add(words[1 : width + 1])
    days, nanos = np.array(stamps, np.int64).reshape(-1, 2).T
    return time.from_days(days, nanos, scale), values.table()


def read(source: Source, options: Options) -> Record:
    rows = _words(source)
    code, arc_count = map(int, next(rows, []))
    if code not in _WIDTHS:
        raise not_read(
            source, f"GROOPS instrument type {code}", "it reads orbits (-6), attitude (-7) and accelerations (-8)"
        )
    scale = options.scale_of(source, "GPS")
    arcs = [_arc(source, rows, _WIDTHS[code], scale) for _ in range(arc_count)]
    if next(rows, None):
        raise source.error("the file goes on after its last arc (are two files run together?)")
    arcs = [(epochs, values) for epochs, values in arcs if len(epochs)]
    if not arcs:
        raise source.error("the file holds no epoch")
    if code == _ORBIT:
        frame = options.frame_of(source, "gcrf")
        return join_orbits([make_orbit(source, epochs, x[:, :3], x[:, 3:], frame, "") for epochs, x in arcs])
    epochs, values = (np.concatenate(part) for part in zip(*arcs))
    good = fills.measured(source, values)
    if code == _ATTITUDE:  # the quaternion that turns satellite axes into celestial ones is SCA1B's
        return Attitude(epochs=epochs[good], values=values[good])
    if "nonconservativeforces" in source.name.lower():
        warn(f"{source.name} may hold modelled forces rather than accelerometer readings")
    return Accelerations(epochs=epochs[good], values=values[good], axes="srf")


MARK = r"\A\s*groops instrument"
FORMAT = Format("GROOPS text", lambda source: has_mark(source, MARK), read, uses=("frame", "time_scale"))
