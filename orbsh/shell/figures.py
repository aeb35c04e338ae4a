"""The usual figures of records."""

from collections.abc import Sequence

import numpy as np

from orbsh.records.base import Column, Sampled
from orbsh.records.elements import Elements
from orbsh.records.field import Field, degree_amplitudes, kaula
from orbsh.records.orbit import Orbit
from orbsh.records.tracking import Passes
from orbsh.reference import frames
from orbsh.reference.arrays import Array, norm
from orbsh.shell.result import Curve, Figure, Panel
from orbsh.signal.spectra import Spectrum

_FEW = 200  # rows that are drawn as points


def curve(record: Sampled, values: Array, label: str = "") -> Curve:
    scattered = len(record) <= _FEW or isinstance(record, Passes) or len(record.gaps) > len(record) // 200 + 30
    return Curve(record.epochs, values, label, "points" if scattered else "line")


def overlay(title: str, records: dict[str, Sampled], marks: Sequence[int] = ()) -> Figure:
    """A panel for each column, with a curve for each record."""
    first = next(iter(records.values()))
    columns = first.columns[:1] if isinstance(first, Passes) else first.columns
    panels = [
        Panel(
            column.name,
            column.unit,
            [curve(record, record.column(column.name), label) for label, record in records.items()],
        )
        for column in columns
    ]
    return Figure(title, panels, marks=marks or getattr(first, "marks", ()))


def heights(orbit: Orbit) -> Array:
    return frames.geodetic(orbit.position)[2]


def of_record(title: str, record: Sampled, marks: Sequence[int] = ()) -> Figure:
    if isinstance(record, Orbit):
        panels = [
            Panel("height", "m", [curve(record, heights(record))]),
            Panel(f"speed in {record.frame}", "m/s", [curve(record, norm(record.velocity))]),
        ]
        return Figure(title, panels, marks=marks)
    if isinstance(record, Elements) and record.osculating:
        return overlay(title, {"osculating": record.osculating, "mean": record}, marks)
    return overlay(title, {"": record}, marks)


def histogram(label: str, unit: str, values: Array, bins: int = 30) -> Panel:
    """Values outside the 0.1 and 99.9 percentiles are counted in the end bins."""
    low, high = np.percentile(values, [0.1, 99.9])
    pad = 0.0 if high - low > 1e-12 * abs(high) else max(abs(high), 1.0) * 0.01
    counts, edges = np.histogram(
        np.clip(values, low, high), min(bins, max(len(values) // 3, 3)), (low - pad, high + pad)
    )
    return Panel(label, unit, [Curve((edges[1:] + edges[:-1]) / 2, counts, style="bars")])


def histograms(title: str, panels: Sequence[Panel]) -> Figure:
    return Figure(title, panels, x_label="", shared_x=False)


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


def amplitudes(title: str, spectrum: Spectrum, columns: Sequence[Column]) -> Figure:
    cycles = spectrum.frequencies * (spectrum.revolution or 86400)
    panels = [Panel(name, unit, [Curve(cycles, spectrum.amplitudes[name])]) for name, unit in columns]
    return Figure(title, panels, x_label="cycles a revolution" if spectrum.revolution else "cycles a day", x_log=True)
