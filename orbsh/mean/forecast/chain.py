"""The chain of a forecast: mean elements, a reference fit, the smoother, the flight and its errors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbsh import limits
from orbsh.errors import OrbshError, warn
from orbsh.estimation.parameters import Choice
from orbsh.forces.drag import Drag
from orbsh.forces.model import Model
from orbsh.mean.adjustment import Adjusted
from orbsh.mean.along_track.departures import DAY
from orbsh.mean.forecast import errors, lunar_error, positions
from orbsh.mean.forecast.flight import Flight, propagate_ahead
from orbsh.mean.forecast.hazards import allowance_for
from orbsh.mean.forecast.result import Forecast, Reentry
from orbsh.mean.from_sets import reduce_sets
from orbsh.mean.problem import Problem
from orbsh.mean.reference_fit import reference_fit, require_enough
from orbsh.mean.result import ArcFit
from orbsh.mean.screening import FEWEST_ROWS
from orbsh.mean.setup import Request
from orbsh.mean.smoothed_arc import SmoothedArc, element_changes, smooth_arc
from orbsh.mean.uncertainty import with_weak_drag
from orbsh.numerics.arrays import Array, linear
from orbsh.records.base import Column, Series
from orbsh.records.element_sets import ElementSets, SetsByObject, one_object
from orbsh.records.elements import Elements
from orbsh.records.manoeuvres import Burn
from orbsh.records.orbit import Orbit
from orbsh.records.statistics import ByDirection
from orbsh.reference import eop, time
from orbsh.reference.weather import WeatherTable
from orbsh.results import Quantity

_FITTED = 90 * time.DAY  # three solar rotations
_LONGEST = 5 * 366 * DAY  # s
_ORBIT_STEP = 60.0  # s
_MOST_POSITIONS = 200_000  # at the default step, which grows by whole minutes to keep within this
_INTERVAL_SIGMAS = 2.0
_GEOSYNCHRONOUS = (0.9 * DAY, 1.1 * DAY)  # periods


def _last_days(source: ElementSets | SetsByObject | Elements) -> Elements:
    """Return the mean elements of the last 90 days. Bad sets at their end stay, since they may show a burn."""
    record = source if isinstance(source, Elements) else one_object(source)
    recent = record.select(record.end - _FITTED)
    if len(recent) < FEWEST_ROWS:
        raise OrbshError(
            f"the last 90 days, up to {record.end}, hold {len(recent)} epochs, and a forecast needs {FEWEST_ROWS}",
            "load more of them, or `fit arc` a longer span and forecast that; `propagate` runs SGP4 on a single set",
        )
    return recent if isinstance(recent, Elements) else reduce_sets(recent, keep_last=True).elements


def _weather_table(problem: Problem) -> WeatherTable | None:
    return next((term.force.weather for term in problem.dynamics.terms if isinstance(term.force, Drag)), None)


def _predicted_from(table: WeatherTable | None) -> int | None:
    return int(time.from_days(table.last_observed_mjd + 1, 0, "UTC")) if table else None


def _weather(table: WeatherTable | None, end: int) -> str:
    if table is None:
        return "none, since the model has no drag"
    if end <= (_predicted_from(table) or end):
        return f"observed ({table.name})"
    return f"predicted after {table.observed_until} ({table.name})"


def _caveats(problem: Problem) -> tuple[str, ...]:
    burns = len(problem.propagator.jumps)
    caveats = ["It assumes no burn" + (f", though the fitted span holds {burns}." if burns else ".")]
    if problem.observed.from_sets:
        geosynchronous = _GEOSYNCHRONOUS[0] < problem.observed.period < _GEOSYNCHRONOUS[1]
        where = "on a geostationary orbit such as this" if geosynchronous else "in the first two days"
        caveats.append(f"It is no better than SGP4 {where}.")
    if lunar_error.expected_rms(problem):
        caveats.append("`elements` continue the sets' monthly error along track, and `orbit` is without it.")
    return tuple(caveats)


def _drag_factor(problem: Problem, adjusted: Adjusted, arc: SmoothedArc, flight: Flight) -> Quantity | None:
    """Return the factor that would give the decay of the first day, if the fit could measure the drag."""
    keys = adjusted.estimate.keys("drag")
    if not keys or with_weak_drag(adjusted.estimate, problem, adjusted.tables).determined(keys[-1]) is None:
        return None
    rate, sigma = arc.last_rate(flight.first_decay)
    return Quantity(rate / flight.first_decay, "", sigma / abs(flight.first_decay))


def _reentry(flight: Flight, sigma_days: float) -> Reentry:
    """The lifetime is inversely proportional to the drag, so the interval is symmetric in its logarithm."""
    start, lifetime = int(flight.epochs[0]), flight.days[-1]
    spread = np.exp(min(_INTERVAL_SIGMAS * sigma_days / lifetime, 2.0))
    epoch, earliest, latest = (
        time.Epoch(round((start + days * time.DAY) / time.SECOND) * time.SECOND)
        for days in (lifetime, lifetime / spread, lifetime * spread)
    )
    warn(f"the orbit decays near {epoch}, between {earliest} and {latest}; the forecast ends there")
    return Reentry(epoch=epoch, earliest=earliest, latest=latest)


def _from_fit(
    problem: Problem, adjusted: Adjusted, arc: SmoothedArc | None, length: float, every: float | None
) -> Forecast:
    """`arc` is the smoother's result for this fit, if it has been run already."""
    monthly = lunar_error.estimate(problem, adjusted)
    if monthly:
        adjusted, arc = monthly.removed_from(problem, adjusted), None
    arc = arc or smooth_arc(problem, adjusted)
    observed, start = problem.observed, int(arc.departures.epochs[-1])
    flight = propagate_ahead(problem, adjusted, arc, start + round(length * 1e9))
    end, weather = int(flight.epochs[-1]), _weather_table(problem)
    assumptions = (arc, flight, _predicted_from(weather), allowance_for(problem, adjusted, arc, flight))
    along_track = errors.errors_along(*assumptions)
    of_eccentricity, of_plane = errors.shape_sigmas(problem, adjusted)

    def mean_elements(epochs: Array) -> Array:
        x = flight.at(epochs)
        carried = linear(epochs, flight.epochs, along_track.carried)
        return x + element_changes(x, np.c_[np.zeros(len(x)), carried], problem.axis)

    def sigmas(epochs: Array) -> Array:
        axis, along = linear(epochs, flight.epochs, np.c_[along_track.axis_sigma, along_track.along_sigma]).T
        return np.c_[np.hypot(axis, of_eccentricity), along, np.full(len(epochs), of_plane)]

    about = {"satellite": observed.satellite, **observed.lineage("forecast")}
    epochs = np.union1d(time.grid(start, end, every or DAY), [end])
    elements = mean_elements(epochs)
    if monthly:  # later sets will have this error too, but the satellite's positions will not
        elements += monthly.at(epochs)
    elements[:, 4:] %= 2 * np.pi
    series = {
        name: Series(epochs=epochs, values=column[:, None], names=(Column(name, "m"),), **about)
        for name, column in zip(("radial", "along", "cross"), sigmas(epochs).T)
    }
    usual_step = _ORBIT_STEP * np.ceil((end - start) * 1e-9 / _ORBIT_STEP / _MOST_POSITIONS)
    dense = time.grid(start, end, every or usual_step)
    states = positions.osculating_states(flight, dense, mean_elements(dense))
    of_position = sigmas(dense)
    of_position[:, 1] = np.hypot(of_position[:, 1], 2 * of_eccentricity)  # by the equation of the centre
    covariance = positions.position_covariance(states, of_position)
    orbit = Orbit(
        epochs=dense, values=states, frame="tod", covariance=covariance, predicted=np.ones(len(dense), bool), **about
    )
    return Forecast(
        start=time.Epoch(start),
        end=time.Epoch(end),
        count=len(arc.departures),
        elements=Elements(epochs=epochs, values=elements, frame="tod", **about),
        orbit=orbit,
        sigma=ByDirection(**series),
        drag=_drag_factor(problem, adjusted, arc, flight),
        weather=_weather(weather, end),
        reentry=_reentry(flight, errors.lifetime_sigma(*assumptions)) if flight.reenters else None,
        caveats=_caveats(problem),
    )


def forecast(
    source: ElementSets | SetsByObject | Elements | ArcFit,
    length: float,
    model: Model | None = None,
    every: float | None = None,
    *,
    choices: Sequence[Choice] = (),
    burns: Sequence[Burn] = (),
    any_satellite: bool = False,
) -> Forecast:
    """Forecast an orbit for `length` seconds from its last epoch, with no burn.

    Element sets and mean elements are fitted over their last 90 days, with the `model`, the `choices`, and those
    `burns` that lie in that span. A fit goes on with its own forces. `every` is the step of the result in seconds; by
    default the elements are daily, and the orbit has a position every minute. The elements always include the end.
    """
    if not isinstance(source, ElementSets | SetsByObject | Elements | ArcFit):
        raise OrbshError(
            f"a forecast needs element sets, mean elements or their fit, not {getattr(source, 'kind', source)!r:.40}",
            "reduce a precise orbit with `mean` first",
        )
    if not (0 < length <= _LONGEST and (every is None or every > 0)):
        raise OrbshError(
            "a forecast runs forwards, for up to five years", "give a positive length and step within that"
        )
    limits.check_epochs(length / (every or DAY), "the forecast")
    if isinstance(source, ArcFit):
        if source.calibration:
            raise OrbshError("this fit used an accelerometer, whose readings end", "forecast its mean elements instead")
        require_enough(source.count, "a forecast")
        if not source.good:
            warn(f"the forecast comes from a fit that is {source.verdict}")
        with eop.using(source.problem.eop):
            return _from_fit(source.problem, source.adjusted, source.smoothed, length, every)
    model = model or Model()
    with model.in_use():
        observed = _last_days(source)
        require_enough(len(observed), "a forecast")
        model.for_data(observed, any_satellite=any_satellite).warn_of_idle_attitude()
        within = [burn for burn in burns if observed.start < burn.epoch < observed.end]
        request = Request(
            areas=None, choices=choices, accelerometer=None, constant_forces=False, manoeuvres=None, burns=within
        )
        posed, adjusted = reference_fit(observed, model, request, None)
        ahead = _from_fit(posed.problem, adjusted, None, length, every)
    if isinstance(source, Elements):
        return ahead
    return replace(ahead, orbit=replace(ahead.orbit, designator=one_object(source).designator))
