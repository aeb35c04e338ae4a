"""Density from an orbit's own force balance: the work that gravitation and radiation leave unexplained is drag's.

The work is reckoned in the Earth's frame, where an error of the gravity field does none but at the ends of a span. Each
end is spread over one revolution, which averages that away, and the orbit's own errors with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from orbsh.density import result
from orbsh.density.result import Density, Marked, Rows
from orbsh.density.surface_forces import RADIATION_ERROR, SIGNIFICANT, Air, too_high
from orbsh.dynamics import force_balance, short_arcs
from orbsh.errors import OrbshError
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, dot, norm, robust_sigma
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.reference.constants import EARTH_RADIUS
from orbsh.screening import consistency, survey
from orbsh.screening.burn_fit import Manoeuvre
from orbsh.screening.unmodelled import beyond_forces

_DAY = 86400.0
_ARC_LENGTH = 0.1  # rad between the samples that are used: 90 s in low orbit
_FEWEST_TURNS = 2
_COVERAGE = 0.75  # of a span's weight that must be present; two revolutions at an end of the orbit have just that
_WHOLE = 0.95  # of a span: a shorter rest at the end is no span
_LEAST_BLUR = 2e-6  # m/s: what the best field and tides leave in the mean velocity of a revolution


@dataclass(frozen=True, eq=False)
class _Work:
    """Running sums over the samples: seconds, and for a unit of mass the work of each force."""

    times: Array  # seconds from the orbit's start
    totals: dict[str, Array]

    def level(self, name: str, at: Array, width: float) -> Array:
        """The mean of a running sum over `width` seconds about each time, moved inwards at the ends of the orbit."""
        total = self.totals[name]
        integral = np.r_[0, np.cumsum(total[:-1] * np.diff(self.times))]
        first = np.clip(at - width / 2, self.times[0], self.times[-1] - width)
        return (np.interp(first + width, self.times, integral) - np.interp(first, self.times, integral)) / width


def perigee_height(orbit: Orbit) -> float:
    return float(np.quantile(norm(orbit.position), 0.01)) - EARTH_RADIUS


def _burnt(burns: Sequence[Manoeuvre], start: int, end: int, margin: float) -> bool:
    """Whether a burn comes within `margin` seconds of a span."""
    for burn in burns:
        reach = (margin + burn.duration / 2 + SIGNIFICANT * burn.epoch_sigma) * 1e9
        if start - reach < burn.epoch < end + reach:
            return True
    return False


def places(orbit: Orbit, epochs: Array) -> Array:
    """Of the samples nearest the epochs."""
    return orbit.take(np.searchsorted(orbit.epochs[:-1] + np.diff(orbit.epochs) // 2, epochs)).places()


def _work(orbit: Orbit, model: Model, air: Air) -> _Work:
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
    along = air.along(force_balance.track_of(found.orbit, rows))
    reach = (seconds[rows + 1] - seconds[rows - 1]) / 2
    unit = -dot(along.unit_drag, along.wind)
    rates = {
        "seconds": np.ones(len(rows)),
        "drag": -dot(found.acceleration - along.radiation, along.wind),
        "unit": unit,
        "model": unit * along.density,
        "radiation": norm(along.radiation) * norm(along.wind),
        "speed": norm(along.wind),
        "cd_area_over_mass": along.cd_area_over_mass,
    }
    return _Work(seconds[rows], {name: np.cumsum(rate * reach) for name, rate in rates.items()})


def _blur(work: _Work, period: float, burns: Sequence[float]) -> float:
    """The error of a revolution's mean work, from the third differences of those that follow one another.

    The density's own quick changes are among them, so this errs on the large side.
    """
    speed = work.totals["speed"][-1] / work.totals["seconds"][-1]
    middles = np.arange(work.times[0] + period / 2, work.times[-1] - period / 2, period)
    third = np.diff(work.level("drag", middles, period), 3)
    for burn in burns:
        third[np.abs(middles[3:] - 1.5 * period - burn) < 3 * period] = np.nan
    third = third[np.isfinite(third)]
    scatter = robust_sigma(third) / 20**0.5 if len(third) > 3 else 10 * _LEAST_BLUR * speed
    return float(max(scatter, _LEAST_BLUR * speed))


def _length(orbit: Orbit, every: float | None) -> float:
    whole, period = orbit.seconds[-1] + orbit.step, orbit.period
    if every is None:
        every = min(_DAY, whole)
    if every < period * _WHOLE or whole < _FEWEST_TURNS * period * _WHOLE:
        raise OrbshError(
            f"an orbit gives densities over a revolution ({period:.0f} s) or more, and must be {_FEWEST_TURNS} long",
            "lengthen the orbit or --every; an accelerometer gives finer values",
        )
    if every * _WHOLE > whole:
        raise OrbshError(f"the orbit spans {whole / _DAY:.3g} days, less than --every", "shorten --every")
    return every


def by_span(orbit: Orbit, model: Model, every: float | None) -> Density:
    height, period = perigee_height(orbit), orbit.period
    air = Air.of(model, height)
    length = _length(orbit, every)
    consistency.check_frame(orbit)
    burns = survey.survey(orbit).manoeuvres
    work = _work(orbit, model, air)
    limits = length * np.arange(int((orbit.seconds[-1] + orbit.step) / length + 1 - _WHOLE) + 1)
    done = {name: np.diff(work.level(name, limits, period)) for name in work.totals}
    inside = np.diff(np.clip(limits, work.times[0] + period / 2, work.times[-1] - period / 2))
    covered = (done["seconds"] >= _COVERAGE * inside) & (inside > period / 4)
    unit = np.where(covered, done["unit"], np.inf)
    blur = _blur(work, period, [(burn.epoch - orbit.start) * 1e-9 for burn in burns])
    edges = orbit.start + time.nanoseconds(limits)
    rows = Rows(
        epochs=edges[:-1] + np.diff(edges) // 2,
        density=done["drag"] / unit,
        model=done["model"] / unit,
        sigma=np.hypot(2**0.5 * blur, RADIATION_ERROR * done["radiation"]) / unit,
    )
    reasons = np.full(len(unit), "", object)
    reasons[rows.density < SIGNIFICANT * rows.sigma] = result.TOO_LITTLE
    reasons[~covered] = result.GAP
    reasons[[_burnt(burns, start, end, period / 2) for start, end in pairwise(edges)]] = result.BURN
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
        method="force balance",
        drag=air.drag,
        cd_area_over_mass=work.totals["cd_area_over_mass"][-1] / work.totals["seconds"][-1],
        marked=marked,
        places=places(orbit, rows.epochs),
        period=period,
        about={"satellite": orbit.satellite, **orbit.lineage(f"density by force balance, every {length:g} s")},
    )
