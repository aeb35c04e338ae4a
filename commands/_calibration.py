"""The views of an accelerometer's calibration, shared by `calibrate`, `fit arc` and `fit orbit`.

A table gives the scale and bias of each axis in each area, and a note says whether they drift from area to area.
"""

from typing import TYPE_CHECKING

from orbsh.shell.output.result import Note, Table, View

from ._shared import shown

if TYPE_CHECKING:
    from orbsh.forces.calibration import Calibration

_ROWS_SHOWN = 8


def _drift_note(calibration: "Calibration") -> Note:
    trends = {f"scale.{axis}": trend for axis, trend in calibration.drifts.scale.items() if trend}
    trends |= {f"bias.{axis}": trend for axis, trend in calibration.drifts.bias.items() if trend}
    drifting = [f"{name} by {trend.rate * 86400:.2g} a day" for name, trend in trends.items() if trend.significant]
    if drifting:
        text = f"The calibration drifts: {', '.join(drifting)}."
    elif trends:
        text = "The calibration does not drift from area to area."
    else:
        text = "Testing for a drift needs three areas."
    left_out = [f"The {axis} axis is not calibrated." for axis in "xyz" if axis not in calibration.axes]
    return Note(" ".join([text, *left_out]))


def views(calibration: "Calibration") -> list[View]:
    """The areas' limits and mean accelerations are left to `show NAME.areas`, so that a fit stays on one screen."""
    rows = [
        {
            "axis": f"{axis}[{k}]",
            "scale": shown(area.scale[axis]),
            "bias": shown(area.bias[axis]),
            "beta": shown(area.beta[axis]),
        }
        for axis in calibration.axes
        for k, area in enumerate(calibration.by_area)
    ]
    title = "true = scale * raw + bias = scale * (raw + beta); x[0] is axis x in area 0"
    return [Table(title, rows, most=_ROWS_SHOWN), _drift_note(calibration)]
