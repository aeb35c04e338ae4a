"""The tables and figures of the differences between two orbits, shared by `compare` and `overlaps`.

`orbsh.comparison.orbits` computes the statistics, and docs/comparing.md defines shift, distortion and envelope.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from orbsh.records import names
from orbsh.results import Quantity
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import comparison_figures, record_figures
from orbsh.shell.output.result import Curve, Facts, Figure, Note, Result, Table, View
from orbsh.signal import demodulation

from ._lines import if_resolved
from ._shared import shown

if TYPE_CHECKING:
    from orbsh.comparison.difference import AxisStatistics
    from orbsh.comparison.helmert import NetworkHelmert, OrbitHelmert
    from orbsh.comparison.orbits import AxisAnalysis, OrbitComparison, OrbitStatistics, Overlaps

_SHOWN = 5  # rows of satellites, cycles or overlaps
_TERMS = "shift: each revolution's mean; distortion: the rest; envelope: 1/rev amplitude"
_BASELINE = "the difference's change from epoch to epoch"


def _shows_noise(found: "OrbitComparison") -> bool:
    """Whether the span is long enough for the envelope's scatter to measure the noise."""
    return any(part.envelope_can_vary for part in found.values())


def _envelope(own: "AxisStatistics", *, with_sigma: bool) -> Quantity | None:
    if own.envelope_mean is None:
        return None
    return Quantity(own.envelope_mean, "m", own.envelope_sigma if with_sigma else None)


def _rms_row(found: "OrbitStatistics", *, with_3d: bool = False) -> dict[str, Any]:
    overall = {"3D RMS": found.rms_3d} if with_3d else {}
    return {"epochs": found.count, **overall} | {f"{axis} RMS": own.rms for axis, own in found.by_axis.items()}


def _analyses(found: "OrbitComparison") -> dict[str, "AxisAnalysis"]:
    return {"radial": found.radial, "along": found.along, "cross": found.cross}


def _axis_table(found: "OrbitComparison", *, brief: bool) -> Table:
    rows = []
    for axis, own in _analyses(found).items():
        row = {
            "axis": axis,
            "mean": own.mean,
            "RMS": own.rms,
            "shift RMS": own.shift_rms,
            "distortion RMS": own.distortion_rms,
            "envelope": _envelope(own, with_sigma=_shows_noise(found)),
        }
        if own.remainder_rms is not None and not brief:
            row["remainder RMS"] = own.remainder_rms
        rows.append(row)
    return Table("", quantities.in_one_unit(rows))


def _line_table(found: "OrbitComparison") -> Table:
    rows = []
    for axis, own in _analyses(found).items():
        if own.lines is None or own.rice is None:
            continue
        row: dict[str, Any] = {"axis": axis}
        for line in own.lines.shift[:1]:
            row |= {"shift line": line.amplitude, "at period": if_resolved(line, line.period)}
        for line in own.lines.distortion[:1]:
            row |= {"distortion line": line.amplitude, "at cycles a rev": if_resolved(line, line.cycles_per_rev)}
        if _shows_noise(found):
            row |= {"steady amplitude": own.rice.amplitude, "noise sigma": own.rice.sigma}
        rows.append(row)
    if not _shows_noise(found):
        return Table("Strongest spectral lines (the noise of the 1/rev wave needs two revolutions)", rows)
    return Table("Strongest spectral lines, and the 1/rev wave's steady amplitude and noise", rows)


def _envelope_figure(found: "OrbitComparison") -> Figure | None:
    """Histograms of the envelope, each with its Rice law."""
    if found.envelope is None:
        return None
    panels = []
    for axis, own in _analyses(found).items():
        panel = record_figures.histogram(f"{axis} envelope", "m", found.envelope.column(axis))
        bars = panel.curves[0]
        law = None
        if own.rice and _shows_noise(found):
            law = demodulation.rice_counts(bars.x, bars.y, own.rice.amplitude, own.rice.sigma)
        if law:
            panel = panel._replace(curves=[bars, Curve(law[0], law[1], "Rice", "points")])
        panels.append(panel)
    return record_figures.histograms("Envelope of the distortion", panels)


def helmert_view(found: "OrbitHelmert | NetworkHelmert") -> Facts:
    facts: dict[str, Any] = {
        "translation": [shown(value) for value in (found.tx, found.ty, found.tz)],
        "rotation": [shown(value) for value in (found.rx, found.ry, found.rz)],
    }
    if hasattr(found, "time_bias"):
        facts["scale, time bias"] = [shown(found.scale), shown(found.time_bias)]
    else:
        facts["scale"] = shown(found.scale)
    facts["RMS after it"] = list(found.rms.values())
    return Facts("Helmert transformation from the second to the first", facts)


def _cycle_table(found: "OrbitComparison", most: int) -> Table:
    rows = []
    for cycle in found.cycles or ():
        row: dict[str, Any] = {"satellite": cycle.satellite} if cycle.satellite else {}
        has_two_revolutions = cycle.radial.shift_rms is not None
        envelope = _envelope(cycle.radial, with_sigma=has_two_revolutions)
        rows.append(row | {"start": cycle.start} | _rms_row(cycle) | {"radial envelope": envelope})
    return Table("By cycle", rows, most=most)


def _overall(found: "OrbitComparison", *, brief: bool) -> Facts:
    rms, median = quantities.texts([found.rms_3d, found.median_3d])
    facts: dict[str, Any] = {"from, to": [found.start, found.end], "3D difference": f"RMS {rms}, median {median}"}
    if brief:
        return Facts("", facts)
    per_coordinate = {"position": found.position, "acceleration": found.acceleration}
    facts["RMS per coordinate"] = [
        f"{name} {quantities.text(size)}" for name, size in per_coordinate.items() if size is not None
    ]
    if found.baseline is not None:
        facts["baseline RMS"] = f"{quantities.text(found.baseline)}, of {_BASELINE}"
    if found.interpolation_error:
        facts["interpolation"] = f"may be off by {quantities.text(found.interpolation_error)}"
    return Facts("", facts)


def rms_table(comparisons: Sequence[tuple[str, "OrbitComparison"]]) -> Table:
    """Several comparisons side by side, each with its name."""
    rows = [{"comparison": name} | _rms_row(own, with_3d=True) for name, own in comparisons]
    return Table("The RMS of each comparison, over all its own epochs", quantities.in_one_unit(rows))


def orbit_result(title: str, found: "OrbitComparison", *more: View) -> Result:
    """The finer statistics give way to whatever else was asked for, so that all fits on a screen."""
    extras = [part for part in (found.satellites, found.cycles, found.helmert, more) if part]
    brief = bool(found.cycles or found.helmert or more)
    most = _SHOWN if len(extras) < 2 else 2
    satellites = f" of {len(found)} satellites" if found.satellites else ""
    views: list[View] = [Note(f"{title}: {found.count} epochs{satellites}", "bold"), _overall(found, brief=brief)]
    views.append(_axis_table(found, brief=brief))
    if not brief:
        views.append(Note(_TERMS, "dim"))
    if found.no_shift:
        views.append(Note(f"No shift is given: {found.no_shift}.", "dim"))
    if found.satellites:
        worst = sorted(found.satellites.items(), key=lambda item: -item[1].rms_3d)
        rows = [{"satellite": names.described(name)} | _rms_row(own, with_3d=True) for name, own in worst]
        views.append(Table("Satellites, largest 3D RMS first", quantities.in_one_unit(rows), most=most))
    if found.cycles:
        views.append(_cycle_table(found, most))
    if found.helmert:
        views.append(helmert_view(found.helmert))
    if not brief:
        views.append(_line_table(found))
    views += more
    if found.differences is None:
        return Result(found, views)
    return Result(
        found,
        views,
        figure=lambda: comparison_figures.of_orbits(title, found),
        histogram=lambda: _envelope_figure(found),
    )


def overlap_views(found: "Overlaps") -> list[View]:
    kinematic = [
        {"start": own.start, "position": own.position, "baseline": own.baseline, "acceleration": own.acceleration}
        for own in found.overlaps
    ]
    return [
        Table("Each arc minus the next", [{"start": own.start} | _rms_row(own) for own in found.overlaps], most=_SHOWN),
        Table(f"RMS per coordinate; the baseline is {_BASELINE}", kinematic, most=_SHOWN),
    ]
