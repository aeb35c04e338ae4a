"""The layout of orbit differences, shared by `compare` and `overlaps`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from orbsh.comparison.helmert import Helmert, fit_helmert
from orbsh.comparison.orbits import AXES, Difference
from orbsh.reference import frames
from orbsh.reference.arrays import rms, rotate
from orbsh.results import Quantity
from orbsh.shell import figures
from orbsh.shell.result import Curve, Facts, Figure, Note, Result, Table, View
from orbsh.shell.units import Duration
from orbsh.signal import demodulation, spectra

from ._shared import UNDETERMINED, estimated, line_rows

_HEADINGS = {"mean": "mean", "rms": "RMS", "shift_rms": "shift RMS", "distortion_rms": "distortion RMS"}
_HELMERT_UNITS = {"rad": "mas", "": "ppb", "s": "us", "m": "mm"}


def _lengths(values: Mapping[str, float | None]) -> dict[str, Any]:
    return {key: None if value is None else Quantity(value, "m") for key, value in values.items()}


def statistics(part: Difference) -> dict[str, Any]:
    data: dict[str, Any] = {"count": len(part), "start": part.reference.start, "end": part.reference.end}
    return (
        data
        | {axis: _lengths(part.statistics(k)) for k, axis in enumerate(AXES)}
        | {"rms_3d": Quantity(rms(part.vectors) * 3**0.5, "m")}
    )


def _envelope(own: Mapping[str, Any]) -> Quantity | None:
    return None if own["envelope_mean"] is None else Quantity(own["envelope_mean"], "m", own["envelope_sigma"])


def rms_row(data: Mapping[str, Any]) -> dict[str, Any]:
    return {"epochs": data["count"]} | {f"{axis} RMS": data[axis]["rms"] for axis in AXES}


def _analysis(part: Difference, data: dict[str, Any]) -> list[View]:
    """Add the series, the Rice fit and the spectral lines of each part."""
    parts, seconds = {"shift": part.shift, "distortion": part.distortion}, part.reference.seconds
    data |= {
        "period": Quantity(part.period, "s"),
        "differences": part.series(part.local, places=part.reference.places()),
    }
    if found := part.demodulated:
        parts["remainder"] = found.remainder
        data |= {"envelope": part.series(found.envelope), "phase": part.series(found.phase, "rad")}
    data |= {name: part.series(values, places=data["differences"].places) for name, values in parts.items()}
    rows = []
    for k, axis in enumerate(AXES):
        own = data[axis]
        # A mean over each revolution holds nothing faster than two, so the shift is sampled once a revolution.
        once = np.flatnonzero(np.diff(seconds // part.period, prepend=-1))
        inputs = {
            name: (seconds[once], values[once, k]) if name == "shift" else (seconds, values[:, k])
            for name, values in parts.items()
        }
        own["lines"] = {
            name: line_rows(spectra.main_lines(t, y, 3), "m", part.period) for name, (t, y) in inputs.items()
        }
        row: dict[str, Any] = {"axis": axis}
        for name in ("shift", "distortion"):
            line: dict[str, Any] = next(iter(own["lines"][name]), {})
            row |= {
                f"{name} line": line.get("amplitude"),
                "at period" if name == "shift" else "at cycles a rev": line.get(
                    "period" if name == "shift" else "cycles_per_rev"
                ),
            }
        if found:
            counts, edges = np.histogram(found.envelope[:, k], 20, (0, float(found.envelope[:, k].max()) or 1.0))
            own["rice"] = _lengths(dict(zip(("amplitude", "sigma"), demodulation.rice_fit(found.envelope[:, k]))))
            own |= {
                "histogram": {"edges": edges.tolist(), "counts": counts.tolist()},
                "remainder_rms": Quantity(rms(found.remainder[:, k]), "m"),
            }
            row |= {"Rice amplitude": own["rice"]["amplitude"], "Rice sigma": own["rice"]["sigma"]}
        rows.append(row)
    return [Table("Strongest spectral lines, and the envelope's Rice fit", rows)] if found else []


def _envelope_figure(data: Mapping[str, Any]) -> Figure | None:
    """Histograms of the envelope, each with its Rice law."""
    if "envelope" not in data:
        return None
    panels = []
    for axis in AXES:
        panel, law = (
            figures.histogram(f"{axis} envelope", "m", data["envelope"].column(axis)),
            data[axis]["rice"],
        )
        bars = panel.curves[0]
        if law["sigma"] > 1e-3 * law["amplitude"]:
            x = np.linspace(bars.x[0], bars.x[-1], 15)
            counts = (
                demodulation.rice_density(x, law["amplitude"], law["sigma"]) * bars.y.sum() * (bars.x[1] - bars.x[0])
            )
            panel = panel._replace(curves=[bars, Curve(x, counts, "Rice", "points")])
        panels.append(panel)
    return figures.histograms("Envelope of the distortion", panels)


def helmert_result(fit: Helmert) -> tuple[dict[str, Any], Facts]:
    data: dict[str, Any] = {}
    for parameter, sigma in zip(fit.estimate.parameters, fit.estimate.sigmas):
        value = estimated(fit.estimate, parameter.name)
        data[parameter.name] = None if value is None else Quantity(value, value.unit, sigma, _HELMERT_UNITS[value.unit])
    shown = {name: UNDETERMINED if value is None else value for name, value in data.items()}
    rows: dict[str, Any] = {
        "translation": [shown[f"t{axis}"] for axis in "xyz"],
        "rotation": [shown[f"r{axis}"] for axis in "xyz"],
    }
    rows |= {name.replace("_", " "): shown[name] for name in ("scale", "time_bias") if name in shown}
    data["sigma"] = {p.name: Quantity(sigma, p.unit) for p, sigma in zip(fit.estimate.parameters, fit.estimate.sigmas)}
    return data, Facts("Helmert transformation from the second to the first", rows)


def _helmert(parts: list[Difference]) -> tuple[dict[str, Any], View]:
    states = np.concatenate([part.reference.values for part in parts])
    fit = fit_helmert(states[:, :3], np.concatenate([part.vectors for part in parts]), states[:, 3:])
    data, view = helmert_result(fit)
    inertial = np.concatenate([part.reference.inertial_velocity for part in parts])
    local = rotate(frames.orbital_axes(states[:, :3], inertial), fit.residuals)
    data["rms"] = {axis: Quantity(rms(local[:, k]), "m") for k, axis in enumerate(AXES)}
    return data, view._replace(items={**view.items, "RMS left": list(data["rms"].values())})


def _pooled(each: list[dict[str, Any]]) -> dict[str, Any]:
    """The statistics of all satellites together."""
    data: dict[str, Any] = {
        "count": sum(own["count"] for own in each),
        "start": min(own["start"] for own in each),
        "end": max(own["end"] for own in each),
    }
    for axis in AXES:
        pooled: dict[str, float | None] = {"max": max(own[axis]["max"] for own in each)}
        for key in ("mean", "rms", "shift_rms", "distortion_rms", "envelope_mean", "envelope_sigma"):
            known, power = [own for own in each if own[axis][key] is not None], 1 if key.endswith("mean") else 2
            pooled[key] = (
                np.average([own[axis][key] ** power for own in known], weights=[own["count"] for own in known])
                ** (1 / power)
                if known
                else None
            )
        data[axis] = _lengths(pooled)
    return data | {"rms_3d": Quantity(math.hypot(*(data[axis]["rms"] for axis in AXES)), "m")}


def orbit_result(title: str, parts: Mapping[str, Difference], helmert: bool, per: Duration | None) -> Result:
    each = {name: statistics(part) for name, part in parts.items()}
    data = dict(next(iter(each.values()))) if len(each) == 1 else _pooled(list(each.values()))
    rows: list[dict[str, Any]] = [
        {"axis": axis}
        | {heading: data[axis][key] for key, heading in _HEADINGS.items()}
        | {"envelope": _envelope(data[axis])}
        for axis in AXES
    ]
    views: list[View] = [
        Note(f"{title}: {data['count']} epochs" + (f" of {len(each)} satellites" if len(each) > 1 else ""), "bold"),
        Facts("", {"from, to": [data["start"], data["end"]]}),
    ]
    if len(each) == 1:
        lines = _analysis(next(iter(parts.values())), data)
        views += [Table("", [row | {"remainder RMS": data[row["axis"]].get("remainder_rms")} for row in rows]), *lines]
    else:
        data["satellites"] = {
            name: own | {"differences": parts[name].series(parts[name].local)} for name, own in each.items()
        }
        views += [
            Table("", [{"satellite": name} | rms_row(own) for name, own in each.items()], whole=True),
            Table("All together", rows),
        ]
    if per:
        data["cycles"] = [
            ({"satellite": name} if len(parts) > 1 else {}) | statistics(cycle)
            for name, part in parts.items()
            for cycle in part.cycles(per.seconds(part.period))
        ]
        views.append(
            Table(
                "By cycle",
                [
                    {key: own[key] for key in ("satellite", "start") if key in own}
                    | rms_row(own)
                    | {"radial envelope": _envelope(own["radial"])}
                    for own in data["cycles"]
                ],
            )
        )
    if helmert:
        data["helmert"], view = _helmert(list(parts.values()))
        views.append(view)
    if len(each) > 1:
        return Result(data, views)
    return Result(
        data,
        views,
        figure=lambda: figures.overlay(title, {"difference": data["differences"], "shift": _with_bias(data)}),
        histogram=lambda: _envelope_figure(data),
    )


def _with_bias(data: Mapping[str, Any]) -> Any:
    return data["shift"].after("bias restored", values=data["shift"].values + data["differences"].values.mean(axis=0))
