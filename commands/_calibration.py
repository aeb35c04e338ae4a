"""The layout of a calibration, shared by `calibrate`, `fit arc` and `fit orbit`."""

from typing import TYPE_CHECKING, Any

from orbsh.results import Quantity
from orbsh.shell.result import Note, Table, View

from ._shared import UNDETERMINED

if TYPE_CHECKING:
    from orbsh.accelerometer.calibration import Calibration

UNITS = {"scale": "", "bias": "m/s2", "beta": "m/s2", "mean": "m/s2"}


def _areas(calibration: "Calibration") -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [
        {"start": start, "end": end, "undetermined": []} for start, end in calibration.areas.spans()
    ]
    for name, unit in UNITS.items():
        (values, sigmas), known = calibration.quantity(name), calibration.is_known(name)
        for k, row in enumerate(rows):
            row[name] = {
                axis: Quantity(values[k, j], unit, sigmas[k, j]) if known[k, j] else None
                for j, axis in enumerate("xyz")
            }
            row[f"{name}_sigma"] = {
                axis: Quantity(sigmas[k, j], unit) if known[k, j] else None for j, axis in enumerate("xyz")
            }
            row["undetermined"] += [
                f"{name}.{axis}" for j, axis in enumerate("xyz") if not known[k, j] and name in ("scale", "bias")
            ]
    return rows


def _drifts(calibration: "Calibration") -> dict[str, dict[str, Any]]:
    drifts: dict[str, dict[str, Any]] = {"scale": {}, "bias": {}}
    for name, by_axis in drifts.items():
        for j, axis in enumerate("xyz"):
            found, unit = calibration.drift(name, j), "1/s" if name == "scale" else "m/s3"
            by_axis[axis] = found and {
                "rate": Quantity(found.rate, unit, found.sigma),
                "sigma": Quantity(found.sigma, unit),
                "significant": abs(found.rate) > 3 * found.sigma,
            }
    return drifts


def data(calibration: "Calibration", areas: list[dict[str, Any]] | None = None) -> dict[str, Any]:
    rows = [other | own for other, own in zip(areas or [{}] * len(calibration.areas), _areas(calibration))]
    weak = [f"{name}[{k}]" for k, row in enumerate(rows) for name in row["undetermined"]]
    return {"areas": rows, "drift": _drifts(calibration), "undetermined": weak}


def views(calibration: "Calibration") -> list[View]:
    areas, shown = _areas(calibration), list[View]()
    axes = [axis for j, axis in enumerate("xyz") if calibration.values[:, j].any()]
    for title, names in (
        ("true = scale * raw + bias", ("scale", "bias")),
        ("true = scale * (raw + beta), and its mean", ("beta", "mean")),
    ):
        rows = [
            {"axis": axis, "area": k, **({"start": row["start"]} if "scale" in names else {})}
            | {name: UNDETERMINED if row[name][axis] is None else row[name][axis] for name in names}
            for axis in axes
            for k, row in enumerate(areas)
        ]
        shown.append(Table(title, rows))
    tested = {
        f"{name}.{axis}": found
        for name, by_axis in _drifts(calibration).items()
        for axis, found in by_axis.items()
        if found
    }
    drifting = [
        f"{name} by {found['rate'] * 86400:.2g} a day" for name, found in tested.items() if found["significant"]
    ]
    verdict = (
        f"drifting: {', '.join(drifting)}"
        if drifting
        else "no drift from area to area"
        if tested
        else "a drift needs three areas to show"
    )
    return [*shown, Note(verdict + "".join(f"; {axis} is left out" for axis in "xyz" if axis not in axes))]
