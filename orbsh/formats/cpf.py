"""ILRS Consolidated Prediction Format, versions 1 and 2."""

import re

from orbsh.errors import warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.formats.states import make_orbit
from orbsh.records.orbit import Orbit
from orbsh.reference import time

_FRAMES = {"0": "itrf", "1": "tod", "2": "eme2000"}


def read(source: Source, options: Options) -> Orbit:
    name, frame, ended = "", None, False
    rows, lines = [], []
    for line in source.numbered():
        kind, *fields = line.split()
        if kind.upper() == "H1":
            name = fields[8 if int(fields[1]) == 1 else 9]
        elif kind.upper() == "H2":
            frame = _FRAMES[fields[18]]
        elif kind == "10" and fields[0] == "0":  # the other direction flags are for lunar and transponder targets
            if len(fields) < 7:
                raise source.error("the line is cut")
            rows.append(fields[1:7])
            lines.append(source.line)
        ended = kind == "99"
    table = source.numbers(rows, lines).reshape(-1, 6)
    epochs = time.from_days(table[:, 0], time.nanoseconds(table[:, 1]), options.scale_of(source, "UTC"))
    orbit = make_orbit(source, epochs, table[:, 3:], None, options.frame_of(source, frame), name)
    warn(
        f"{source.name} is a prediction, not a fitted orbit"
        + ("" if ended else "; it has no end record, so it may be cut")
    )
    return orbit


FORMAT = Format("CPF", lambda source: re.match(r"\s*H1 +CPF", source.head, re.IGNORECASE), read)
