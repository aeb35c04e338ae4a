"""Limits, units and ticks of a plot's axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh.reference import time
from orbsh.reference.arrays import Array
from orbsh.shell import units

_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 432000, 864000)
_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 600)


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

    def label(self, fraction: float) -> str:
        value = self.low + fraction * (self.high - self.low)
        if self.log:
            return (
                f"{10**value:.0e}".replace("e-0", "e-").replace("e+0", "e")
                if abs(value) > 2.5
                else f"{10**value:.2g}"
                if value < 1.9
                else f"{10**value:.0f}"
            )
        return f"{value:z.{max(1 - math.floor(math.log10(self.high - self.low)), 0)}f}"

    def ticks(self, width: int) -> list[tuple[float, str]]:
        """Fractions of the axis, and labels that leave room for each other."""
        if self.scale:
            return _time_ticks(self, width)
        most, span = max(width // 9, 2), self.high - self.low
        if self.log:
            factors = (1, 2, 5) if 3 * span <= most else (1,)
            decades = range(math.floor(self.low), math.ceil(self.high) + 1, max(math.ceil(span / most), 1))
            values = [factor * 10.0**decade for decade in decades for factor in factors]
            found = [((math.log10(value) - self.low) / span, f"{value:g}") for value in values]
        else:
            step = next(
                s for f in (1, 2, 5, 10) if (s := f * 10.0 ** math.floor(math.log10(span / most))) * most >= span
            )
            found = [
                ((k * step - self.low) / span, f"{k * step:zg}")
                for k in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
            ]
        return [tick for tick in found if -1e-9 <= tick[0] <= 1 + 1e-9]


def _time_ticks(axis: Axis, width: int) -> list[tuple[float, str]]:
    first, last = time.to_datetime(int(axis.offset) + time.nanoseconds([axis.low, axis.high]), axis.scale or "UTC")
    span = axis.high - axis.low
    if (step := next((s for s in _SECONDS if span / s <= width / (11 if s < 60 else 8)), None)) is not None:
        counts = np.arange(first.astype("M8[s]").astype(int) // step, last.astype("M8[s]").astype(int) // step + 1)
        moments = (counts * step).astype("M8[s]")
        labels = [
            t[5:10] if step >= 86400 or (t.endswith("00:00:00") and span > 21600) else t[11 : 19 if step < 60 else 16]
            for t in np.datetime_as_string(moments)
        ]
    else:
        step = next((m for m in _MONTHS if span / (m * 2.63e6) <= width / 9), _MONTHS[-1])
        moments = (
            np.arange(first.astype("M8[M]").astype(int) // step, last.astype("M8[M]").astype(int) // step + 1) * step
        ).astype("M8[M]")
        labels = [text[: 4 if step >= 12 else 7] for text in np.datetime_as_string(moments)]
    fractions = (moments - first) / (last - first)
    return [(float(fraction), label) for fraction, label in zip(fractions, labels) if 0 <= fraction <= 1]


def time_axis(epochs: Sequence[Array], scale: str) -> Axis:
    first, last = min(int(part.min()) for part in epochs), max(int(part.max()) for part in epochs)
    span, start = (last - first) * 1e-9, time.Epoch(first).iso(scale)
    scale = scale if start.endswith(scale) else "TAI"
    return Axis(f"{scale}, from {start[:10]}", 0.0 if span else -1.0, span or 1.0, first, 1e9, scale=scale)


def value_axis(label: str, unit: str, values: Sequence[Array], log: bool = False, from_zero: bool = False) -> Axis:
    """An offset is taken out when the values share their leading digits, and a power of ten when they are tiny."""
    data = np.concatenate([np.asarray(part, float) for part in values])
    data = data[np.isfinite(data) & ((data > 0) | (not log))]
    low, high = (float(data.min()), float(data.max())) if len(data) else (1.0, 1.0)
    low = 0.0 if from_zero else low
    if log:
        name, size = units.display_unit(unit, [math.sqrt(low * high)])
        top = math.log10(high / size)
        return Axis(
            f"{label} ({name})" if name else label,
            min(max(math.log10(low / size), top - 8), top - 0.1),
            top,
            0,
            size,
            True,
        )
    offset, span = 0.0, high - low
    if 0 < span < 2e-4 * abs(low):
        digits = -math.floor(math.log10(span)) - 1
        offset = round(low, digits)
        label = f"{label} {'-' if offset > 0 else '+'} {abs(offset):.15g}{' ' * bool(unit)}{unit}"
    largest = max(abs(low - offset), abs(high - offset))
    name, size = units.display_unit(unit, [largest])
    if largest and not 0.02 <= largest / size < 1e5:
        power = 3 * math.floor(math.log10(largest / size) / 3)
        name, size = f"1e{power} {name}".strip(), size * 10.0**power
    pad = 0.0 if span else max(largest / size, 1.0) * 0.01
    return Axis(
        f"{label} ({name})" if name else label, (low - offset) / size - pad, (high - offset) / size + pad, offset, size
    )
