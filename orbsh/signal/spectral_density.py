"""The one-sided amplitude spectral density, by the averaged periodograms of Welch (1967).

Each evenly sampled stretch is cut into segments that overlap by half, so no segment spans a gap. A segment loses its
linear trend and is tapered by a Hann window. scipy averages the periodograms of one stretch, and the stretches are
weighted by their numbers of segments. White noise of standard deviation sigma at the step dt has the level
sigma sqrt(2 dt).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array, slices
from orbsh.records.base import Column, Sampled, label
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.results import Outcome, Quantity

_JITTER = 0.01  # of the step: a spacing that differs by more ends a stretch
_SHORTEST = 16  # samples in a segment, which give six frequencies
_SEGMENT_SHARE = 2 / 9  # of all samples: eight segments that overlap by half, for an error of about 18 % in each value
_SHARE_USED = 0.75  # of the samples lie in stretches that are at least as long as the default segment
# Removing the trend takes power from the first two frequencies, and Nyquist's has only half of a one-sided density.
_UNBIASED = slice(2, -1)


@dataclass(frozen=True, kw_only=True, eq=False)
class DensityLevel(Outcome):
    median: Quantity  # over the frequencies


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectralDensity(Outcome):
    segment: Quantity  # the length of each
    segments: int
    resolution: Quantity
    left_out: int  # rows in stretches that are shorter than a segment
    columns: Mapping[str, DensityLevel]
    curve: SpectrumCurve


def _even_stretches(record: Sampled) -> list[slice]:
    spacing = np.diff(record.epochs) * 1e-9
    if (spacing == 0).any():
        raise OrbshError(
            f"{label(record)} has several rows at one epoch, and a spectral density needs even steps",
            "select one station or satellite, or leave out --asd",
        )
    return slices(np.flatnonzero(np.abs(spacing - record.step) > _JITTER * record.step) + 1, len(record))


def _segment_size(lengths: Array, step: float, segment: float | None) -> int:
    """The even number of samples in a segment, for stretches of these `lengths`."""
    longest = int(lengths.max())
    if longest < _SHORTEST:
        raise OrbshError(
            f"a spectral density needs {_SHORTEST} evenly spaced epochs, and the longest stretch has {longest}",
            "take more data, even them out with `filter gaps` or `filter bin`, or leave out --asd",
        )
    if segment is None:
        ordered = np.sort(lengths[lengths >= _SHORTEST])[::-1]
        common = ordered[np.searchsorted(np.cumsum(ordered), _SHARE_USED * ordered.sum())]
        return max(int(min(common, _SEGMENT_SHARE * ordered.sum())) // 2 * 2, _SHORTEST)
    if not _SHORTEST - 0.5 <= segment / step < longest + 0.5:
        shortest = f"{_SHORTEST * step:g}s ({_SHORTEST} epochs)"
        remedy = f"choose from {shortest} to {longest * step:g}s (the longest even stretch)"
        if len(lengths) > 1 and segment / step > longest:
            remedy += ", or join the stretches with `filter gaps`"
        raise OrbshError(f"a segment of {segment:g} s does not suit these data", remedy)
    return int(segment / step + 0.5) // 2 * 2


def spectral_density(record: Sampled, segment: float | None = None) -> SpectralDensity:
    """The density of each column, from segments of `segment` seconds."""
    from scipy.signal import welch

    stretches = _even_stretches(record)
    lengths = np.array([stretch.stop - stretch.start for stretch in stretches])
    size = _segment_size(lengths, record.step, segment)
    power, segments = np.zeros((size // 2 + 1, len(record.columns))), 0
    for k in np.flatnonzero(lengths >= size):
        values = record.values[stretches[k]]
        frequencies, mean = welch(values, 1 / record.step, "hann", size, size // 2, detrend="linear", axis=0)
        count = len(values) // (size // 2) - 1
        power += count * mean
        segments += count
    left_out = int(lengths[lengths < size].sum())
    if left_out:
        warn(
            f"{left_out} of {len(record)} rows lie in stretches shorter than a segment, and are left out; "
            "`filter gaps` joins the stretches, which also allows longer segments"
        )
    curve = SpectrumCurve(
        frequencies=frequencies[_UNBIASED],
        values=np.sqrt(power[_UNBIASED] / segments),
        columns=tuple(Column(name, f"{unit or 1}/sqrt(Hz)") for name, unit in record.columns),
        is_density=True,
        **record.lineage("amplitude spectral density"),
    )
    return SpectralDensity(
        segment=Quantity(size * record.step, "s"),
        segments=segments,
        resolution=Quantity(1 / (size * record.step), "Hz"),
        left_out=left_out,
        columns={
            name: DensityLevel(median=Quantity(float(np.median(curve.column(name))), unit))
            for name, unit in curve.columns
        },
        curve=curve,
    )
