"""The parameters of several fits against time, as in figure 2 of Deleflie et al. (2003)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from orbsh.shell.output.result import Curve, Figure, Panel

_PANELS = {"scale.x": "", "scale.y": "", "bias.x": "m/s2", "bias.y": "m/s2"}


def _curve(label: str, areas: Sequence[Any], name: str, *, as_points: bool) -> Curve | None:
    """Short areas are points at their middles, and long ones steps. What a fit did not solve is not drawn."""
    group, axis = name.split(".")
    values = [(area, getattr(area, group)[axis]) for area in areas if hasattr(area, group)]
    solved = [(area, value) for area, value in values if value is not None and value.sigma]
    if not solved:
        return None
    if as_points:
        middles = [(area.start + area.end) // 2 for area, _ in solved]
        return Curve(np.array(middles), np.array([value for _, value in solved]), label, "points")
    ends = [epoch for area, _ in solved for epoch in (area.start, area.end)]
    return Curve(np.array(ends), np.repeat([value for _, value in solved], 2), label)


def calibration_figure(fits: Mapping[str, Sequence[Any]]) -> Figure | None:
    """Plot the accelerometer's scales and biases in each named fit's areas. Return None if a fit has neither."""
    most = max(len(areas) for areas in fits.values())
    panels = []
    for name, unit in _PANELS.items():
        curves = [_curve(label, areas, name, as_points=len(areas) == most > 1) for label, areas in fits.items()]
        if any(curves):
            panels.append(Panel(name, unit, [curve for curve in curves if curve]))
    drawn = {curve.label for panel in panels for curve in panel.curves}
    return Figure("Calibration, area by area", panels) if drawn == set(fits) else None
