"""Reading the manoeuvre histories of the International DORIS Service (IDS).

Each line is one manoeuvre, which may consist of several burns. A burn has an epoch, a duration and a velocity change.
SARAL's log also has entries of 1 ms without thrust, which mark the start and the end of a manoeuvre and are no burns.
"""

import re

import numpy as np

from orbsh.errors import some, warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.records.manoeuvres import Burn, Manoeuvres
from orbsh.reference import time

_LINE = re.compile(r"\s*[A-Z][\w/-]{2,11}( +\d{4} +\d{1,3} +\d\d? +\d\d?){2}( +MC[CO])?( +00\d .*)?\s*", re.I)
_BURN_WORDS = 15  # five of the epoch, the duration, and three each of delta-v, acceleration and its correction
_RADIAL_ALONG_CROSS = ("006", "007")  # the other type, 005, is along the axes of SPOT's body
_NAMES = {"JASO1": "jason1", "JASO2": "jason2", "JASO3": "jason3", "CRYO2": "cryosat2", "ENVI1": "envisat"}
_NAMES |= {"SEN3A": "sentinel3a", "SEN3B": "sentinel3b", "SEN6A": "sentinel6a"}
_LEAST_EPOCH_UNCERTAINTY = 60.0  # s: the least epoch uncertainty, which also covers a log that is kept in UTC
_MARKER_DURATION = 1e-3  # s: the last digit of the epochs. A longer entry of zeros is a burn of unknown size


def _epoch(words: list[str], scale: str) -> int:
    """Read an epoch from its year, day of the year, hour, minute and perhaps second."""
    year, day, hour, minute, second = [*map(number, words), 0.0][:5]
    if day < 1:
        raise ValueError("a year has no day 0")
    return int(time.from_calendar(np.array([year, 1, day, hour, minute, second]), scale))


def _somewhere_in_span(words: list[str], scale: str) -> Burn:
    """The burn of a line that gives only the start and the end of its manoeuvre."""
    start, end = _epoch(words[1:5], scale), _epoch(words[5:9], scale)
    return Burn((start + end) // 2, doubt=max((end - start) * 1e-9 / 2, _LEAST_EPOCH_UNCERTAINTY))


def _burns(source: Source, words: list[str], scale: str) -> tuple[list[Burn], int]:
    """The burns of a line, and the number of its entries that are only markers."""
    details = [word for word in words[9:] if word.upper() not in ("MCC", "MCO")]
    if not details:
        return [_somewhere_in_span(words, scale)], 0
    axes, count, numbers = details[0], int(details[1]), details[2:]
    if len(numbers) != count * _BURN_WORDS:
        raise source.error(f"the line is cut: {count} burns need {count * _BURN_WORDS} numbers, not {len(numbers)}")
    burns = []
    for first in range(0, len(numbers), _BURN_WORDS):
        duration, radial, along, cross = map(number, numbers[first + 5 : first + 9])
        has_thrust = any(map(number, numbers[first + 6 : first + _BURN_WORDS]))
        if 0 < duration <= _MARKER_DURATION and not has_thrust:
            continue
        size = (radial, along, cross) if axes in _RADIAL_ALONG_CROSS else (0.0, 0.0, 0.0)
        burns.append(Burn(_epoch(numbers[first : first + 5], scale), size, duration, doubt=_LEAST_EPOCH_UNCERTAINTY))
    return burns or [_somewhere_in_span(words, scale)], count - len(burns)


def read(source: Source, options: Options) -> Manoeuvres:
    # The files name no scale. Jason-3's burn of 3 December 2019 lies in CNES's own orbit at the logged reading of TAI.
    scale = options.scale_of(source, "TAI")
    burns, codes, markers = [], set(), 0
    for line in source.numbered():
        if not _LINE.fullmatch(line):
            raise source.error("this is not a line of a manoeuvre log: a code, a start and an end come first")
        words = line.split()
        codes.add(words[0].upper())
        own_burns, own_markers = _burns(source, words, scale)
        burns += own_burns
        markers += own_markers
    if len(codes) > 1:
        raise source.error(f"it holds the burns of several satellites, {some(sorted(codes))}", "split it by satellite")
    if markers:
        warn(f"{source.name}: {markers} entries of 1 ms without thrust are time markers, not burns, and are left out")
    unsized = sum(not any(burn.delta_v) for burn in burns)
    if unsized:
        warn(f"{source.name} gives no radial, along and cross size for {unsized} burns; a fit can solve it")
    code = codes.pop()
    return Manoeuvres.of(burns, _NAMES.get(code, code.lower()))


def _sniff(source: Source) -> object:
    return _LINE.fullmatch(source.head.lstrip().partition("\n")[0])


MARK = r"\A\s*\w[\w/-]{2,11} +\d{4} "
FORMAT = Format("IDS manoeuvre log", _sniff, read, uses=("time_scale",))
