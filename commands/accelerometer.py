"""The command `calibrate`: an accelerometer's scale and bias from a precise orbit.

The orbit's acceleration less gravity is the non-gravitational acceleration, with which the readings are compared.
`orbsh.accelerometer.force_balance` does the work, and docs/calibration.md describes the method.
"""

from typing import Annotated, Literal

from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.shell.language.command import command
from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.result import Facts, Note, Result
from orbsh.shell.session.state import Session

from . import _calibration
from ._shared import AnySatellite, AttitudeOption, triple


@command("calibrate", "accelerometer", "calibrate acc --orbit orb --attitude att as cal")
def calibrate(
    session: Session,
    accelerations: Annotated[Accelerations, "raw readings"],
    *,
    orbit: Annotated[Orbit, "a precise orbit of the same days"],
    attitude: AttitudeOption = None,
    scale: Annotated[str | None, "known scales, as X,Y,Z"] = None,
    method: Annotated[Literal["positions", "hill"], "what is differentiated"] = "positions",
    width: Annotated[int, "epochs in the smoothing kernel (1 - x^2)^n"] = 30,
    power: Annotated[int, "the exponent n of that kernel"] = 4,
    any_satellite: AnySatellite = False,
) -> Result:
    """Calibrate an accelerometer against a precise orbit, by force balance.

    The readings are fitted to the orbit's acceleration less gravitation. Each axis gets a bias in each area, and a
    scale if the data determine one. Outliers are left out. The verdict reports a wrong frame or attitude, an
    implausible scale, and a jump of a bias inside an area.

    NAME.calibrated holds the calibrated readings, and NAME.computed the non-gravitational acceleration that the orbit
    implies. NAME.biases holds the biases as means over two revolutions, and NAME.energy the energy lost along each
    axis.

    The method is that of "CHAMP Accelerometer Calibration by Means of the Equation of Motion and an a-priori Gravity
    Model" (zfv, volume 130, issue 2, 2005). --method hill follows that paper in differentiating the orbit's Hill
    variables over seven points, in place of its positions. It needs velocities that match the positions to a micrometre
    a second.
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
        any_satellite=any_satellite,
    )
    facts = {
        f"energy lost along {', '.join(fit.energy_lost)}": list(fit.energy_lost.values()),
        f"residual RMS in {', '.join(fit.rms)}": list(fit.rms.values()),
    }
    views = [*_calibration.views(fit.calibration), Facts("", facts)]
    mended = [f"{count} {what}" for what, count in fit.rejected.items() if count and what != "balance"]
    if fit.good:  # a bad verdict is a warning
        views.append(Note("Verdict: good" + (f"; outliers: {' and '.join(mended)}" if mended else ""), "green"))
    return Result(fit, views, fit, lambda: record_figures.of_record("Biases over two revolutions", fit.biases))
