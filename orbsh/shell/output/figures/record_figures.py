"""Describing the standard figures of a record: its columns against time, histograms, or a field's degree amplitudes."""

from collections.abc import Mapping, Sequence

import numpy as np

from orbsh.numerics.arrays import Array, norm
from orbsh.records.base import Sampled
from orbsh.records.elements import Elements
from orbsh.records.field import Field, degree_amplitudes, kaula
from orbsh.records.observations import ObservationResiduals
from orbsh.records.orbit import Orbit
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.records.tracking import Passes
from orbsh.shell.output.result import Curve, Figure, Panel

_FEW = 200  # rows that are drawn as points
_SHORT_RUN = 30  # rows between gaps, on average, under which a line would be all ends
_TAILS = (0.1, 99.9)  # percentiles beyond which a histogram's values are counted in its end bins
_PER_BIN = 3  # values, at least, for each bin of a histogram


def _is_scattered(record: Sampled) -> bool:
    if len(record) <= _FEW or isinstance(record, Passes) or len(record) < _SHORT_RUN * len(record.gaps):
        return True
    return bool((record.epochs[1:] == record.epochs[:-1]).any())  # several stations or satellites at once


def curve(record: Sampled, values: Array, label: str = "") -> Curve:
    if _is_scattered(record):
        return Curve(record.epochs, values, label, "points")
    return Curve(record.epochs, values, label, "line", breaks=record.gaps)


def overlay(title: str, records: Mapping[str, Sampled], marks: Sequence[int] = ()) -> Figure:
    """A panel for each column, with a curve for each record. Of passes or observations, only the first is drawn."""
    first = next(iter(records.values()))
    panels = []
    for name, unit in first.columns[:1] if isinstance(first, Passes | ObservationResiduals) else first.columns:
        curves = [curve(record, record.column(name), label) for label, record in records.items()]
        panels.append(Panel(name, unit, curves))
    return Figure(title, panels, marks=marks or getattr(first, "marks", ()))


def of_record(title: str, record: Sampled, marks: Sequence[int] = ()) -> Figure:
    if isinstance(record, Orbit):
        from orbsh.screening.ground_track import heights

        panels = [
            Panel("height", "m", [curve(record, heights(record))]),
            Panel(f"speed in {record.frame}", "m/s", [curve(record, norm(record.velocity))]),
        ]
        return Figure(title, panels, marks=marks)
    if isinstance(record, Elements) and record.osculating:
        return overlay(title, {"osculating": record.osculating, "mean": record}, marks)
    return overlay(title, {"": record}, marks)


def histogram(label: str, unit: str, values: Array, bins: int = 30) -> Panel:
    """A few wild values must not squeeze the rest into one bin, so they are counted in the end bins."""
    low, high = np.percentile(values, _TAILS)
    is_constant = high - low <= 1e-12 * abs(high)
    pad = 0.01 * max(abs(high), 1.0) if is_constant else 0.0
    bins = min(bins, max(len(values) // _PER_BIN, 3))
    counts, edges = np.histogram(np.clip(values, low, high), bins, (low - pad, high + pad))
    return Panel(label, unit, [Curve((edges[1:] + edges[:-1]) / 2, counts, style="bars")])


def histograms(title: str, panels: Sequence[Panel]) -> Figure:
    return Figure(title, panels, x_label="", shared_x=False)


def histograms_of(figure: Figure) -> Figure:
    """How the values of each panel are spread. Several curves share their bins, and are drawn as outlines."""
    panels = []
    for panel in figure.panels:
        pooled = histogram(panel.label, panel.unit, np.concatenate([own.y for own in panel.curves]))
        if len(panel.curves) > 1:
            centres = pooled.curves[0].x
            inner_edges = (centres[1:] + centres[:-1]) / 2
            outlines = [
                Curve(centres, np.bincount(np.searchsorted(inner_edges, own.y), minlength=len(centres)), own.label)
                for own in panel.curves
            ]
            pooled = pooled._replace(curves=outlines)
        panels.append(pooled)
    return histograms(figure.title, panels)


def degrees(title: str, field: Field, difference: Array | None = None) -> Figure:
    """Degree amplitudes as geoid heights."""
    top = field.degree if difference is None else difference.shape[1] - 1
    n = np.arange(2, top + 1)
    sets = {"signal": field.coefficients, "difference": difference, "formal": field.sigmas}
    curves = [
        Curve(n, field.radius * degree_amplitudes(values)[n], label)
        for label, values in sets.items()
        if values is not None
    ]
    rule = Curve(n, field.radius * kaula(n) * np.sqrt(2 * n + 1), "Kaula")
    return Figure(title, [Panel("geoid", "m", [*curves, rule], log=True)], x_label="degree")


def of_spectrum(title: str, spectrum: SpectrumCurve) -> Figure:
    """A density is drawn against hertz on logarithmic axes, and amplitudes against cycles a revolution or a day."""
    x, x_label, x_unit = spectrum.frequencies, "frequency", "Hz"
    if not spectrum.is_density:
        x, x_label, x_unit = (
            x * (spectrum.period or 86400),
            f"cycles a {'revolution' if spectrum.period else 'day'}",
            "",
        )
    panels = []
    for name, unit in spectrum.columns:
        values = spectrum.column(name)
        is_log = spectrum.is_density and bool(values.any())
        lowest = 0.0 if values.any() and not is_log else None  # so that the foot of the lines is labelled as zero
        panels.append(Panel(name, unit, [Curve(x, values)], log=is_log, limits=(lowest, None)))
    return Figure(title, panels, x_label=x_label, x_unit=x_unit, x_log=True)
