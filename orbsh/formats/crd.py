"""ILRS Consolidated Ranging Data, versions 1 and 2: normal points and full-rate ranges."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from orbsh.errors import some, warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.records import names
from orbsh.records.tracking import Ranges
from orbsh.reference import time
from orbsh.reference.arrays import Array, linear
from orbsh.reference.constants import C


@dataclass
class _Pass:
    station: str
    target: str
    start: Array  # year to second
    flags: list[int]  # refraction, centre of mass, amplitude, station delay, spacecraft delay, range type, alert
    points: list[tuple[float, float, int, float]] = field(default_factory=list)
    weather: list[list[float]] = field(default_factory=list)

    @property
    def fault(self) -> str:
        return "no two-way range" if self.flags[5] != 2 else "" if self.weather else "no weather record"

    def epochs(self, seconds: Array) -> Array:
        """Each record takes the day that puts it nearest the pass: midnight may fall on either side of the start."""
        begun = self.start[3:] @ [3600, 60, 1]
        mjd = time.to_days(time.from_calendar(np.r_[self.start[:3], 0, 0, 0], "TAI"), "TAI")[0]
        return time.from_days(mjd - np.rint((seconds - begun) / 86400), time.nanoseconds(seconds), "UTC")

    def rows(self) -> tuple[Array, Array]:
        seconds, flight, event, wavelength = np.array(self.points).T
        epochs = self.epochs(seconds) - time.nanoseconds(flight * (2 - event) / 2)
        weather = np.array(self.weather)
        when = self.epochs(weather[:, 0])
        order = np.argsort(when)
        air = linear(epochs, when[order], weather[order, 1:]) * [100, 1, 0.01]
        return epochs, np.c_[C * flight / 2, wavelength * 1e-9, air, np.tile(self.flags[:2], (len(epochs), 1))]


def _passes(source: Source) -> list[_Pass]:
    passes: list[_Pass] = []
    header: dict[str, str] = {}
    wavelengths: dict[str, float] = {}
    for line in source.numbered():
        kind, *words = line.split()
        kind = kind.upper()
        if kind == "H2":  # in version 1 the name may be blank or hold a space
            header["station"] = next((word for word in words if re.fullmatch(r"\d{4}", word)), None) or words[1]
        elif kind == "H3":
            header["target"] = words[0]
        elif kind == "H4":
            start = np.array([number(word) for word in words[1:7]])
            flags = [int(words[k]) for k in range(14, 21)]
            passes.append(_Pass(header["station"], header["target"], start, flags))
        elif kind == "C0":
            wavelengths[words[2]] = number(words[1])
        elif kind in ("10", "11"):
            if len(words) < 6 or words[3] not in ("0", "1", "2"):
                raise source.error("the line is cut, or its epoch event is not that of a two-way range")
            if words[2] not in wavelengths:
                raise source.error(f"no C0 record gives the wavelength of the configuration '{words[2][:20]}'")
            passes[-1].points.append((number(words[0]), number(words[1]), int(words[3]), wavelengths[words[2]]))
        elif kind == "20" and "na" not in [word.lower() for word in words[:4]]:
            passes[-1].weather.append([number(words[k]) for k in range(4)])
    return passes


def read(source: Source, options: Options) -> Ranges:
    passes = [p for p in _passes(source) if p.points]
    targets = sorted({names.canonical(p.target) for p in passes})
    if options.satellite and any(names.same_satellite(target, options.satellite) for target in targets):
        passes = [p for p in passes if names.same_satellite(p.target, options.satellite)]
    elif len(targets) > 1:
        raise source.error(f"it holds ranges to several satellites: {some(targets)}", "pick one with --sat")
    for reason in sorted({p.fault for p in passes} - {""}):
        if dropped := Counter(p.station for p in passes if p.fault == reason):
            warn(f"{source.name}: {dropped.total()} passes of {some(dropped)} are left out: they have {reason}")
    passes = [p for p in passes if not p.fault]
    if not passes:
        raise source.error("the file holds no usable range")
    epochs, values = zip(*(p.rows() for p in passes))
    counts = [len(p.points) for p in passes]
    return Ranges(
        epochs=np.concatenate(epochs),
        values=np.concatenate(values),
        satellite=passes[0].target,
        stations=np.repeat([p.station for p in passes], counts),
        passes=np.repeat(np.arange(len(passes)), counts),
    )


FORMAT = Format("CRD", lambda source: re.match(r"(\s*00.*\n)*\s*H1 +CRD", source.head, re.IGNORECASE), read)
