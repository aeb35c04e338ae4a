"""How `compare` shows two fits: their parameters side by side, and how well each matches and predicts its data.

`orbsh.comparison.fits` computes the differences.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from orbsh.records.base import Series
from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.figures.calibration_figure import calibration_figure
from orbsh.shell.output.quantities import in_one_unit
from orbsh.shell.output.result import NEVER_HIDDEN, Note, Result, Table, View

from ._shared import shown

if TYPE_CHECKING:
    from orbsh.comparison.fits import FitComparison

_FIT_ROWS = 16  # in both tables of two fits
_BESIDE_ORBITS = 4  # parameters under the difference of two fitted orbits


def _headings(found: "FitComparison") -> tuple[str, str]:
    """The fits' names, unless they would clash with another heading."""
    return ("first", "second") if {"parameter", "sigmas"} & set(found.names) else found.names


def _parameter_table(found: "FitComparison", most: int) -> Table:
    """Where they do not all fit, those that differ most come first."""
    first, second = _headings(found)
    known = [row for row in found.parameters if row.first is not None or row.second is not None]
    if any(row.name == "mean.x" for row in known):
        known = [row for row in known if row.name != "along_track"]
    if len(known) > most + NEVER_HIDDEN:
        known.sort(key=lambda row: -abs(row.sigmas or 0))
    rows = [
        {
            "parameter": row.name if row.area is None else f"{row.name}[{row.area}]",
            first: shown(row.first),
            second: shown(row.second),
            "sigmas": None if row.sigmas is None else round(row.sigmas, 1),
        }
        for row in known
    ]
    return Table("", rows, most=most)


def _score_views(found: "FitComparison") -> list[View]:
    """How well each of two orbit fits matches and predicts its data, and whether those are the same data."""
    if found.used_by_both is None:
        return []
    rows = []
    for name, side, rms in zip(found.names, (found.first, found.second), (found.rms.first, found.rms.second)):
        row: dict[str, Any] = {"fit": name, "used": side.used, "parameters": side.parameter_count, "RMS": rms}
        if side.predicted_rms is not None:
            row |= {"predicted RMS": side.predicted_rms, "robust predicted RMS": side.predicted_robust}
        rows.append(row)
    views: list[View] = [Table("", in_one_unit(rows))]
    if not found.used_by_both == found.first.used == found.second.used:
        shared = f"The fits share only {found.used_by_both} measurements"
        views.append(Note(f"{shared}, so these figures score different data.", "yellow"))
    return views


def beside_orbits(found: "FitComparison") -> list[View]:
    """What follows the difference of two fitted orbits. The scores come last, so that they stay on the screen."""
    return [_parameter_table(found, _BESIDE_ORBITS), *_score_views(found)]


def fit_result(found: "FitComparison", curves: list[Series]) -> Result:
    first, second = _headings(found)
    rows: list[dict[str, Any]] = []
    if isinstance(found.rms.first, Mapping) and isinstance(found.rms.second, Mapping):
        shared = [key for key in found.rms.first if key in found.rms.second]
        rows += [{"": f"RMS of {key}", first: found.rms.first[key], second: found.rms.second[key]} for key in shared]
    if found.first.parameter_count and found.second.parameter_count:
        rows.append({"": "parameters", first: found.first.parameter_count, second: found.second.parameter_count})
    views: list[View] = [Table("", rows), _parameter_table(found, _FIT_ROWS - len(rows))]
    if not found.parameters:
        views.append(Note("the fits have no parameter in common, on any span that they share"))
    elif not len(found.areas) == len(found.first.areas) == len(found.second.areas):
        views.append(Note("The fits' areas differ, so [k] is the k-th span in `show NAME.areas`.", "dim"))
    if len(found.first.areas) != len(found.second.areas):
        by_area = calibration_figure({first: found.first.areas, second: found.second.areas})
        if by_area:
            return Result(found, views, figure=lambda: by_area)
    if curves[0].columns != curves[1].columns:
        return Result(found, views)
    return Result(
        found, views, figure=lambda: record_figures.overlay("Side by side", {first: curves[0], second: curves[1]})
    )
