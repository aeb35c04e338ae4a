"""The limits, display unit and tick marks of a plot's axes.

Values get ticks at 1, 2 or 5 times a power of ten, and epochs at round readings of the clock or the calendar. An `Axis`
maps each value to a fraction of its length, from 0 to 1.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.reference import time
from orbsh.reference.time import DAY, HOUR, SECOND
from orbsh.shell.output import quantities

_MINUTE = 60 * SECOND
_MILLISECOND = SECOND // 1000
CLOCK_STEPS = (
    *(count * _MILLISECOND for count in (1, 2, 5, 10, 20, 50, 100, 200, 500)),
    *(count * SECOND for count in (1, 2, 5, 10, 15, 30)),
    *(count * _MINUTE for count in (1, 2, 5, 10, 15, 30)),
    *(count * HOUR for count in (1, 2, 3, 4, 6, 12)),
    *(count * DAY for count in (1, 2, 3, 5, 7, 10, 14, 20)),
)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 240, 600)
_MONTH = 30.44 * DAY
_BLANKS = 3  # characters between two labels
_SHARED_DIGITS = 2e-4  # values that vary by less than this share of their size are shown as offsets
_READABLE = (0.02, 1e5)  # outside these sizes a power of ten is taken out
_DECADES = 8  # the most that a logarithmic axis shows unless asked: one zero by rounding must not flatten the rest
_ROUNDING = 1e-9  # of the axis: a tick this far outside is on its end


class Tick(NamedTuple):
    fraction: float
    label: str
    is_zero: bool = False


@dataclass(frozen=True)
class Axis:
    """Values are shown as (value - offset) / size, or as their logarithm, between `low` and `high`."""

    caption: str
    low: float
    high: float
    offset: float = 0
    size: float = 1.0
    log: bool = False
    scale: str | None = None  # of time, when the values are epochs

    def shown(self, values: Array) -> Array:
        scaled = (values - self.offset) / self.size
        return np.log10(np.maximum(scaled, 1e-300)) if self.log else scaled

    def fraction(self, values: Array) -> Array:
        return (self.shown(values) - self.low) / (self.high - self.low)

    def at(self, fractions: Array) -> Array:
        """The values at these fractions of the axis."""
        shown = self.low + fractions * (self.high - self.low)
        if self.scale:
            return int(self.offset) + time.nanoseconds(shown)
        return self.offset + self.size * (10**shown if self.log else shown)

    def label(self, fraction: float) -> str:
        """The reading at any place, to two digits of the span."""
        value = self.low + fraction * (self.high - self.low)
        if self.log:
            return _short(10**value)
        decimals = max(1 - math.floor(math.log10(self.high - self.low)), 0)
        return f"{value:z.{decimals}f}"

    def round_ticks(self, most: int) -> list[Tick]:
        """Choose up to `most` round ticks, or more if two need it. Zero is a tick wherever it is in range."""
        span = self.high - self.low
        if self.log:
            marked = [(math.log10(value), _short(value)) for value in _logarithmic(self.low, self.high, most)]
        else:
            values, decimals = _multiples(self.low, self.high, most)
            marked = [(value, f"{value:z.{decimals}f}") for value in values]
        return [Tick((value - self.low) / span, label, is_zero=value == 0) for value, label in marked]

    def ticks(self, width: int) -> list[Tick]:
        """Ticks whose labels leave room for each other in a row of `width` characters."""
        if self.scale:
            return _time_ticks(self, width)
        return self.round_ticks(max(width // 9, 2))


def _short(value: float) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    mantissa, power = f"{value:.5e}".split("e")
    return f"{float(mantissa):g}e{int(power)}"


def _round_steps(span: float) -> Iterator[float]:
    """5, 2 and 1 times a power of ten, from above the span downwards."""
    top = math.ceil(math.log10(span))
    for power in range(top, top - 4, -1):
        yield from (factor * 10.0**power for factor in (5, 2, 1))


def _multiples(low: float, high: float, most: int) -> tuple[list[float], int]:
    """The multiples of the finest round step that gives at most `most`, and the decimals that they need."""
    slack = _ROUNDING * (high - low)
    values: list[float] = []
    decimals = 0
    for step in _round_steps(high - low):
        counts = range(math.ceil((low - slack) / step), math.floor((high + slack) / step) + 1)
        if len(counts) > most and len(values) >= 2:
            break
        values = [count * step for count in counts]
        decimals = max(-math.floor(math.log10(step) + _ROUNDING), 0)
    return values, decimals


def _logarithmic(low: float, high: float, most: int) -> list[float]:
    """Round values between two logarithms: 1, 2 and 5 where there is room, else every decade or every few."""
    decades = range(math.floor(low), math.ceil(high) + 1)

    def inside(values: list[float]) -> list[float]:
        return [value for value in values if low - _ROUNDING <= math.log10(value) <= high + _ROUNDING]

    fine = inside([factor * 10.0**decade for decade in decades for factor in (1, 2, 5)])
    whole = inside([10.0**decade for decade in decades])
    if len(fine) < 2:
        return _multiples(10**low, 10**high, most)[0]
    chosen = fine if len(fine) <= most or len(whole) < 2 else whole
    return chosen[:: math.ceil(len(chosen) / most)]


def _reading(epoch: int, scale: str) -> int:
    """Nanoseconds on a clock whose days all have 86400 s, from 1970 as datetime64 counts."""
    return int(time.to_datetime(epoch, scale).astype("M8[ns]").astype(np.int64))


def _epochs(readings: Array, scale: str) -> Array:
    days, nanos = np.divmod(readings, DAY)
    return time.from_days(days + time.MJD_1970, nanos, scale)


def rounded_epoch(epoch: int, step: int, scale: str) -> int:
    """The nearest epoch whose clock reading is a multiple of `step` nanoseconds."""
    return int(_epochs(np.array((_reading(epoch, scale) + step // 2) // step * step), scale))


def _clock_label(reading: int, step: int) -> str:
    """Midnight is shown as its date."""
    date, clock = str(np.datetime64(reading, "ns")).split("T")
    if reading % DAY == 0:
        return date
    if step >= _MINUTE:
        return clock[:5]
    return clock[:8] if step >= SECOND else clock[:12]


def _clock_room(step: int) -> int:
    """The characters that one tick needs."""
    typical = step if step >= DAY else HOUR
    return len(_clock_label(typical, step)) + _BLANKS + (step < DAY)  # the odd date among times is longer


def _time_ticks(axis: Axis, width: int) -> list[Tick]:
    scale = axis.scale or "UTC"
    first, last = (_reading(int(epoch), scale) for epoch in axis.at(np.array([0.0, 1.0])))
    per_character = (last - first) / width
    step = next((step for step in CLOCK_STEPS if step >= _clock_room(step) * per_character), None)
    if step is not None:
        readings = np.arange(first // step, last // step + 1) * step
        labels = [_clock_label(int(reading), step) for reading in readings]
    else:
        needed = (len("2001-06") + _BLANKS) * per_character / _MONTH
        months = next((count for count in _MONTH_STEPS if count >= needed), _MONTH_STEPS[-1])
        first_month, last_month = np.array([first, last]).astype("M8[ns]").astype("M8[M]").astype(int)
        starts = (np.arange(first_month // months, last_month // months + 1) * months).astype("M8[M]")
        readings = starts.astype("M8[ns]").astype(np.int64)
        labels = [str(start)[: 7 if months < 12 else 4] for start in starts]
    inside = readings >= first
    fractions = axis.fraction(_epochs(readings[inside], scale))
    return [Tick(float(fraction), str(label)) for fraction, label in zip(fractions, np.array(labels)[inside])]


def usable_scale(epoch: int, scale: str) -> str:
    """UTC does not reach back to the earliest data; TAI stands in there."""
    return scale if time.Epoch(epoch).iso(scale).endswith(scale) else "TAI"


def time_axis(first: int, last: int, scale: str, label: str = "") -> Axis:
    if first == last:
        first, last = first - SECOND, last + SECOND
    scale = usable_scale(first, scale)
    date = time.Epoch(first).iso(scale)[:10]
    caption = _caption(label, scale) if label else f"{scale}, from {date}"
    return Axis(caption, 0.0, (last - first) * 1e-9, offset=first, size=1e9, scale=scale)


def _caption(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit and not label.endswith(f"({unit})") else label


def _log_axis(label: str, unit: str, low: float, high: float) -> Axis:
    name, size = quantities.display_unit(unit, [math.sqrt(low) * math.sqrt(high)])
    bottom, top = math.log10(low / size), math.log10(high / size)
    if top - bottom < _SHARED_DIGITS:
        bottom, top = bottom - 0.05, top + 0.05
    return Axis(_caption(label, name), bottom, top, size=size, log=True)


def _linear_axis(label: str, unit: str, low: float, high: float) -> Axis:
    """An offset is taken out when the values share their leading digits, and a power of ten when they are tiny."""
    offset, span = 0.0, high - low
    if 0 < span < _SHARED_DIGITS * abs(low):
        offset = round(low, -math.floor(math.log10(span)) - 1)
        sign = "-" if offset > 0 else "+"
        label = f"{label} {sign} {abs(offset):.15g} {unit}".rstrip()
    largest = max(abs(low - offset), abs(high - offset))
    name, size = quantities.display_unit(unit, [largest])
    if largest and not _READABLE[0] <= largest / size < _READABLE[1]:
        power = 3 * math.floor(math.log10(largest / size) / 3)
        name, size = f"1e{power} {name}".strip(), size * 10.0**power
    pad = 0.0 if span else 0.01 * max(largest / size, 1.0)
    return Axis(_caption(label, name), (low - offset) / size - pad, (high - offset) / size + pad, offset, size)


def value_axis(
    label: str,
    unit: str,
    values: Sequence[Array],
    *,
    log: bool = False,
    limits: tuple[float | None, float | None] = (None, None),
) -> Axis:
    """An axis that holds the values, but for an end that `limits` fixes."""
    data = np.concatenate([np.zeros(0), *values])
    usable = np.isfinite(data)
    if log:
        usable &= data > 0
    low, high = (float(data[usable].min()), float(data[usable].max())) if usable.any() else (1.0, 1.0)
    if log:
        low = max(low, high / 10**_DECADES)
    fixed_low, fixed_high = limits
    if fixed_low is not None:
        low, high = fixed_low, max(high, fixed_low)
    if fixed_high is not None:
        low, high = min(low, fixed_high), fixed_high
    return _log_axis(label, unit, low, high) if log else _linear_axis(label, unit, low, high)
