"""Amplitude spectra of evenly or unevenly spaced samples, and their strongest lines.

The spectrum is the least-squares periodogram of Lomb (1976), which gaps do not bias as they do a plain Fourier
transform. Its sums are taken by FFT on a fine grid, after Press and Rybicki (1989), but each sample goes to the nearest
node. Lines are found by prewhitening: the strongest sine is fitted and removed before the next is sought.
The curve of a spectrum is the periodogram of what remains, with each line put back at its fitted amplitude.
The search reaches down to half a cycle in the span, so that a drift is removed too. A line of less than one cycle is
marked as not resolved, because many pairs of period and amplitude fit such an arc of a sine equally well.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, overload

import numpy as np

from orbsh.errors import OrbshError, some, warn, warn_unused
from orbsh.numerics.arrays import Array
from orbsh.records.base import Sampled
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.results import INTERNAL, Keyed, Outcome, Quantity, fields_of
from orbsh.signal.spectral_density import SpectralDensity, spectral_density

LOW_ORBITS = (5200.0, 7800.0)  # s: the range of their periods
_OVERSAMPLING = 4  # frequencies for each one that the span resolves
_REFINEMENT = 16  # uneven samples are moved to a grid this much finer than their usual spacing
_ON_GRID = 1e-3  # of a step: samples this near an even grid are taken as even
_LARGEST_GRID = 2**22  # cells; bounds the memory of the transform
_DEGENERATE = 1e-3  # where the samples cannot tell sine from cosine, the determinant is held at this share
_FAINTEST = 1e-3  # of the strongest line; what is weaker is the rounding of its removal
_MOST_LINES = 50
_PERIOD_CELL = 120.0  # s: the means in which an orbit's period is sought
_FEWEST_CELLS = 100  # two revolutions of such means


class Line(NamedTuple):
    period: float
    amplitude: float
    resolved: bool  # the data span a whole period


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectralLine(Keyed[Quantity | bool | None]):
    period: Quantity
    cycles_per_rev: Quantity | None  # None where the orbit is not known
    amplitude: Quantity
    resolved: bool = True  # False if the period is longer than the data


@dataclass(frozen=True, kw_only=True, eq=False)
class ColumnLine(Outcome):
    column: str
    period: Quantity
    cycles_per_rev: Quantity | None
    amplitude: Quantity
    resolved: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum(Outcome):
    """`lines` holds those of all columns, strongest first.

    `amplitudes` is the plain periodogram at `frequencies` (Hz). In `curve`, each line has its fitted height instead.
    """

    lines: tuple[ColumnLine, ...]
    columns: Mapping[str, tuple[SpectralLine, ...]]
    curve: SpectrumCurve
    frequencies: Array = field(metadata=INTERNAL)
    amplitudes: Mapping[str, Array] = field(metadata=INTERNAL)
    revolution: float | None = field(metadata=INTERNAL)


def amplitude_spectrum(seconds: Array, values: Array) -> tuple[Array, Array]:
    """Frequencies (Hz) and the amplitude of the sine that each would explain alone: Lomb's periodogram, by FFT."""
    spacing = np.diff(seconds)
    if (spacing > 0).sum() < 3:
        raise OrbshError(f"{len(seconds)} epochs are too few for a spectrum", "give at least four")
    elapsed = seconds - seconds[0]
    usual = float(np.median(spacing[spacing > 0]))
    even = np.abs(elapsed / usual - np.rint(elapsed / usual)).max() < _ON_GRID
    cell = max(usual if even else usual / _REFINEMENT, elapsed[-1] / _LARGEST_GRID)
    size = 2 ** int(np.ceil(np.log2(_OVERSAMPLING * (elapsed[-1] / cell + 1))))
    index = np.rint(elapsed / cell).astype(int)

    lowest = max(int(size * cell / elapsed[-1] / 2), 1)  # half a cycle in the span
    highest = int(size * cell / max(usual, cell) / 2)  # Nyquist's frequency of the usual spacing
    k = np.arange(lowest, highest)
    data = np.fft.rfft(np.bincount(index, values - values.mean()), size)[k]
    window = np.fft.rfft(np.bincount(index), size)
    folded = window[np.minimum(2 * k, size - 2 * k)]
    doubled = np.where(2 * k <= size // 2, folded, folded.conj())  # the window at twice the frequency

    n = len(values)
    determinant = np.maximum(n**2 - np.abs(doubled) ** 2, _DEGENERATE * n**2)
    explained = 2 * (n * np.abs(data) ** 2 - (data**2 * doubled.conj()).real) / determinant
    return k / (size * cell), np.sqrt(2 * np.maximum(explained, 0) / n)


def _peak(frequencies: Array, amplitudes: Array) -> float:
    """The frequency of the highest amplitude, refined by the parabola through its neighbours."""
    k = int(amplitudes.argmax())
    if not 0 < k < len(amplitudes) - 1:
        return frequencies[k]
    left, top, right = amplitudes[k - 1 : k + 2]
    return frequencies[k] + (frequencies[1] - frequencies[0]) * (right - left) / (2 * (2 * top - left - right))


def _duration(seconds: Array) -> float:
    """The time that the samples cover, each standing for one mean step."""
    return float(seconds[-1] - seconds[0]) * len(seconds) / (len(seconds) - 1)


def _prewhitened(seconds: Array, values: Array, count: int) -> tuple[list[Line], Array]:
    """The strongest sines, and what remains of the values without them."""
    rest = values - values.mean()
    lines: list[Line] = []
    for _ in range(min(count, len(seconds) // 4)):
        frequencies, amplitudes = amplitude_spectrum(seconds, rest)
        floor = _FAINTEST * lines[0].amplitude if lines else 0
        if not amplitudes.max() > floor:
            break
        frequency = _peak(frequencies, amplitudes)
        angle = 2 * np.pi * frequency * seconds
        basis = np.stack([np.cos(angle), np.sin(angle), np.ones(len(angle))], 1)
        fit = np.linalg.lstsq(basis.T @ basis, basis.T @ rest, rcond=_DEGENERATE)[0]
        rest = rest - basis @ fit
        resolved = bool(frequency * _duration(seconds) >= 1)
        lines.append(Line(period=float(1 / frequency), amplitude=float(np.hypot(fit[0], fit[1])), resolved=resolved))
    return sorted(lines, key=lambda line: -line.amplitude), rest


def main_lines(seconds: Array, values: Array, count: int = 5) -> list[Line]:
    """The strongest sines, each fitted and removed before the next is sought, so that side lobes are not listed."""
    return _prewhitened(seconds, values, count)[0]


def _restored(seconds: Array, rest: Array, lines: list[Line]) -> Array:
    """The spectrum of the `rest`, with each line as a peak of its fitted height, as wide as the span resolves.

    The periodogram of the whole would give a line another height wherever gaps or other lines leak into it.
    """
    frequencies, amplitudes = amplitude_spectrum(seconds, rest)
    nearest = [int(np.abs(frequencies - 1 / line.period).argmin()) for line in lines]
    for k, line in zip(nearest, lines):
        cycles_apart = np.clip((frequencies - frequencies[k]) * (seconds[-1] - seconds[0]), -1, 1)
        amplitudes = np.maximum(amplitudes, line.amplitude * np.sinc(cycles_apart))
    for k, line in reversed(list(zip(nearest, lines))):
        amplitudes[k] = line.amplitude
    return amplitudes


def _described(line: Line, unit: str, revolution: float | None) -> SpectralLine:
    return SpectralLine(
        period=Quantity(line.period, "s"),
        cycles_per_rev=Quantity(revolution / line.period) if revolution else None,
        amplitude=Quantity(line.amplitude, unit),
        resolved=line.resolved,
    )


def spectral_lines(
    seconds: Array, values: Array, unit: str, revolution: float | None, count: int = 3
) -> tuple[SpectralLine, ...]:
    """The strongest lines as part of a result. `revolution` is the orbit's period, if it is known."""
    return tuple(_described(line, unit, revolution) for line in main_lines(seconds, values, count))


@overload
def spectrum(record: Sampled, lines: int = 3, *, asd: Literal[False] = False, segment: None = None) -> Spectrum: ...
@overload
def spectrum(record: Sampled, *, asd: Literal[True], segment: float | None = None) -> SpectralDensity: ...
def spectrum(
    record: Sampled, lines: int = 3, *, asd: bool = False, segment: float | None = None
) -> Spectrum | SpectralDensity:
    """The amplitude spectrum of each column, and its strongest `lines`.

    With `asd`, the amplitude spectral density instead, from segments of `segment` seconds.
    """
    if asd:
        return spectral_density(record, segment)
    warn_unused("only a spectral density has segments", {"segment": segment})
    if not 1 <= lines <= _MOST_LINES:
        raise OrbshError(f"--lines cannot be {lines}", f"give 1 to {_MOST_LINES}")
    revolution = getattr(record, "period", None)
    seconds = record.seconds
    amplitudes, curves, columns = {}, [], {}
    for name, unit in record.columns:
        strongest, rest = _prewhitened(seconds, record.column(name), lines)
        frequencies, amplitudes[name] = amplitude_spectrum(seconds, record.column(name))
        curves.append(_restored(seconds, rest, strongest))
        columns[name] = tuple(_described(line, unit, revolution) for line in strongest)
    pooled = [ColumnLine(column=name, **fields_of(line)) for name, own in columns.items() for line in own]
    unresolved = dict.fromkeys(line.column for line in pooled if not line.resolved)
    if unresolved:
        warn(
            f"a line of {some(unresolved, 3)} is not resolved, since its period is longer than the data; "
            "it may be a drift, so use a longer span, or `filter detrend`"
        )
    return Spectrum(
        lines=tuple(sorted(pooled, key=lambda line: -line.amplitude)),
        columns=columns,
        curve=SpectrumCurve(
            frequencies=frequencies,
            values=np.stack(curves, 1),
            columns=record.columns,
            is_density=False,
            period=revolution,
            **record.lineage("amplitude spectrum"),
        ),
        frequencies=frequencies,
        amplitudes=amplitudes,
        revolution=revolution,
    )


def orbital_period(seconds: Array, values: Array) -> float:
    """The period of the strongest line where a low orbit's may lie, for data that do not know their orbit."""
    shortest, longest = LOW_ORBITS
    cell = (seconds // _PERIOD_CELL).astype(int)
    counts = np.bincount(cell)
    filled = counts > 0
    if filled.sum() < _FEWEST_CELLS:
        return shortest
    means = np.bincount(cell, values - np.median(values))[filled] / counts[filled]
    frequencies, amplitudes = amplitude_spectrum(np.flatnonzero(filled) * _PERIOD_CELL, means)
    band = (frequencies > 1 / longest) & (frequencies < 1 / shortest)
    if not band.any():
        return shortest
    return float(1 / frequencies[band][amplitudes[band].argmax()])
