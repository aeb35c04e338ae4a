"""Mean elements and the long arc."""

from typing import Annotated, Any, Literal

from orbsh.errors import OrbshError, unknown
from orbsh.records.elements import Elements
from orbsh.records.orbit import Orbit
from orbsh.reference import elements as orbital
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell import figures, units
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.shell.units import Duration

from . import _calibration
from ._shared import (
    UNDETERMINED,
    AccelerometerOption,
    AttitudeOption,
    accelerometer_of,
    area_data,
    area_table,
    estimated,
    parameter_data,
    record_result,
)

_ELEMENTS = dict(zip(orbital.NAMES, orbital.UNITS))
_FIVE_DAYS = Duration(5 * 86400)


@command("mean", "orbits", "mean orb --window 5d --every 1d as m")
def mean(
    session: Session,
    orbit: Annotated[Orbit, "an orbit longer than the window"],
    *,
    window: Annotated[Duration, "the whole length of the Hann window"] = _FIVE_DAYS,
    every: Annotated[Duration | None, "the spacing of the result (else the window)"] = None,
) -> Result:
    """Reduce an orbit to mean elements, true of date.

    Zonal, tesseral and lunisolar short-period terms are removed analytically, and the rest is filtered. Resonances
    slower than half the window stay in the elements, and `fit arc` models them. Windows that hold a manoeuvre, or lack
    a tenth of their data, are skipped.
    """
    from orbsh.mean.observed import reduce_orbit

    reduction = reduce_orbit(orbit, session.model, window.seconds(orbit.period), every and every.seconds(orbit.period))
    record = reduction.elements
    resonances = [
        {
            "order": r.resonance.order,
            "revolutions": r.resonance.revolutions,
            "period": Quantity(r.resonance.period, "s", shown="d"),
            "amplitude": Quantity(r.amplitude, "m"),
            "gain": r.gain,
            "kept": r.kept,
        }
        for r in reduction.resonances
    ]
    decay = None if reduction.decay is None else Quantity(reduction.decay, "m/s", shown="m/d")
    data = {
        "window": Quantity(record.window or 0, "s"),
        "decay": decay,
        "resonances": resonances,
        "manoeuvres": [Epoch(burn.epoch) for burn in reduction.manoeuvres],
        "skipped": [{"epoch": epoch, "reason": reason} for epoch, reason in reduction.skipped],
    }
    notable = sorted((row for row in resonances if row["amplitude"] > 0.01), key=lambda row: -row["amplitude"])[:4]
    return record_result(
        record, data, [Facts("", {"decay of a": decay}), Table("The strongest resonances, in a", notable)]
    )


def _sigmas(text: str) -> list[float]:
    parts = text.split(",")
    given = (
        dict(part.split("=", 1) for part in parts)
        if all("=" in part for part in parts)
        else dict(zip(_ELEMENTS, parts))
    )
    for name in given.keys() - _ELEMENTS.keys():
        raise unknown("element", name, _ELEMENTS)
    if len(given) != 6 or len(parts) != 6:
        raise OrbshError("--sigmas needs all six elements", "write it as 30m,2e-5,2e-5,1e-5,6e-5,1e-2")
    return [units.parse(given[name], unit, bare=True) for name, unit in _ELEMENTS.items()]


@command("fit arc", "orbits", "fit arc obs as arc")
def fit_arc(
    session: Session,
    elements: Annotated[Elements, "observed mean elements"],
    *,
    accelerometer: AccelerometerOption = None,
    attitude: AttitudeOption = None,
    sigmas: Annotated[str | None, "standard deviations of a,ex,ey,i,raan,lambda (else they are estimated)"] = None,
    averaging: Annotated[Literal["quadrature", "equation1"], "how surface forces are averaged"] = "quadrature",
) -> Result:
    """Fit one long arc of the mean theory to mean elements.

    It solves the six initial elements, and for each area a drag factor, or with an accelerometer a scale and a bias in
    x and y (true = scale * raw + bias). `params`, `freeze` and `thaw` change that. equation1 is the paper's averaging,
    which takes each force as constant over a revolution.
    """
    from orbsh.mean.fit import fit_arc as fit_long_arc

    measured = accelerometer_of(accelerometer, attitude)
    fit = fit_long_arc(
        elements,
        session.model,
        session.state.areas,
        choices=session.state.choices,
        accelerometer=measured,
        sigmas=_sigmas(sigmas) if sigmas else None,
        constant_forces=averaging == "equation1",
    )
    estimate, axis = fit.estimate, float(elements.values[:, 0].mean())
    rms = {name: Quantity(value, _ELEMENTS[name]) for name, value in fit.rms.items()}
    metres = {name: Quantity(value * (1 if name == "a" else axis), "m") for name, value in rms.items()}
    initial = {name: estimated(estimate, name) for name in _ELEMENTS}
    data: dict[str, Any] = {
        "converged": fit.converged,
        "iterations": fit.iterations,
        "count": len(fit),
        "start": elements.start,
        "end": elements.end,
        "rms": rms,
        "rms_metres": metres,
        "sigmas": {name: Quantity(x, unit) for (name, unit), x in zip(_ELEMENTS.items(), fit.sigmas)},
        "epoch": Epoch(fit.problem.propagator.start),
        "initial": initial,
        "areas": area_data(estimate, fit.areas),
        "radiation": estimated(estimate, "radiation") if "radiation" in estimate.index else None,
        "parameter_count": fit.parameter_count,
        "limits_estimated": fit.areas.estimated,
        **parameter_data(estimate),
        "residuals": fit.residuals,
        "fitted": fit.fitted,
        "simulated": fit.simulated,
    }
    limits = f" ({len(fit.areas) - 1} of them area limits)" if fit.areas.estimated else ""
    rows = [
        {
            "element": name,
            "residual RMS": rms[name],
            "as a length": units.text(metres[name]),
            "initial value": UNDETERMINED if value is None else value,
        }
        for name, value in initial.items()
    ]
    views: list[View] = [
        Note(
            f"Long arc: {len(fit)} epochs over {elements.seconds[-1] / 86400:.0f} days, {fit.parameter_count} "
            f"parameters{limits}, " + ("converged" if fit.converged else "NOT converged"),
            "bold",
        ),
        Table("", rows),
        Facts(
            "",
            {"initial epoch": data["epoch"]}
            | (
                {"radiation factor": UNDETERMINED if data["radiation"] is None else data["radiation"]}
                if "radiation" in estimate.index and estimate.parameters[estimate.index["radiation"]].free
                else {}
            ),
        ),
    ]
    if measured:
        from orbsh.accelerometer.calibration import from_estimate

        calibration = from_estimate(estimate, fit.areas, measured)
        data |= _calibration.data(calibration, data["areas"])
        views += _calibration.views(calibration)
    if not measured or any(key in data["areas"][0] for key in ("along", "cross", "radial")):
        views.append(area_table(data["areas"]))
    for row, along in zip(data["areas"], [] if measured else fit.mean_along_track()):
        row["along_track"] = Quantity(along, "m/s2")
    return Result(data, views, fit, lambda: figures.of_record("Residuals of the long arc", fit.residuals))
