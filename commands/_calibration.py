"""The layout of a calibration, shared by `calibrate`, `fit arc` and `fit orbit`."""

from typing import TYPE_CHECKING

from orbsh.shell.result import Note, Table, View

from ._shared import shown

if TYPE_CHECKING:
    from orbsh.dynamics.calibration import Calibration


def _drift_note(calibration: "Calibration") -> Note:
    trends = {f"scale.{axis}": trend for axis, trend in calibration.drifts.scale.items() if trend}
    trends |= {f"bias.{axis}": trend for axis, trend in calibration.drifts.bias.items() if trend}
    drifting = [f"{name} by {trend.rate * 86400:.2g} a day" for name, trend in trends.items() if trend.significant]
    if drifting:
        text = f"drifting: {', '.join(drifting)}"
    elif trends:
        text = "no drift from area to area"
    else:
        text = "a drift needs three areas to show"
    left_out = [f"{axis} is left out" for axis in "xyz" if axis not in calibration.axes]
    return Note("; ".join([text, *left_out]))


def views(calibration: "Calibration") -> list[View]:
    papers_rule, gins_rule = [], []
    for axis in calibration.axes:
        for k, area in enumerate(calibration.by_area):
            place = {"axis": axis, "area": k}
            papers_rule.append(
                place | {"start": area.start, "scale": shown(area.scale[axis]), "bias": shown(area.bias[axis])}
            )
            gins_rule.append(place | {"beta": shown(area.beta[axis]), "mean": shown(area.mean[axis])})
    return [
        Table("true = scale * raw + bias", papers_rule),
        Table("true = scale * (raw + beta), and its mean", gins_rule),
        _drift_note(calibration),
    ]
