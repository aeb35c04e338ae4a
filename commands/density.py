"""The command `density`: the thermosphere's density from an orbit, an accelerometer or a long-arc fit.

`orbsh.density` computes it from the drag, and the figure sets it beside the density of the atmosphere model.
"""

from typing import TYPE_CHECKING, Annotated

from orbsh.errors import OrbshError
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.records.elements import Elements
from orbsh.records.orbit import Orbit
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.result import Facts, Figure, Panel, Result, Table, View
from orbsh.shell.session.state import Session

from ._shared import AccelerometerOption, AnySatellite, AttitudeOption, instruments, record_result, unused

if TYPE_CHECKING:
    from orbsh.density.result import Density

_MARKED_SHOWN = 4


def _views(found: "Density") -> list[View]:
    facts = {
        "method": found.method,
        "assumed": f"Cd A / m = {found.cd_area_over_mass:.3g} m2/kg (Cd {found.cd:g}, {quantities.text(found.mass)})",
        "mean density": f"{found.mean:.3e} kg/m3, {found.ratio:.3f} times {found.atmosphere}",
    }
    marked = [
        {"from": span.start, "to": span.end, "why": span.reason, "density": "left out" if span.left_out else "kept"}
        for span in found.marked
    ]
    return [Facts("", facts), Table("Spans whose density is less certain", marked, most=_MARKED_SHOWN)]


def _figure(found: "Density") -> Figure:
    from orbsh.density.result import Method

    series = found.series
    measured = record_figures.curve(series, series.column("density"), "density")._replace(errors=series.column("sigma"))
    model = record_figures.curve(series, series.column("model"), found.atmosphere)
    if len(series) > 1:
        model = model._replace(style="line", breaks=series.gaps if found.method != Method.LONG_ARC else None)
    return Figure("Thermospheric density", [Panel("density", "kg/m3", [measured, model])])


@command("density", "orbits", "density orb --every 1d as rho")
def density(
    session: Session,
    orbit: Annotated[Ref, "a precise orbit, or the result of `fit arc`"],
    *,
    every: Annotated[Duration | None, "the span of each row (else 1d, or the accelerometer's step)"] = None,
    accelerometer: AccelerometerOption = None,
    attitude: AttitudeOption = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Find the thermosphere's density from drag.

    A precise orbit gives a mean over each span, from the work that drag does. A calibrated accelerometer gives a value
    for each reading. A long-arc fit gives a value for each area.

    The series has the columns density, model (the density model's value) and sigma, in kg/m3. Each row is dated at the
    middle of its span. Every density is inversely proportional to the satellite's Cd A / m, whose error is not in
    sigma. NAME.marked lists the spans with a burn, a gap or too little drag.

    NAME.ratio is one number, the mean density over the model's. `plot NAME.ratio_series` draws the ratio against time.
    """
    from orbsh.density import density as find_density
    from orbsh.mean.result import ArcFit

    if isinstance(orbit.held, Elements | ElementSets | SetsByObject):
        raise OrbshError(
            f"{orbit.text} holds {orbit.held.kind}, which show drag only over days",
            "give `density` the result of `fit arc`, after `mean` for element sets",
        )
    source = orbit.held if isinstance(orbit.held, ArcFit) else orbit.record(Orbit)
    if isinstance(source, ArcFit):
        unused(session, "--attitude", "a long arc keeps the model that it was fitted with")
    period = source.fitted.period if isinstance(source, ArcFit) else source.period
    model, measured = instruments(session, accelerometer, attitude)
    found = find_density(
        source, model, every.seconds(period) if every else None, accelerometer=measured, any_satellite=any_satellite
    )
    return record_result(found.series, found, _views(found), figure=lambda: _figure(found))
