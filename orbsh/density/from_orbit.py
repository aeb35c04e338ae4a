"""Density from a precise orbit alone, through the work that drag does.

The force balance (zfv 2/2005, equation 1) gives the non-gravitational acceleration F from the orbit. After the modelled
radiation pressure is subtracted, the remainder is drag. With the velocity v relative to the atmosphere, the mean
density over a span is

    density = integral of (F - radiation) . v dt / integral of (drag at 1 kg/m3) . v dt.

v is also the velocity in the Earth-fixed frame, where the gravity field is conservative. An error of the field
therefore contributes only through its potential at the two ends of the span. Each end is averaged over one revolution,
which suppresses that error and the orbit's own. Spans with a burn or too many gaps give no value.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from orbsh.density import result
from orbsh.density.result import Density, Marked, Method, Rows
from orbsh.density.surface_forces import SIGNIFICANT, SurfaceForces, too_high
from orbsh.dynamics import force_balance, short_arcs
from orbsh.errors import OrbshError
from orbsh.forces.model import Model
from orbsh.mean.uncertainty import RADIATION_ERROR
from orbsh.numerics.arrays import Array, dot, norm
from orbsh.numerics.robust import robust_sigma
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.reference.constants import EARTH_RADIUS
from orbsh.screening import consistency, survey
from orbsh.screening.unmodelled import beyond_forces

_DAY = 86400.0
_ARC_LENGTH = 0.1  # rad between the samples that are used: 90 s in low orbit
_FEWEST_REVOLUTIONS = 2
_COVERAGE = 0.75  # of a span that must have data; two revolutions at an end of the orbit just reach this
_WHOLE = 0.95  # of a span: a shorter remainder at the end of the orbit is dropped
_LEAST_VELOCITY_ERROR = 2e-6  # m/s: the error that the best field and tides leave in the mean velocity of a revolution


@dataclass(frozen=True, eq=False)
class _Work:
    """Running time integrals over the samples: the work per unit mass of each force, and the averaging weights."""

    times: Array  # seconds from the orbit's start
    totals: dict[str, Array]

    def level(self, name: str, at: Array, width: float) -> Array:
        """Average a running integral over `width` seconds about each time.

        At the ends of the orbit, the window is moved inwards.
        """
        total = self.totals[name]
        integral = np.r_[0, np.cumsum(total[:-1] * np.diff(self.times))]
        first = np.clip(at - width / 2, self.times[0], self.times[-1] - width)
        return (np.interp(first + width, self.times, integral) - np.interp(first, self.times, integral)) / width


def perigee_height(orbit: Orbit) -> float:
    return float(np.quantile(norm(orbit.position), 0.01)) - EARTH_RADIUS


def _has_burn(burns: Sequence[Manoeuvre], start: int, end: int, margin: float) -> bool:
    """Tell whether a burn comes within `margin` seconds of a span."""
    for burn in burns:
        half_width = (margin + burn.half_width) * 1e9
        if start - half_width < burn.epoch < end + half_width:
            return True
    return False


def places(orbit: Orbit, epochs: Array) -> Array:
    """Return the geographic places of the samples nearest the epochs."""
    return orbit.take(np.searchsorted(orbit.epochs[:-1] + np.diff(orbit.epochs) // 2, epochs)).places()


def _work(orbit: Orbit, model: Model, surface: SurfaceForces) -> _Work:
    """Integrate the power of the observed drag, of the unit and modelled drag, and of radiation pressure."""
    sparse = orbit.take(short_arcs.spaced(orbit.epochs, orbit.position, _ARC_LENGTH)).to_frame("gcrf")
    forces = [model.geopotential(), model.third_bodies(), *model.small_gravitation()]
    found = beyond_forces(sparse, forces, model.field_degree)
    rows = found.centres
    seconds = sparse.seconds
    if len(rows) < 2 or seconds[rows[-1]] - seconds[rows[0]] < 1.5 * orbit.period:
        raise OrbshError(
            "the orbit's samples are too sparse or too broken for a force balance",
            "it takes eight or more in each revolution; see `look`",
        )
    along = surface.along(force_balance.track_of(found.orbit, rows))
    intervals = (seconds[rows + 1] - seconds[rows - 1]) / 2
    unit = -dot(along.unit_drag, along.velocity)
    rates = {
        "seconds": np.ones(len(rows)),
        "drag": -dot(found.acceleration - along.radiation, along.velocity),
        "unit": unit,
        "model": unit * along.density,
        "radiation": norm(along.radiation) * norm(along.velocity),
        "speed": norm(along.velocity),
        "cd_area_over_mass": along.cd_area_over_mass,
    }
    return _Work(seconds[rows], {name: np.cumsum(rate * intervals) for name, rate in rates.items()})


def _work_sigma(work: _Work, period: float, burns: Sequence[float]) -> float:
    """Estimate the error of the work averaged over one revolution, from the third differences of consecutive averages.

    A third difference of white noise has 20 times its variance. Real, rapid changes of density also enter the
    differences, so the estimate is conservative.
    """
    speed = work.totals["speed"][-1] / work.totals["seconds"][-1]
    middles = np.arange(work.times[0] + period / 2, work.times[-1] - period / 2, period)
    third = np.diff(work.level("drag", middles, period), 3)
    for burn in burns:
        third[np.abs(middles[3:] - 1.5 * period - burn) < 3 * period] = np.nan
    third = third[np.isfinite(third)]
    scatter = robust_sigma(third) / 20**0.5 if len(third) > 3 else 10 * _LEAST_VELOCITY_ERROR * speed
    return float(max(scatter, _LEAST_VELOCITY_ERROR * speed))


def _length(orbit: Orbit, every: float | None) -> float:
    """Return the length of the spans in seconds, after checking it against the period and the orbit's own length."""
    whole, period = orbit.seconds[-1] + orbit.step, orbit.period
    if every is None:
        every = min(_DAY, whole)
    if every < period * _WHOLE or whole < _FEWEST_REVOLUTIONS * period * _WHOLE:
        raise OrbshError(
            f"an orbit gives densities over a revolution ({period:.0f} s) or more, and must be "
            f"{_FEWEST_REVOLUTIONS} revolutions long",
            "lengthen the orbit or --every; an accelerometer gives finer values",
        )
    if every * _WHOLE > whole:
        raise OrbshError(f"the orbit spans {whole / _DAY:.3g} days, less than --every", "shorten --every")
    return every


def by_span(orbit: Orbit, model: Model, every: float | None) -> Density:
    """Return the mean density over each span of `every` seconds, or over each day by default."""
    height, period = perigee_height(orbit), orbit.period
    surface = SurfaceForces.of(model, height)
    length = _length(orbit, every)
    consistency.check_frame(orbit)
    burns = survey.survey(orbit).manoeuvres
    work = _work(orbit, model, surface)
    limits = length * np.arange(int((orbit.seconds[-1] + orbit.step) / length + 1 - _WHOLE) + 1)
    done = {name: np.diff(work.level(name, limits, period)) for name in work.totals}
    inside = np.diff(np.clip(limits, work.times[0] + period / 2, work.times[-1] - period / 2))
    covered = (done["seconds"] >= _COVERAGE * inside) & (inside > period / 4)
    unit = np.where(covered, done["unit"], np.inf)
    work_sigma = _work_sigma(work, period, [(burn.epoch - orbit.start) * 1e-9 for burn in burns])
    edges = orbit.start + time.nanoseconds(limits)
    rows = Rows(
        epochs=edges[:-1] + np.diff(edges) // 2,
        density=done["drag"] / unit,
        model=done["model"] / unit,
        sigma=np.hypot(2**0.5 * work_sigma, RADIATION_ERROR * done["radiation"]) / unit,
    )
    reasons = np.full(len(unit), "", object)
    reasons[rows.density < SIGNIFICANT * rows.sigma] = result.TOO_LITTLE
    reasons[~covered] = result.GAP
    reasons[[_has_burn(burns, start, end, period / 2) for start, end in pairwise(edges)]] = result.BURN
    judged = np.isin(reasons, ("", result.TOO_LITTLE))
    if judged.any() and (rows.model < SIGNIFICANT * rows.sigma)[judged].all():
        share = float(np.median(rows.model[judged] / rows.sigma[judged]))
        raise too_high(height, f"its drag is {share:.1g} times the error of radiation, the field and the orbit itself")
    marked = [
        Marked(start=time.Epoch(edges[k]), end=time.Epoch(edges[k + 1]), reason=reasons[k], left_out=not judged[k])
        for k in np.flatnonzero(reasons)
    ]
    if not (reasons == "").any():
        raise result.nothing_left(marked)
    rows = rows.take(judged)
    return result.assembled(
        rows,
        method=Method.FORCE_BALANCE,
        drag=surface.drag,
        cd_area_over_mass=work.totals["cd_area_over_mass"][-1] / work.totals["seconds"][-1],
        marked=marked,
        places=places(orbit, rows.epochs),
        period=period,
        about={"satellite": orbit.satellite, **orbit.lineage(f"density by force balance, every {length:g} s")},
    )
