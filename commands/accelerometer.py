"""Calibration by force balance."""

from typing import Annotated, Literal

from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.results import Quantity
from orbsh.shell import figures
from orbsh.shell.command import command
from orbsh.shell.result import Result, Table
from orbsh.shell.session import Session

from . import _calibration
from ._shared import AttitudeOption, triple


@command("calibrate", "accelerometer", "calibrate acc --orbit orb --attitude att as cal")
def calibrate(
    session: Session,
    accelerations: Annotated[Accelerations, "raw readings, free of outliers"],
    *,
    orbit: Annotated[Orbit, "a precise orbit of the same days"],
    attitude: AttitudeOption = None,
    scale: Annotated[str | None, "known scales, as X,Y,Z"] = None,
    method: Annotated[Literal["positions", "hill"], "what is differentiated"] = "positions",
    width: Annotated[int, "epochs in the smoothing kernel (1 - x^2)^n"] = 30,
    power: Annotated[int, "its n"] = 4,
) -> Result:
    """Calibrate all three axes against the orbit's own acceleration, less gravity.

    It gives a bias for each area, a scale where the data determine one, and the parts NAME.calibrated, NAME.biases
    (averaged over two revolutions) and NAME.energy (lost on each axis). hill is the paper's way, seven-point
    differences of Hill variables; it needs velocities that match the positions to a micrometre a second.
    """
    from orbsh.accelerometer.force_balance import calibrate as balance

    fit = balance(
        accelerations,
        orbit,
        session.model,
        session.state.areas,
        attitude=attitude,
        scale=triple(scale) if scale else None,
        hill=method == "hill",
        width=width,
        power=power,
    )
    lost = {axis: Quantity(fit.energy.column(axis)[-1], "m2/s2") for axis in accelerations.measured}
    scatter = {axis: Quantity(fit.scatter["xyz".index(axis)], "m/s2") for axis in accelerations.measured}
    data = {
        "count": len(fit),
        "start": fit.energy.start,
        "end": fit.energy.end,
        "areas": fit.calibration.by_area,
        "drift": fit.calibration.drifts,
        "undetermined": fit.calibration.undetermined,
        "energy_lost": lost,
        "rms": scatter,
        "biases": fit.biases,
        "energy": fit.energy,
        "calibrated": fit.calibrated,
        "simulated": fit.simulated,
    }
    rows = [{"axis": axis, "energy lost": lost[axis], "RMS of the balance": scatter[axis]} for axis in lost]
    return Result(
        data,
        [*_calibration.views(fit.calibration), Table("", rows)],
        fit,
        lambda: figures.of_record("Biases over two revolutions", fit.biases),
    )
