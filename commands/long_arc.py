"""Mean elements and the long arc."""

from typing import TYPE_CHECKING, Annotated, Literal

from orbsh.errors import OrbshError, unknown
from orbsh.records.elements import Elements
from orbsh.records.orbit import Orbit
from orbsh.reference import elements as orbital
from orbsh.results import keys_of
from orbsh.shell import figures, units
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.shell.units import Duration

from . import _calibration
from ._shared import AccelerometerOption, AttitudeOption, accelerometer_of, record_result, shown

if TYPE_CHECKING:
    from orbsh.mean.result import ArcFit

_ELEMENTS = dict(zip(orbital.NAMES, orbital.UNITS))
_FIVE_DAYS = Duration(5 * 86400)
_BY_AREA = ("drag", "radial", "along", "cross")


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

    spacing = every.seconds(orbit.period) if every else None
    reduction = reduce_orbit(orbit, session.model, window.seconds(orbit.period), spacing)
    strongest = [keys_of(resonance) for resonance in reduction.strongest_resonances(4)]
    views: list[View] = [Facts("", {"decay of a": reduction.decay}), Table("The strongest resonances, in a", strongest)]
    return record_result(reduction.elements, reduction, views)


def _sigmas(text: str) -> list[float]:
    parts = text.split(",")
    given = dict(zip(_ELEMENTS, parts))
    if all("=" in part for part in parts):
        given = dict(part.split("=", 1) for part in parts)
    for name in given.keys() - _ELEMENTS.keys():
        raise unknown("element", name, _ELEMENTS)
    if len(given) != 6 or len(parts) != 6:
        raise OrbshError("--sigmas needs all six elements", "write it as 30m,2e-5,2e-5,1e-5,6e-5,1e-2")
    return [units.parse(given[name], unit, bare=True) for name, unit in _ELEMENTS.items()]


def _headline(fit: "ArcFit") -> Note:
    days = (fit.end - fit.start) / 86400e9
    limits = f" ({len(fit.areas) - 1} of them area limits)" if fit.limits_estimated else ""
    state = "converged" if fit.converged else "NOT converged"
    return Note(
        f"Long arc: {fit.count} epochs over {days:.0f} days, {fit.parameter_count} parameters{limits}, {state}", "bold"
    )


def _element_table(fit: "ArcFit") -> Table:
    rows = [
        {
            "element": name,
            "residual RMS": fit.rms[name],
            "as a length": units.text(fit.rms_metres[name]),
            "initial value": shown(fit.initial[name]),
        }
        for name in _ELEMENTS
    ]
    return Table("", rows)


def _whole_arc(fit: "ArcFit") -> Facts:
    facts: dict[str, object] = {"initial epoch": fit.epoch}
    if any(parameter.name == "radiation" and parameter.free for parameter in fit.parameters):
        facts["radiation factor"] = shown(fit.radiation)
    return Facts("", facts)


def _area_views(fit: "ArcFit") -> list[View]:
    views = _calibration.views(fit.calibration) if fit.calibration else []
    solved = [key for key in _BY_AREA if key in keys_of(fit.areas[0])]
    if solved or not fit.calibration:
        rows = [
            {"area": k, "start": area.start, "end": area.end} | {key: shown(getattr(area, key)) for key in solved}
            for k, area in enumerate(fit.areas)
        ]
        views.append(Table("", rows))
    return views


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

    fit = fit_long_arc(
        elements,
        session.model,
        session.state.areas,
        choices=session.state.choices,
        accelerometer=accelerometer_of(accelerometer, attitude),
        sigmas=_sigmas(sigmas) if sigmas else None,
        constant_forces=averaging == "equation1",
    )
    views = [_headline(fit), _element_table(fit), _whole_arc(fit), *_area_views(fit)]
    return Result(fit, views, fit, lambda: figures.of_record("Residuals of the long arc", fit.residuals))
