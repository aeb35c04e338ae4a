"""Validating an orbit against tracking data and altimetry."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Tracking
from orbsh.reference.arrays import Array, rms
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Result, Table
from orbsh.shell.session import Session
from orbsh.shell.units import Duration
from orbsh.signal import spectra

from ._residuals import (
    DataArgument,
    Elevation,
    MinPass,
    OrbitOption,
    Sigma,
    StationsOption,
    edits_of,
    latest,
    residual_result,
)
from ._shared import line_rows, mean_and_rms, record_result

if TYPE_CHECKING:
    from orbsh.tracking.measurements import GroundMeasurements

_ONE_DAY = Duration(86400)
_LOCAL = ("east", "north", "up")


def _fixed(
    session: Session, data: Tracking, orbit: Orbit, stations: Stations | None
) -> tuple["GroundMeasurements", Array]:
    from orbsh.tracking.prepare import against_orbit

    return against_orbit(data, orbit, stations or latest(session, Stations, "--stations"), session.model)


@command("residuals", "validation", "residuals ranges --orbit orb --stations net")
def residuals(
    session: Session,
    data: DataArgument,
    *,
    orbit: OrbitOption,
    stations: StationsOption = None,
    elevation: Elevation = None,
    min_pass: MinPass = None,
    sigma: Sigma = 3.5,
) -> Result:
    """Compare tracking data with a given orbit. Nothing is fitted but each DORIS pass's frequency and troposphere."""
    from orbsh.tracking.editing import screen

    ground, states = _fixed(session, data, orbit, stations)
    return Result(
        *residual_result(screen(ground, ground.evaluate(states), edits_of(elevation, min_pass, sigma)), orbit)
    )


@command("guier", "validation", "guier doris --orbit poe --stations net")
def guier(
    session: Session,
    data: DataArgument,
    *,
    orbit: OrbitOption,
    stations: StationsOption = None,
    elevation: Elevation = None,
    min_pass: MinPass = None,
    sigma: Sigma = 3.5,
) -> Result:
    """Solve each pass for a frequency bias and for offsets along track and in slant range.

    The along-track offsets, as time biases, are detrended, and their spectrum shows what the force model lacks. A
    positive time bias means that the satellite was ahead of the orbit.
    """
    from orbsh.tracking.guier import analyse

    found = analyse(*_fixed(session, data, orbit, stations), edits_of(elevation, min_pass, sigma), orbit.period)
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
        **{name: mean_and_rms(series.column(name), "m") for name in ("along", "slant")},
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
    data: DataArgument,
    *,
    orbit: OrbitOption,
    stations: StationsOption = None,
    per: Annotated[Duration, "the length of the solutions whose scatter is the repeatability"] = _ONE_DAY,
    elevation: Elevation = None,
    min_pass: MinPass = None,
    sigma: Sigma = 3.5,
) -> Result:
    """Solve station coordinates on a fixed orbit. The result is a network, which `compare` sets against another."""
    from orbsh.tracking.coordinates import solve_stations

    stations = stations or latest(session, Stations, "--stations")
    ground, states = _fixed(session, data, orbit, stations)
    assert stations is not None
    found = solve_stations(ground, states, stations, edits_of(elevation, min_pass, sigma), per.seconds(orbit.period))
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
    return record_result(found.network, result, [Table("Shifts, the most significant first", rows, most=12), facts])
