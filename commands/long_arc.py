"""The commands `mean` and `fit arc`, for the mean-element theory of `orbsh.mean`.

`mean` removes the short-period terms from an orbit. `fit arc` fits the averaged equations of motion to months of such
mean elements (Deleflie et al. 2003). docs/long-arc.md describes both.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal

from orbsh.errors import OrbshError, unknown, warn_unused
from orbsh.records.element_sets import ElementSets, SetsByObject, one_object
from orbsh.records.elements import Elements
from orbsh.records.orbit import Orbit
from orbsh.reference import elements as orbital
from orbsh.reference.time import Epoch
from orbsh.results import keys_of
from orbsh.shell.language import units
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.result import Facts, Figure, Note, Panel, Result, Table, View
from orbsh.shell.session.state import Session

from . import _calibration
from ._burns import ManoeuvresOption, burn_table, logged_burns
from ._shared import AccelerometerOption, AnySatellite, AttitudeOption, instruments, record_result, shown

if TYPE_CHECKING:
    from orbsh.mean.reduction import Reduction
    from orbsh.mean.result import ArcFit

_ELEMENTS = dict(zip(orbital.NAMES, orbital.UNITS))
_ROOM = 13  # lines of a 24-line screen that the headline, the elements and the prompt leave
_TABLE_FRAME = 3  # lines: a table's headings, their rule, and the count of the rows that are cut
_FEWEST_SHOWN = 3
_BY_AREA = ("drag", "radial", "along", "cross")


def _counted(epochs: Sequence[Epoch]) -> str:
    """Their number and the last of them, which matters most to a forecast. The result lists them all."""
    return f"1, dated {epochs[-1]}" if len(epochs) == 1 else f"{len(epochs)}, the last dated {epochs[-1]}"


def _reduction_views(reduction: "Reduction") -> list[View]:
    facts: dict[str, object] = {"decay of a": reduction.decay}
    if reduction.manoeuvres:
        facts["burns found"] = f"{len(reduction.manoeuvres)}, which `fit arc` will estimate"
    if reduction.skipped and reduction.window is None:
        facts["bad sets left out"] = _counted([own.epoch for own in reduction.skipped])
    strongest = [keys_of(resonance) for resonance in reduction.strongest_resonances(4)]
    views: list[View] = [Facts("", facts), Table("The strongest resonances in the semi-major axis", strongest)]
    if strongest:
        views.append(Note("The window passes the fraction `gain`; a kept term stays in the mean elements.", "dim"))
    return views


@command("mean", "orbits", "mean orb --window 5d --every 1d as m")
def mean(
    session: Session,
    orbit: Annotated[Orbit | ElementSets | SetsByObject, "an orbit longer than the window, or element sets"],
    *,
    window: Annotated[Duration | None, "the whole length of the Hann window (else 5d)"] = None,
    every: Annotated[Duration | None, "the spacing of the result (else the window, or that of the sets)"] = None,
) -> Result:
    """Reduce an orbit, or element sets, to mean elements, true of date.

    Zonal, tesseral and lunisolar short-period terms are removed analytically, and the rest is filtered. Resonances
    whose period exceeds half the window stay in the elements, and `fit arc` models them. Windows that hold a manoeuvre,
    or lack a tenth of their data, are skipped. Each element set gives the average of one revolution of SGP4, and bad
    sets are left out. The burns that were found are stored with the elements, for `fit arc` to estimate.
    """
    from orbsh.mean.observed import reduce_orbit

    source = orbit if isinstance(orbit, Orbit) else one_object(orbit)
    length = window.seconds(source.period) if window else None
    spacing = every.seconds(source.period) if every else None
    reduction = reduce_orbit(source, session.model, length, spacing)
    return record_result(reduction.elements, reduction, _reduction_views(reduction))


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
    limits = f" ({len(fit.areas) - 1} limits)" if fit.limits_estimated else ""
    state = "converged" if fit.converged else "NOT converged"
    solved = "wandering drag" if fit.drag_series else f"{fit.parameter_count} parameters{limits}"
    size = f"{fit.count} epochs, {days:.0f} days, {solved}"
    return Note(f"Long arc: {size}, {state}, {'good' if fit.good else 'BAD'}", "bold")


def _element_table(fit: "ArcFit") -> Table:
    rows = [
        {
            "element": name,
            "residual RMS": fit.rms[name],
            "as a length": quantities.text(fit.rms_metres[name]),
            "initial value": shown(fit.initial[name]),
        }
        for name in _ELEMENTS
        if not (fit.drag_series and name in ("a", "lambda"))  # a wandering factor fits these whatever they are
    ]
    return Table("", rows)


def _left_out(fit: "ArcFit") -> list[View]:
    if not fit.predicted:
        return []
    a, along = quantities.text(fit.predicted.a), quantities.text(fit.predicted.along)
    return [Note(f"Each of {fit.predicted.count} epochs left out: RMS {a} in a, {along} along track", "bold")]


def _whole_arc(fit: "ArcFit") -> Facts:
    facts: dict[str, object] = {"initial epoch": fit.epoch}
    if any(parameter.name == "radiation" and parameter.free for parameter in fit.parameters):
        facts["radiation factor"] = shown(fit.radiation)
    if fit.drag_series:
        factors = fit.drag_series.column("drag")
        facts["drag factor"] = f"{factors.min():.2f} to {factors.max():.2f}; `plot NAME` shows it"
    if fit.rejected:
        facts["epochs rejected"] = _counted(fit.outliers)
    for parameter in fit.parameters:
        if parameter.name == "offset.a":
            facts["offset in a"] = shown(fit.offset)
        elif parameter.name.startswith("field."):
            facts[parameter.name] = shown(parameter.value)
    if fit.areas[0].hill:
        facts["Hill terms"] = "solved in each area; `params NAME` lists them"
    return Facts("", facts)


def _area_table(fit: "ArcFit") -> Table:
    solved = [key for key in _BY_AREA if key in keys_of(fit.areas[0])]
    if fit.drag_series or (fit.calibration and not solved):
        return Table("", [])
    rows = [
        {"area": k, "start": area.start, "end": area.end} | {key: shown(getattr(area, key)) for key in solved}
        for k, area in enumerate(fit.areas)
    ]
    return Table("", rows)


def _views(fit: "ArcFit") -> list[View]:
    facts = _whole_arc(fit)
    tables = [table for table in (_area_table(fit), burn_table(fit.manoeuvres)) if table.rows]
    left_out = _left_out(fit)
    rows = _ROOM - len(left_out) - len(facts.items) - _TABLE_FRAME * len(tables)
    most = max(rows // max(len(tables), 1), _FEWEST_SHOWN)
    calibration = _calibration.views(fit.calibration) if fit.calibration else []
    cut = [table._replace(most=most) for table in tables]
    return [_headline(fit), *left_out, _element_table(fit), facts, *calibration, *cut]


def _figure(fit: "ArcFit") -> Figure:
    series = fit.drag_series
    if not series:
        return record_figures.of_record("Residuals of the long arc", fit.residuals)
    factors = record_figures.curve(series, series.column("drag"))._replace(errors=series.column("sigma"))
    return Figure("The wandering drag factor", [Panel("drag factor", "", [factors])])


@command("fit arc", "orbits", "fit arc obs as arc")
def fit_arc(
    session: Session,
    elements: Annotated[Elements | ElementSets | SetsByObject, "observed mean elements"],
    *,
    accelerometer: AccelerometerOption = None,
    attitude: AttitudeOption = None,
    sigmas: Annotated[str | None, "standard deviations of a,ex,ey,i,raan,lambda (else they are estimated)"] = None,
    averaging: Annotated[Literal["quadrature", "equation1"], "how surface forces are averaged"] = "quadrature",
    manoeuvres: ManoeuvresOption = None,
    drag: Annotated[Literal["areas", "wandering"], "a drag factor for each area, or a continuous one"] = "areas",
    validate: Annotated[bool, "also predict each epoch but the first and last from all the others"] = False,
    any_satellite: AnySatellite = False,
) -> Result:
    """Fit the averaged equations of motion to mean elements, in one arc of weeks to years.

    It solves the six initial elements, and for each area a drag factor, or with an accelerometer a scale and a bias in
    x and y (true = scale * raw + bias). It also solves each burn. If the data determine them, it solves a factor on
    solar radiation pressure, and the Hill terms, which are empirical accelerations that vary once per revolution.
    Mean elements made from element sets have constant biases in a and ey, and it solves these too.

    `params` lists the parameters, and `freeze` and `thaw` change which are solved; `thaw field.C20` solves that zonal
    coefficient. Outliers are rejected, and `good` and `verdict` say whether the fit passed its checks. --averaging
    equation1 follows equation 1 of Deleflie et al. (2003), which takes each force as constant over a revolution.

    With --drag wandering, the drag factor varies continuously and the areas are not used. NAME.drag_series then holds
    the factor with its sigma. With that option or --validate, epochs are predicted one at a time from all the others.
    NAME.predicted.a and NAME.predicted.along give the RMS errors, in the semi-major axis and along track.
    """
    from orbsh.mean.fit import fit_arc as fit_long_arc

    if not isinstance(elements, Elements):
        raise OrbshError("element sets are SGP4's own, and not yet mean elements", "turn them with `mean` first")
    if drag == "wandering":
        warn_unused("a wandering drag factor has no areas", {"the list of `areas`": session.state.areas})
    model, measured = instruments(session, accelerometer, attitude)
    fit = fit_long_arc(
        elements,
        model,
        session.state.areas,
        choices=session.state.choices,
        accelerometer=measured,
        sigmas=_sigmas(sigmas) if sigmas else None,
        constant_forces=averaging == "equation1",
        manoeuvres=logged_burns(manoeuvres),
        burns=session.state.burns,
        drag=drag,
        validate=validate,
        any_satellite=any_satellite,
    )
    return Result(fit, _views(fit), fit, lambda: _figure(fit))
