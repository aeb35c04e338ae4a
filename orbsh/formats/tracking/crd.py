"""Reading laser ranges in the ILRS Consolidated Laser Ranging Data format (CRD), versions 1 and 2.

Record H4 opens a pass, records 11 and 10 hold normal points and full-rate data, and record 20 holds the meteorological
data. Each two-way time of flight becomes a one-way range, dated at transmission, with the weather interpolated to that
epoch. A later release of a pass replaces an earlier one.
"""

import re
from array import array
from dataclasses import dataclass, field

import numpy as np

from orbsh.errors import some
from orbsh.formats.discovery import has_mark
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.numerics.arrays import Array, linear
from orbsh.records import names
from orbsh.records.tracking import Ranges
from orbsh.reference import time
from orbsh.reference.constants import C

_TWO_WAY_TYPES = (2, 4)  # H4's range type: two-way, or mixed and told apart by the epoch event
_TWO_WAY_EVENTS = ("0", "1", "2")  # dated at reception, at the bounce, at transmission
_NORMAL_POINTS = 1  # H4's data type
# These flag calibrated normal points as lacking the station's delay. Others may too, so it is never subtracted.
_MISFLAGGING = ("1874", "1891")
_NOISE = "1"  # a full-rate record's filter flag
_OBSOLETE_SCALES = ("0", "1", "2", "5", "6", "8", "9")  # H2's other codes are realisations of UTC
_TRANSPONDERS = ("3", "4")  # H3's target type
_PRESSURES, _TEMPERATURES, _HUMIDITIES = (400, 1150), (180, 340), (0, 110)  # hPa, K, %: all else is a fill value
_NEW_DAY = 3600  # s: records may be out of order by less, but a longer step back is midnight


@dataclass(frozen=True)
class _Session:
    """Record H4."""

    data_type: int
    day: int  # the MJD of the start
    start: float  # s of that day
    end: float | None  # likewise, so it may pass 86400
    release: int
    troposphere_applied: bool
    centre_applied: bool
    delay_applied: bool
    range_type: int
    alert: bool

    @classmethod
    def parse(cls, words: list[str]) -> "_Session":
        start = time.from_calendar(np.array([number(word) for word in words[1:7]]).reshape(6), "TAI")
        day, nanos = time.to_days(start, "TAI")
        end = None
        if all(word.isdigit() for word in words[7:13]) and int(words[7]):  # else -1 or na: it was not known
            end = float(time.from_calendar(np.array(words[7:13], float), "TAI") - start + nanos) * 1e-9
        return cls(
            data_type=int(words[0]),
            day=int(day),
            start=float(nanos) * 1e-9,
            end=end,
            release=int(words[13]),
            troposphere_applied=int(words[14]) == 1,
            centre_applied=int(words[15]) == 1,
            delay_applied=int(words[17]) == 1,
            range_type=int(words[19]),
            alert=int(words[20]) != 0,
        )

    def days(self, seconds: Array) -> Array:
        """The MJD of each record: the day that puts it nearest the pass, or else by counting midnights."""
        if self.end is not None and 0 < self.end - self.start < 86400 - _NEW_DAY:
            return self.day - np.rint((seconds - (self.start + self.end) / 2) / 86400)
        midnights = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -_NEW_DAY)
        return self.day - np.rint((seconds[0] - self.start) / 86400) + midnights


@dataclass
class _Pass:
    station: str
    target: str
    session: _Session
    obsolete_scale: bool
    transponder: bool
    points: "array[float]" = field(default_factory=lambda: array("d"))  # second, flight time, event, wavelength; ...
    weather: list[list[float]] = field(default_factory=list)  # second, pressure, temperature, humidity
    left_out: dict[str, int] = field(default_factory=dict)

    @property
    def identity(self) -> tuple[str, str, int, int, float]:
        """The key by which a later release of the same pass is recognised."""
        return self.station, self.target, self.session.data_type, self.session.day, self.session.start

    @property
    def lack(self) -> str | None:
        if self.session.range_type not in _TWO_WAY_TYPES or self.transponder:
            return "no two-way range"
        return "no weather record" if self.points and not self.weather else None

    @property
    def lacks_delay(self) -> bool:
        misflagged = self.session.data_type == _NORMAL_POINTS and self.station in _MISFLAGGING
        return not (self.session.delay_applied or misflagged)

    def add_point(self, words: list[str], wavelength: float | None, *, full_rate: bool) -> None:
        flight = 0.0 if words[1].lower() == "na" else number(words[1])
        if full_rate and words[4] == _NOISE:
            reason = "returns are flagged as noise"
        elif words[3] not in _TWO_WAY_EVENTS:
            reason = "ranges are one-way"
        elif flight <= 0:
            reason = "ranges have no flight time"
        elif wavelength is None:
            reason = "ranges have no C0 record to give their wavelength"
        else:
            self.points.extend((number(words[0]), flight, int(words[3]), wavelength))
            return
        self.left_out[reason] = self.left_out.get(reason, 0) + 1

    def add_weather(self, words: list[str]) -> None:
        if "na" in [word.lower() for word in words[:4]]:
            return
        record = [number(words[k]) for k in range(4)]
        ranges = (_PRESSURES, _TEMPERATURES, _HUMIDITIES)
        if all(low <= value <= high for value, (low, high) in zip(record[1:], ranges)):
            self.weather.append(record)
        else:
            reason = "weather records hold a fill value"
            self.left_out[reason] = self.left_out.get(reason, 0) + 1

    def _epochs(self, seconds: Array, scale: str) -> Array:
        return time.from_days(self.session.days(seconds), time.nanoseconds(seconds), scale)

    def rows(self, scale: str) -> tuple[Array, Array]:
        """The epochs of transmission, and the columns of `Ranges`."""
        seconds, flight, event, wavelength = np.array(self.points).reshape(-1, 4).T
        epochs = self._epochs(seconds, scale) - time.nanoseconds(flight * (2 - event) / 2)
        weather = np.array(self.weather)
        when = self._epochs(weather[:, 0], scale)
        order = np.argsort(when)
        meteorology = linear(epochs, when[order], weather[order, 1:]) * [100, 1, 0.01]
        applied = np.tile([self.session.troposphere_applied, self.session.centre_applied], (len(epochs), 1))
        return epochs, np.c_[C * flight / 2, wavelength * 1e-9, meteorology, applied]


def _passes(source: Source) -> list[_Pass]:
    passes: list[_Pass] = []
    station, target = list[str](), list[str]()  # the fields of H2 from the pad number on, and those of H3
    wavelengths: dict[tuple[str, str], float] = {}  # by station and configuration
    for line in source.numbered():
        kind, *words = line.split()
        kind = kind.upper()
        if kind in ("10", "11"):
            if len(words) < 6:
                raise source.error("the line is cut")
            passes[-1].add_point(words, wavelengths.get((station[0], words[2])), full_rate=kind == "10")
        elif kind == "H2":  # in version 1 the name may be blank or hold a space
            pad = next((k for k, word in enumerate(words) if re.fullmatch(r"\d{4}", word)), 1)
            station = words[pad:]
        elif kind == "H3":
            target = words
        elif kind == "H4":
            obsolete = len(station) > 3 and station[3] in _OBSOLETE_SCALES
            transponder = len(target) > 5 and target[5] in _TRANSPONDERS
            passes.append(_Pass(station[0], target[0], _Session.parse(words), obsolete, transponder))
        elif kind == "C0":
            wavelengths[station[0], words[2]] = number(words[1])
        elif kind == "20":
            passes[-1].add_weather(words)
    return passes


def _of_one_satellite(source: Source, passes: list[_Pass], satellite: str | None) -> list[_Pass]:
    targets = sorted({names.canonical(item.target) for item in passes if item.points})
    if satellite and any(names.same_satellite(target, satellite) for target in targets):
        return [item for item in passes if names.same_satellite(item.target, satellite)]
    if len(targets) > 1:
        raise source.error(f"it holds ranges to several satellites: {some(targets)}", "pick one with --sat")
    return passes


def _usable(source: Source, passes: list[_Pass]) -> list[_Pass]:
    """The passes to keep. What is left out, and what is doubtful in the rest, is counted for a warning."""
    latest: dict[object, int] = {}
    for item in passes:
        latest[item.identity] = max(latest.get(item.identity, item.session.release), item.session.release)
    usable = []
    for item in passes:
        station = f"station {item.station}"
        lack = "a later release" if item.session.release < latest[item.identity] else item.lack
        if lack:
            source.tally(f"passes are left out: they have {lack}", who=station)
            continue
        for reason, count in item.left_out.items():
            source.tally(f"{reason}, and are left out", count, station)
        if not item.points:
            continue
        usable.append(item)
        if item.session.alert:
            source.tally("passes have a quality alert from their station, but are kept", who=station)
        if item.lacks_delay:
            source.tally("passes are flagged as lacking the station's delay, and are kept as given", who=station)
        if item.obsolete_scale:
            source.tally("passes name an obsolete time scale, which is taken as UTC", who=station)
    return usable


def read(source: Source, options: Options) -> Ranges:
    passes = _usable(source, _of_one_satellite(source, _passes(source), options.satellite))
    if not passes:
        reasons = "".join(f"; {counts.total()} {what}" for what, counts in source.tallies.items())
        raise source.error(f"the file holds no usable range{reasons}")
    scale = options.scale_of(source, "UTC")
    epochs, values = zip(*(item.rows(scale) for item in passes))
    counts = [len(part) for part in epochs]
    return Ranges(
        epochs=np.concatenate(epochs),
        values=np.concatenate(values),
        satellite=passes[0].target,
        stations=np.repeat([item.station for item in passes], counts),
        passes=np.repeat(np.arange(len(passes)), counts),
    )


MARK = r"(?i)\A(\s*00.*\n)*\s*H1 +CRD"
FORMAT = Format("CRD", lambda source: has_mark(source, MARK), read, uses=("time_scale",))
