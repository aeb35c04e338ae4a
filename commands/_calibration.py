"""The layout of a calibration, shared by `calibrate`, `fit arc` and `fit orbit`."""

from typing import TYPE_CHECKING, Any

from orbsh.results import keys_of
from orbsh.shell.result import Note, Table, View

from ._shared import UNDETERMINED

if TYPE_CHECKING:
    from orbsh.accelerometer.calibration import Calibration


def data(calibration: "Calibration", areas: list[dict[str, Any]]) -> dict[str, Any]:
    rows = [other | keys_of(own) for other, own in zip(areas, calibration.by_area)]
    return {"areas": rows, "drift": calibration.drifts, "undetermined": calibration.undetermined}


def _shown(value: float | None) -> float | str:
    return UNDETERMINED if value is None else value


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
                place | {"start": area.start, "scale": _shown(area.scale[axis]), "bias": _shown(area.bias[axis])}
            )
            gins_rule.append(place | {"beta": _shown(area.beta[axis]), "mean": _shown(area.mean[axis])})
    return [
        Table("true = scale * raw + bias", papers_rule),
        Table("true = scale * (raw + beta), and its mean", gins_rule),
        _drift_note(calibration),
    ]
