"""The command `forecast`, which predicts an orbit and its errors from element sets, mean elements or their fit.

`orbsh.mean.forecast` does the work, and docs/long-arc.md describes it.
"""

from typing import TYPE_CHECKING, Annotated

from orbsh.errors import OrbshError, warn
from orbsh.records.element_sets import ElementSets, SetsByObject, one_object
from orbsh.records.elements import Elements
from orbsh.reference import time
from orbsh.results import Quantity
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.result import Facts, Note, Result, Table, View
from orbsh.shell.session.state import Session

from ._shared import AnySatellite

if TYPE_CHECKING:
    from orbsh.mean.forecast.result import Forecast

_SHOWN_SHARES = (0, 1 / 15, 1 / 3, 2 / 3, 1)  # of the span: of 30 days, these are days 0, 2, 10, 20 and 30


def _rounded(metres: float) -> Quantity:
    """A standard deviation is good to two digits."""
    return Quantity(float(f"{metres:.2g}"), "m")


def _views(found: "Forecast") -> list[View]:
    facts: dict[str, object] = {"from, to": [found.start, found.end], "space weather": found.weather}
    if found.drag is not None:
        facts["drag factor"] = found.drag
    if found.reentry:
        facts["re-entry"] = found.reentry.epoch
        facts["between"] = [found.reentry.earliest, found.reentry.latest]
    rows = [
        {"epoch": time.Epoch(found.elements.epochs[k] // time.SECOND * time.SECOND)}
        | {f"sigma {name}": _rounded(series.values[k, 0]) for name, series in found.sigma.items()}
        for k in sorted({round(share * (len(found.elements) - 1)) for share in _SHOWN_SHARES})
    ]
    headline = f"Forecast: {(found.end - found.start) / time.DAY:.3g} days, from {found.count} epochs"
    return [Note(headline, "bold"), Facts("", facts), Table("", rows), *map(Note, found.caveats)]


@command("forecast", "orbits", "forecast sets --for 30d as ahead")
def forecast(
    session: Session,
    what: Annotated[Ref, "element sets, mean elements, or the result of `fit arc`"],
    *,
    for_: Annotated[Duration | None, "the length, from the last epoch (else 30d)"] = None,
    every: Annotated[Duration | None, "the output step (else 1d for the elements, and 60s for the orbit)"] = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Predict an orbit and its errors, from the last 90 days of element sets or mean elements, or from a fit.

    A Kalman filter estimates the drag factor up to the last epoch. The averaged equations of motion are integrated from
    there, with no further burn. NAME.elements holds the mean elements, NAME.orbit the osculating orbit with its
    covariance, and NAME.sigma.along the expected error along track. If the orbit decays, the forecast ends there, and
    `reentry` gives the date with an interval. The forecast is no better than SGP4 in the first two days, or on a
    geostationary orbit.
    """
    from orbsh.mean.forecast.chain import forecast as forecast_orbit
    from orbsh.mean.result import ArcFit

    source = one_object(what.held) if isinstance(what.held, SetsByObject) else what.held
    if not isinstance(source, ElementSets | Elements | ArcFit):
        raise OrbshError(
            f"{what.text} holds no element sets, mean elements or long-arc fit",
            "reduce a precise orbit with `mean` first, or `propagate` it",
        )
    if any(burn.epoch > source.end for burn in session.state.burns):
        warn("a forecast applies no burn, so the later ones of `manoeuvres add` are left out; `propagate` applies them")
    period = source.fitted.period if isinstance(source, ArcFit) else source.period
    found = forecast_orbit(
        source,
        for_.seconds(period) if for_ else 30 * 86400.0,
        session.model,
        every.seconds(period) if every else None,
        choices=session.state.choices,
        burns=session.state.burns,
        any_satellite=any_satellite,
    )
    return Result(
        found, _views(found), found.orbit, lambda: record_figures.of_record("Sigma along track", found.sigma.along)
    )
