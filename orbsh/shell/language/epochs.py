"""Reading a typed epoch: a date, a time of day such as `03:00`, or a part of a result such as `orb.end`.

A time of day takes its date from a record among the command's arguments, or else from the latest record. The options
--from, --to and --for together give the limits of a span.
"""

import re
from collections.abc import Iterable, Mapping

from orbsh.errors import OrbshError
from orbsh.records.base import Record
from orbsh.reference import time
from orbsh.reference.time import Epoch
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output.result import Result

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d*)?)?\s?(?P<scale>[A-Z]{1,4})?", re.IGNORECASE | re.ASCII)
_JULIAN_DAY = re.compile(r"MJD\s?\d", re.IGNORECASE)
_WITH_OFFSET = re.compile(r"(?P<epoch>.*\S)\s?[+-]\s?(?P<length>[\d.]+\s?[A-Z]+)", re.IGNORECASE | re.ASCII)
# A file that begins at midnight in GPS time, TAI or TT begins up to 69 s earlier in UTC.
_SCALES_APART = 70 * time.SECOND


def span_of(value: object) -> tuple[Epoch, Epoch] | None:
    """The first and last epochs of a record, or of the first record with epochs that a name or a result holds."""
    if isinstance(value, Ref):
        return span_of(value.value)
    if isinstance(value, Result):
        spans = map(span_of, (value.record, *value.parts.values()))
        return next(filter(None, spans), None)
    start, end = getattr(value, "start", None), getattr(value, "end", None)
    if isinstance(value, Record) and isinstance(start, Epoch) and isinstance(end, Epoch):
        return start, end
    return None


def _on_first_day(text: str, scale: str, candidates: Iterable[object]) -> Epoch:
    span = next(filter(None, map(span_of, candidates)), None)
    if span is None:
        raise OrbshError(f"'{text}' has no date, and no record is at hand to give it one", "write 2001-06-22T12:00")
    start, end = span
    date = Epoch(min(start + _SCALES_APART, end)).iso(scale)[:10]
    return Epoch.parse(f"{date}T{text}")


def parse_epoch(text: str, bound: Mapping[str, Result], at_hand: Iterable[object] = ()) -> Epoch:
    """A time of day lies on the first day of the first record `at_hand`, or else of the latest one that is bound."""
    clock = _TIME_OF_DAY.fullmatch(text)
    if clock:
        scale = time.scale_name(clock["scale"] or "UTC")
        return _on_first_day(text, scale, [*at_hand, *reversed(list(bound.values()))])
    if _JULIAN_DAY.match(text) or not re.match(r"[A-Za-z_]\w*[.\[]", text):
        return Epoch.parse(text)
    value = Ref.resolve(text, bound).value
    if not isinstance(value, Epoch):
        raise OrbshError(f"{text} is not an epoch", f"`show {text}` tells what it is")
    return value


def offset_in(text: str, bound: Mapping[str, Result], at_hand: Iterable[object] = ()) -> str | None:
    """The duration in a text such as `orb.start+2d`. None unless the text is an epoch plus or minus a duration."""
    parts = _WITH_OFFSET.fullmatch(text)
    if parts is None:
        return None
    try:
        parse_epoch(parts["epoch"].rstrip(), bound, at_hand)
        Duration.parse(parts["length"])
    except OrbshError:
        return None
    return parts["length"]


def span_limits(first: int, start: int | None, end: int | None, length: float | None) -> tuple[int | None, int | None]:
    """The limits that --from, --to and --for give together. A limit that they leave open is None.

    `length`, in seconds, runs from `start` or back from `end`. With neither, it runs from the data's `first` epoch.
    """
    if length is None:
        return start, end
    if start is not None and end is not None:
        raise OrbshError("--from, --to and --for are one too many", "give two of them")
    if end is not None:
        return end - round(length * time.SECOND), end
    return start, (first if start is None else start) + round(length * time.SECOND)
