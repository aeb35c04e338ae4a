"""The along-track smoother, run on the residuals of a long-arc fit.

The fitted orbit is the reference, so the residuals of a and along track are the departures, and the fit's tables give
the modelled drag. The result serves three purposes: the verdict asks it for burns that the fit lacks, a wandering drag
factor is its estimate of the drag, and a forecast starts from its last state.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.dynamics.terms import Term, Values
from orbsh.forces import drag
from orbsh.mean.adjustment import Adjusted
from orbsh.mean.along_track.departures import DAY, Decay, Departures, Drag, drift_rate, interval_means, j2_rates
from orbsh.mean.along_track.model import FACTOR, RATE, Impulse
from orbsh.mean.along_track.smoothing import Solution, solve
from orbsh.mean.problem import Problem
from orbsh.mean.screening import as_manoeuvre
from orbsh.mean.tables import Tables
from orbsh.numerics.arrays import Array
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.reference import time

_LEAST_SCALE = 0.3  # a smaller drag factor is more likely a wrong one than a sign that the drag varies little


def decay_rates(tables: Tables, values: Values) -> tuple[Array, Array]:
    """Return da/dt of drag at each step, in m/d: for a drag factor of one, and for the factors in `values`."""
    unit, applied = np.zeros((2, tables.steps))
    for effect in tables.effects:
        if isinstance(effect.cause, Term) and isinstance(effect.cause.force, drag.Drag):
            for column, factor in zip(effect.columns, effect.cause.values(values)):
                unit[column.rows] += column.rates[:, 0] * DAY
                applied[column.rows] += factor * column.rates[:, 0] * DAY
    return unit, applied


def drag_of(days: Array, unit: Array, applied: Array, gradient: Array | float) -> Drag:
    """Describe the drag between nodes at these days. `gradient` is that of the logarithm of density, per metre."""
    return Drag(Decay(days, unit), Decay(days, applied), Decay(days, gradient * applied))


def element_changes(x: Array, changes: Array, axis: float) -> Array:
    """Return the changes of the mean elements x that go with `changes` (rows, 2) of a and along track.

    The shift along track was built up by a change of a, which has also moved the node and the perigee under J2.
    """
    by_axis = j2_rates(x + np.eye(6)[0]) - j2_rates(x)
    along = by_axis[:, 5] + np.cos(x[:, 3]) * by_axis[:, 4]
    total = by_axis * (changes[:, 1] / axis / along)[:, None]
    total[:, 0] = changes[:, 0]
    return total


@dataclass(frozen=True, eq=False)
class SmoothedArc:
    """`rows` marks the fit's epochs that the smoother used. Its drag state times `scale` is the drag factor."""

    solution: Solution
    rows: Array
    scale: float

    @property
    def departures(self) -> Departures:
        return self.solution.motion.departures

    @cached_property
    def last_state(self) -> Array:
        return self.solution.smoothed.states[-1]

    @cached_property
    def last_covariance(self) -> Array:
        return self.solution.smoothed.covariance[-1]

    def last_rate(self, modelled: float) -> tuple[float, float]:
        """Return the da/dt that the last state adds and its sigma, in m/d, where the model's drag gives `modelled`."""
        partials = np.zeros(len(self.last_state))
        partials[[FACTOR, RATE]] = self.scale * modelled, 1
        return float(partials @ self.last_state), float(np.sqrt(partials @ self.last_covariance @ partials))

    @property
    def further_burns(self) -> list[Manoeuvre]:
        """The burns that the residuals show."""
        return [as_manoeuvre(self.departures, jump) for jump in self.solution.burns]


def reference_at(problem: Problem, adjusted: Adjusted, epochs: Array) -> Array:
    """Return the fitted mean elements at epochs within the arc.

    The smoother's corrections belong to just this orbit. A new integration would differ by the fit's tolerance.
    """
    propagator = problem.propagator
    missed = propagator.interpolation_errors(epochs)
    at_burns = propagator.burn_corrections(adjusted.tables, missed, adjusted.estimate.by_key)
    return propagator.sample(adjusted.x, epochs) + at_burns


def _fitted_burns(problem: Problem, adjusted: Adjusted, origin: int) -> list[Impulse]:
    """Return priors for the fit's burns, since the fit may have taken errors of the drag into them."""
    impulses = []
    for jump, partials in zip(problem.propagator.jumps, adjusted.tables.burn_partials):
        delta_a = partials.jump[0] @ jump.values(adjusted.estimate.by_key)
        impulses.append(Impulse((jump.burn.epoch - origin) / time.DAY, abs(float(delta_a)), known=True))
    return impulses


def smooth_arc(problem: Problem, adjusted: Adjusted) -> SmoothedArc:
    """Run the smoother on a fit's residuals. It searches for burns only in element sets.

    It takes the epochs that the fit rejected, which may be a storm, unless the screening found them bad too. Bad
    epochs at the end are always taken, since they may be the first sign of a burn.
    """
    observed, tables = problem.observed, adjusted.tables
    rows = problem.trusted | adjusted.kept
    rows[np.flatnonzero(rows)[-1] :] = True
    epochs, axis = observed.epochs[rows], problem.axis
    unit, applied = decay_rates(tables, adjusted.estimate.by_key)
    scale = max(float(applied.sum() / unit.sum()), _LEAST_SCALE) if unit.any() else 1.0
    nodes = (problem.propagator.epochs - epochs[0]) / time.DAY
    departures = Departures(
        epochs=epochs,
        values=problem.along_track(adjusted.residuals[rows]),
        kappa=drift_rate(interval_means(problem.as_observed(adjusted.x)[rows, 0]), axis),
        axis=axis,
        drag=drag_of(nodes, scale * unit, applied, tables.gradient),
        lagging=observed.from_sets,
    )
    known = _fitted_burns(problem, adjusted, int(epochs[0]))
    return SmoothedArc(solve(departures, known, search=observed.from_sets), rows, scale)
