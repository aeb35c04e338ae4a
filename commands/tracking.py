"""The precise orbit, and its validation against tracking and altimetry."""

import math
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np

from orbsh.errors import warn
from orbsh.estimation.parameters import STATE
from orbsh.records import names
from orbsh.records.base import Record
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Altimetry, Doppler, Ranges, Tracking
from orbsh.reference.arrays import Array, rms
from orbsh.reference.time import Epoch
from orbsh.shell import figures
from orbsh.shell.arguments import Angle, Length
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.shell.units import Duration, Quantity
from orbsh.signal import interpolation, spectra

from . import _calibration
from ._shared import (
    AccelerometerOption,
    AttitudeOption,
    accelerometer_of,
    area_data,
    estimated,
    line_rows,
    parameter_data,
    record_result,
)

if TYPE_CHECKING:
    from orbsh.tracking.editing import Edits, Screened
    from orbsh.tracking.measurements import GroundMeasurements

R = TypeVar("R", bound=Record)
_Data = Annotated[Ranges | Doppler, "laser ranges or DORIS counts"]
_Orbit = Annotated[Orbit, "the orbit, which is held fixed"]
_Stations = Annotated[Stations | None, "the network (else the latest one loaded)"]
_Elevation = Annotated[Angle | None, "leave out lower measurements (else 10deg)"]
_MinPass = Annotated[int | None, "leave out passes with fewer measurements (else 6 for DORIS, 1 for laser)"]
_Sigma = Annotated[float, "leave out residuals beyond this many times the RMS; 0 keeps all"]
_ONE_DAY, _TEN_DAYS = Duration(86400), Duration(10 * 86400)
_LOCAL = ("east", "north", "up")


def _latest(session: Session, kind: type[R], option: str, satellite: str = "") -> R | None:
    for name, result in reversed(list(session.state.results.items())):
        if isinstance(result.record, kind) and names.same_satellite(satellite, getattr(result.record, "satellite", "")):
            warn(f"{option} is not given, so {name} is used")
            return result.record
    return None


def _edits(elevation: float | None, shortest: int | None, sigma: float) -> "Edits":
    from orbsh.tracking.editing import Edits

    return Edits(math.radians(10) if elevation is None else elevation, shortest, sigma)


def _group(part: "Screened", rows: Any) -> dict[str, Any]:
    kept, unit = part.residuals[rows][part.keep[rows]], part.measurements.columns[0].unit
    return {
        "used": len(kept),
        "rejected": len(part.residuals[rows]) - len(kept),
        "mean": Quantity(kept.mean(), unit) if len(kept) else None,
        "rms": Quantity(rms(kept), unit) if len(kept) else None,
    }


def _screened(part: "Screened", orbit: Orbit, marks: tuple[int, ...] = ()) -> tuple[dict[str, Any], list[View]]:
    """The keys and tables of one data set's residuals."""
    record, columns = part.measurements.record, part.measurements.columns
    states, covered = interpolation.sample(orbit, record.epochs)
    places = Orbit(
        epochs=record.epochs, values=np.where(covered[:, None], states, orbit.values[0]), frame=orbit.frame
    ).places()
    series, reasons = part.series(orbit.period, places, marks), part.reasons + part.measurements.left_out
    data = {
        "kind": record.kind,
        **_group(part, slice(None)),
        "used": part.used,
        "rejected": part.reasons.total(),
        "left_out": part.measurements.left_out.total(),
        "edits": dict(reasons),
        "residuals": series,
    }
    facts = {"RMS": data["rms"], "used": f"{part.used} of {part.used + reasons.total()}"}
    facts |= {"left out": [f"{count} for {reason}" for reason, count in reasons.items()]} if reasons else {}
    if not isinstance(record, Tracking):
        data |= {
            c.name: {"mean": Quantity(x.mean(), c.unit), "rms": Quantity(rms(x), c.unit)}
            for c, x in zip(columns, series.values.T)
        }
        return data, [Facts("Positions", facts | {"radial, along, cross": [data[c.name]["rms"] for c in columns]})]
    biases = part.solver.solve(part.evaluation.residuals[:, None] / part.sigma)[..., 0] if part.solver.priors else None
    data["passes"] = [
        {
            "station": str(record.stations[rows[0]]),
            "start": Epoch(record.epochs[rows[0]]),
            **_group(part, rows),
            "elevation": Quantity(part.evaluation.elevation[rows].max(), "rad", shown="deg"),
        }
        | (
            {}
            if biases is None
            else dict(
                zip(("frequency", "troposphere"), map(Quantity, biases[part.solver.passes[rows[0]]], ("m/s", "m")))
            )
        )
        for rows in record.by_pass()
    ]
    counts = Counter(row["station"] for row in data["passes"])
    data["stations"] = {
        code: {"passes": counts[code]} | _group(part, record.stations == code) for code in sorted(counts)
    }
    busiest = sorted(data["stations"], key=lambda code: -data["stations"][code]["used"])
    rows = [
        {"station": code} | {key.replace("rms", "RMS"): value for key, value in data["stations"][code].items()}
        for code in busiest
    ]
    return data, [
        Table("", rows),
        Facts(f"{record.kind.capitalize()}: {len(data['passes'])} passes (`show NAME.passes` lists them)", facts),
    ]


@command("fit orbit", "orbits", "fit orbit ranges --stations net --start prediction as poe")
def fit_orbit(
    session: Session,
    data: Annotated[Ranges | Doppler | Orbit, "laser ranges, DORIS counts or positions"],
    *more: Annotated[Ranges | Doppler | Orbit, "more of them"],
    stations: _Stations = None,
    start: Annotated[Orbit | None, "a prediction or one state (else the positions, or the latest orbit loaded)"] = None,
    accelerometer: AccelerometerOption = None,
    attitude: AttitudeOption = None,
    elevation: _Elevation = None,
    min_pass: _MinPass = None,
    sigma: _Sigma = 3.5,
    every: Annotated[Duration | None, "the step of the fitted orbit (else 30s below 700 km, 60s above)"] = None,
) -> Result:
    """Fit a precise orbit by batch least squares.

    It solves the state, a radiation factor, a drag factor that is linear between nodes, and in each area (else each
    day) a constant and once-per-revolution accelerations; for DORIS also a frequency and a troposphere bias in each
    pass. `thaw range_bias` adds laser station biases. Under two revolutions, only the state is solved. With several
    data sets, rms and residuals are those of the first, and data[k] holds each.
    """
    from orbsh.tracking.fit import fit_orbit as fit_precise_orbit

    records, measured = (data, *more), accelerometer_of(accelerometer, attitude)
    if not all(isinstance(record, Orbit) for record in records):
        stations = stations or _latest(session, Stations, "--stations")
    if not any(isinstance(record, Orbit) for record in records):
        start = start or _latest(session, Orbit, "--start", data.satellite)
    fit = fit_precise_orbit(
        records,
        session.model,
        stations=stations,
        start=start,
        areas=session.state.areas,
        choices=session.state.choices,
        accelerometer=measured,
        edits=_edits(elevation, min_pass, sigma),
        every=every and every.seconds(getattr(start or data, "period", 0)),
    )
    estimate, each = fit.estimate, [_screened(part, fit.orbit, fit.areas.limits[1:-1]) for part in fit.parts]
    solved = {
        parameter.name: Quantity(value, parameter.unit, error)
        for parameter, value, error in zip(estimate.parameters, estimate.values, estimate.sigmas)
    }
    result = (
        each[0][0]
        | {key: sum(own[key] for own, _ in each) for key in ("used", "rejected", "left_out")}
        | {
            "kind": fit.kind,
            "data": [own for own, _ in each],
            "converged": fit.converged,
            "iterations": fit.iterations,
            "orbit": fit.orbit,
            "start": fit.orbit.start,
            "end": fit.orbit.end,
            "epoch": Epoch(fit.epoch),
            "state": {name: solved[name] for name in STATE},
            "radiation": estimated(estimate, "radiation") if "radiation" in solved else None,
            "drag": [
                {"epoch": Epoch(epoch), "value": solved[name]}
                for k, epoch in enumerate(fit.drag_nodes.limits)
                if (name := f"drag[{k}]") in solved
            ],
            "range_bias": {
                name[len("range_bias[") : -1]: value for name, value in solved.items() if name.startswith("range_bias")
            },
            "areas": [
                {key: value for key, value in row.items() if not key.startswith("drag")}
                for row in area_data(estimate, fit.areas)
            ],
            "parameter_count": len(estimate.free),
            **parameter_data(estimate),
            "simulated": fit.simulated,
        }
    )
    views: list[View] = [view for _, own in each for view in own]
    if measured:
        from orbsh.accelerometer.calibration import from_estimate

        calibration = from_estimate(estimate, fit.areas, measured, "the orbit fit")
        result |= _calibration.data(calibration, result["areas"])
        views += _calibration.views(calibration)
    facts = {"from, to": [fit.orbit.start, fit.orbit.end]} | (
        {"radiation factor": solved["radiation"]} if "radiation" in solved and solved["radiation"].sigma else {}
    )
    state = f"converged in {fit.iterations} iterations" if fit.converged else "NOT converged"
    views.append(Facts(f"Orbit: {len(estimate.free)} parameters (`params NAME` lists them), {state}", facts))
    return Result(result, views, fit, lambda: figures.of_record("Residuals", result["residuals"]))


def _fixed(
    session: Session, data: Tracking, orbit: Orbit, stations: Stations | None
) -> tuple["GroundMeasurements", Array]:
    from orbsh.tracking.prepare import against_orbit

    return against_orbit(data, orbit, stations or _latest(session, Stations, "--stations"), session.model)


@command("residuals", "validation", "residuals ranges --orbit orb --stations net")
def residuals(
    session: Session,
    data: _Data,
    *,
    orbit: _Orbit,
    stations: _Stations = None,
    elevation: _Elevation = None,
    min_pass: _MinPass = None,
    sigma: _Sigma = 3.5,
) -> Result:
    """Compare tracking data with a given orbit. Nothing is fitted but each DORIS pass's frequency and troposphere."""
    from orbsh.tracking.editing import screen

    ground, states = _fixed(session, data, orbit, stations)
    return Result(*_screened(screen(ground, ground.evaluate(states), _edits(elevation, min_pass, sigma)), orbit))


@command("guier", "validation", "guier doris --orbit poe --stations net")
def guier(
    session: Session,
    data: _Data,
    *,
    orbit: _Orbit,
    stations: _Stations = None,
    elevation: _Elevation = None,
    min_pass: _MinPass = None,
    sigma: _Sigma = 3.5,
) -> Result:
    """Solve each pass for a frequency bias and for offsets along track and in slant range.

    The along-track offsets, as time biases, are detrended, and their spectrum shows what the force model lacks. A
    positive time bias means that the satellite was ahead of the orbit.
    """
    from orbsh.tracking.guier import analyse

    found = analyse(*_fixed(session, data, orbit, stations), _edits(elevation, min_pass, sigma), orbit.period)
    series, unit = found.passes, data.columns[0].unit
    lines = line_rows(spectra.main_lines(series.seconds, found.detrended.values[:, 0], 3), "s", orbit.period)
    result: dict[str, Any] = {
        "count": len(series),
        "rms": Quantity(found.after.rms, unit),
        "rms_before": Quantity(found.before.rms, unit),
        "time_bias": Quantity(found.mean[0], "s", found.mean[1]),
        "time_bias_sigma": Quantity(found.mean[1], "s"),
        "trend": Quantity(found.trend[0], "s/s", found.trend[1], "us/d"),
        "trend_sigma": Quantity(found.trend[1], "s/s"),
        **{
            name: {"mean": Quantity(series.column(name).mean(), "m"), "rms": Quantity(rms(series.column(name)), "m")}
            for name in ("along", "slant")
        },
        "lines": lines,
        "time_biases": series.only("time_bias"),
        "detrended": found.detrended,
        "offsets": series,
        "passes": [
            {"station": code, "epoch": Epoch(epoch)}
            | {name: Quantity(x, own) for (name, own), x in zip(series.columns, row)}
            for code, epoch, row in zip(found.stations, series.epochs, series.values)
        ],
    }
    facts = {
        "RMS before, after": [result["rms_before"], result["rms"]],
        "offset RMS along, slant": [result["along"]["rms"], result["slant"]["rms"]],
        "time bias": result["time_bias"],
        "its trend": result["trend"],
    }
    rows = [
        {"period": row["period"], "cycles a rev": row["cycles_per_rev"], "amplitude": row["amplitude"]} for row in lines
    ]
    return Result(
        result,
        [
            Facts(f"Guier analysis of {len(series)} passes", facts),
            Table("Strongest lines of the detrended time biases", rows),
        ],
    )


@command("stations", "validation", "stations doris --orbit poe --stations net as solved")
def stations_(
    session: Session,
    data: _Data,
    *,
    orbit: _Orbit,
    stations: _Stations = None,
    per: Annotated[Duration, "the length of the solutions whose scatter is the repeatability"] = _ONE_DAY,
    elevation: _Elevation = None,
    min_pass: _MinPass = None,
    sigma: _Sigma = 3.5,
) -> Result:
    """Solve station coordinates on a fixed orbit. The result is a network, which `compare` sets against another."""
    from orbsh.tracking.coordinates import solve_stations

    stations = stations or _latest(session, Stations, "--stations")
    ground, states = _fixed(session, data, orbit, stations)
    assert stations is not None
    found = solve_stations(ground, states, stations, _edits(elevation, min_pass, sigma), per.seconds(orbit.period))
    each: dict[str, dict[str, Any]] = {}
    for code, shift in found.shifts.items():
        each[code] = {"passes": shift.passes} | {
            name: Quantity(x, "m", error) for name, x, error in zip(_LOCAL, shift.offset, shift.sigma)
        }
        for key, values in (("sigma", shift.sigma), ("repeatability", shift.repeatability)):
            each[code][key] = None if values is None else {name: Quantity(x, "m") for name, x in zip(_LOCAL, values)}
    repeats = np.array([shift.repeatability for shift in found.shifts.values() if shift.repeatability is not None])
    typical = {name: Quantity(rms(column), "m") for name, column in zip(_LOCAL, repeats.T)} if len(repeats) else None
    result = {"stations": each, "repeatability": typical, "rms": Quantity(found.screened.rms, data.columns[0].unit)}
    moved = sorted(each, key=lambda code: -float(np.linalg.norm(found.shifts[code].offset / found.shifts[code].sigma)))
    rows = [{"station": code} | {key: each[code][key] for key in ("passes", *_LOCAL)} for code in moved]
    facts = Facts(
        "", {"residual RMS": result["rms"], "repeatability east, north, up": typical and list(typical.values())}
    )
    return record_result(found.network, result, [Table("Shifts, the most significant first", rows), facts])


@command("crossovers", "validation", "crossovers heights --orbit poe")
def crossovers(
    session: Session,
    altimetry: Annotated[Altimetry, "along-track heights"],
    *,
    orbit: Annotated[Orbit | None, "replace the file's altitude with this orbit's"] = None,
    latitude: Annotated[Angle | None, "leave out higher latitudes (else 60deg)"] = None,
    limit: Annotated[Length | None, "leave out larger differences (else 30cm)"] = None,
    apart: Annotated[Duration, "the longest time between the two passes"] = _TEN_DAYS,
) -> Result:
    """Take ascending minus descending height where the tracks meet; `map NAME` draws them.

    The RMS includes real ocean change, so with --orbit the change in variance on the same crossovers is what counts.
    """
    from orbsh.tracking.crossovers import Limits, find_crossovers

    usual = Limits()
    found = find_crossovers(
        altimetry,
        orbit,
        Limits(latitude or usual.latitude, limit or usual.difference, apart.seconds(orbit.period if orbit else 6745.0)),
    )
    change = found.differences.values[:, 0]
    result: dict[str, Any] = {
        "count": len(change),
        "mean": Quantity(change.mean(), "m"),
        "rms": Quantity(rms(change), "m"),
        "edits": found.edited,
        "differences": found.differences,
    }
    facts = {
        "mean": result["mean"],
        "RMS": result["rms"],
        "left out": [f"{count} for {reason}" for reason, count in found.edited.items()],
    }
    if found.original is not None:
        result |= {
            "rms_before": Quantity(rms(found.original), "m"),
            "variance_change": Quantity(change.var() - found.original.var(), "m2"),
        }
        facts |= {"RMS with the file's orbit": result["rms_before"], "change in variance": result["variance_change"]}
    return Result(result, [Facts(f"{len(change)} crossovers", facts), Note("`map NAME` draws them", "dim")])
