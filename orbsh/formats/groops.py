"""GROOPS instrument text files: orbits, star camera and accelerometer."""

from decimal import Decimal

import numpy as np

from orbsh.errors import warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.formats.states import make_orbit
from orbsh.records.base import Record
from orbsh.records.instruments import Accelerations, Attitude
from orbsh.records.joining import join_orbits
from orbsh.reference import time

_WIDTHS = {-6: 6, -7: 4, -8: 3}


def _epoch(text: str, scale: str) -> int:
    """The MJD's day and fraction are read apart. Its last digits are noise, so it is rounded to 10 ns."""
    number(text)
    day, fraction = divmod(Decimal(text.replace("D", "e").replace("d", "e")), 1)
    nanos = int(fraction * time.DAY)
    whole = round(nanos, -9)  # a file written from doubles misses the whole second by up to 0.6 microseconds
    return int(time.from_days(float(day), whole if abs(nanos - whole) < 700 else round(nanos, -1), scale))


def read(source: Source, options: Options) -> Record:
    rows = (words for line in source.numbered(1) if (words := line.partition("#")[0].split()))
    code, arc_count = map(int, next(rows, []))
    if code not in _WIDTHS:
        raise source.error(
            f"instrument type {code} is not supported", "orbits (-6), attitude (-7) and accelerations (-8) are"
        )
    scale, width = options.scale_of(source, "GPS"), _WIDTHS[code]
    arcs = []
    for _ in range(arc_count):
        (count,) = map(int, next(rows, []))
        epochs, values = list[int](), []
        for _ in range(count):
            words = next(rows, [])
            if len(words) <= width:
                raise source.error(f"the file is cut: an arc announces {count} epochs and holds {len(epochs)}")
            epochs.append(_epoch(words[0], scale))
            values.append([number(word) for word in words[1 : width + 1]])
        if count:
            arcs.append((np.array(epochs), np.array(values)))
    source.line = 0
    if not arcs:
        raise source.error("the file holds no epoch")
    if code == -6:
        frame = options.frame_of(source, "gcrf")
        return join_orbits([make_orbit(source, t, x[:, :3], x[:, 3:], frame, "") for t, x in arcs])
    all_epochs, all_values = (np.concatenate(part) for part in zip(*arcs))
    if code == -7:  # the quaternion that turns satellite axes into celestial ones is SCA1B's
        return Attitude(epochs=all_epochs, values=all_values)
    if "nonconservativeforces" in source.name.lower():
        warn(f"{source.name} may hold modelled forces rather than accelerometer readings")
    return Accelerations(epochs=all_epochs, values=all_values, axes="srf")


FORMAT = Format("GROOPS text", lambda source: source.head.startswith("groops instrument"), read)
