"""Amplitude spectra of evenly or unevenly spaced samples."""

from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError
from orbsh.reference.arrays import Array

LOW_ORBITS = (5200.0, 7800.0)  # s: the range of their periods
_OVERSAMPLING = 4
_LARGEST_GRID = 2**22


class Line(NamedTuple):
    period: float
    amplitude: float


def amplitude_spectrum(seconds: Array, values: Array) -> tuple[Array, Array]:
    """Frequencies (Hz) and the amplitude of the sine that each would explain alone: Lomb's periodogram, by FFT.

    Uneven samples are moved to a grid 16 times finer than their usual spacing.
    """
    spacing = np.diff(seconds)
    if (spacing > 0).sum() < 3:
        raise OrbshError(f"{len(seconds)} epochs are too few for a spectrum", "give at least four")
    elapsed, usual = seconds - seconds[0], float(np.median(spacing[spacing > 0]))
    even = np.abs(elapsed / usual - np.rint(elapsed / usual)).max() < 1e-3
    cell = max(usual / (1 if even else 16), elapsed[-1] / _LARGEST_GRID)
    size = 2 ** int(np.ceil(np.log2(_OVERSAMPLING * (elapsed[-1] / cell + 1))))
    index = np.rint(elapsed / cell).astype(int)
    k = np.arange(max(int(size * cell / elapsed[-1] / 2), 1), int(size * cell / max(usual, cell) / 2))
    data = np.fft.rfft(np.bincount(index, values - values.mean()), size)[k]
    window = np.fft.rfft(np.bincount(index), size)
    doubled = np.where(
        2 * k <= size // 2, window[np.minimum(2 * k, size - 2 * k)], window[np.minimum(2 * k, size - 2 * k)].conj()
    )
    n = len(values)
    explained = (
        2
        * (n * np.abs(data) ** 2 - (data**2 * doubled.conj()).real)
        / np.maximum(n**2 - np.abs(doubled) ** 2, 1e-3 * n**2)
    )
    return k / (size * cell), np.sqrt(2 * np.maximum(explained, 0) / n)


def main_lines(seconds: Array, values: Array, count: int = 5) -> list[Line]:
    """The strongest sines, each fitted and removed before the next is sought, so that side lobes are not listed."""
    rest, lines = values - values.mean(), list[Line]()
    for _ in range(min(count, len(seconds) // 4)):
        frequencies, amplitudes = amplitude_spectrum(seconds, rest)
        k = int(amplitudes.argmax())
        if not amplitudes[k] > (1e-3 * lines[0].amplitude if lines else 0):
            break
        frequency = frequencies[k]
        if 0 < k < len(amplitudes) - 1:
            left, top, right = amplitudes[k - 1 : k + 2]
            frequency += (frequencies[1] - frequencies[0]) * (right - left) / (2 * (2 * top - left - right))
        angle = 2 * np.pi * frequency * seconds
        basis = np.stack([np.cos(angle), np.sin(angle), np.ones(len(angle))], 1)
        fit = np.linalg.lstsq(basis.T @ basis, basis.T @ rest, rcond=1e-3)[0]
        rest = rest - basis @ fit
        lines.append(Line(float(1 / frequency), float(np.hypot(fit[0], fit[1]))))
    return sorted(lines, key=lambda line: -line.amplitude)


def orbital_period(seconds: Array, values: Array) -> float:
    """The period of the strongest line where a low orbit's may lie, for data that do not know their orbit."""
    cell = (seconds // 120).astype(int)
    counts = np.bincount(cell)
    if (counts > 0).sum() < 100:
        return LOW_ORBITS[0]
    means = np.bincount(cell, values - np.median(values))[counts > 0] / counts[counts > 0]
    frequencies, amplitudes = amplitude_spectrum(np.flatnonzero(counts) * 120.0, means)
    band = (frequencies > 1 / LOW_ORBITS[1]) & (frequencies < 1 / LOW_ORBITS[0])
    return float(1 / frequencies[band][amplitudes[band].argmax()]) if band.any() else LOW_ORBITS[0]
