"""A drag factor that varies continuously, from the along-track smoother on a fit's residuals (see `smoothed_arc`).

The fit with constant factors is only the reference orbit. The smoother's estimates of a and of the position along
track are added to it. The drag factor of a span is the smoothed decay of a, apart from burns, divided by the model's.
To give it a variance, the model gets one more state, which sums that decay from the start of each span.
"""

from dataclasses import replace

import numpy as np

from orbsh import limits as sizes
from orbsh.errors import OrbshError
from orbsh.mean.adjustment import Adjusted
from orbsh.mean.along_track import kalman
from orbsh.mean.along_track.model import ALONG, AXIS, FACTOR, OFFSET, RATE, STATES, Motion, Noise
from orbsh.mean.integrator import Theory
from orbsh.mean.problem import Problem
from orbsh.mean.propagator import propagate_mean
from orbsh.mean.smoothed_arc import SmoothedArc, element_changes, reference_at
from orbsh.numerics.arrays import Array
from orbsh.reference import time

_DECAY = STATES  # the index of the added state


def _with_epochs(arc: SmoothedArc, epochs: Array) -> tuple[Motion, Noise, Array]:
    """Return the model with further rows, at which nothing is observed, and the row of each of these epochs."""
    departures, noise = arc.departures, arc.solution.noise
    epochs = np.maximum(epochs, departures.epochs[0])
    merged = np.union1d(departures.epochs, epochs)
    following = np.minimum(np.searchsorted(departures.epochs, merged), len(departures) - 1)
    observed = departures.epochs[following] == merged
    motion = Motion(
        replace(departures, epochs=merged, values=departures.values[following], kappa=departures.kappa[following])
    )
    excess = np.where(observed[:, None], noise.excess[following], np.inf)
    return motion, Noise(noise.levels[following], excess), np.searchsorted(merged, epochs)


def _corrections(arc: SmoothedArc, epochs: Array, x: Array, *, as_observed: bool = False) -> Array:
    """Return what the wandering drag adds to the reference elements x. `as_observed` includes the offset in a."""
    motion, noise, rows = _with_epochs(arc, epochs)
    states = kalman.smooth(motion.state_space(noise, arc.solution.impulses)).states[rows]
    changes = np.c_[states[:, AXIS] + as_observed * states[:, OFFSET], states[:, ALONG]]
    return element_changes(x, changes, arc.departures.axis)


def propagated(problem: Problem, adjusted: Adjusted, arc: SmoothedArc, theory: Theory, epochs: Array) -> Array:
    """Return the corrected mean elements. Beyond the arc, the `theory` continues the reference orbit."""
    start, end = problem.propagator.start, problem.observed.end
    if epochs[0] < start:
        raise OrbshError(f"mean elements are propagated forwards only, from {time.Epoch(start)}", "give a later epoch")
    x, beyond = reference_at(problem, adjusted, np.minimum(epochs, end)), epochs > end
    if beyond.any():
        x[beyond] = propagate_mean(theory, end, x[-1], epochs[beyond], adjusted.estimate.by_key)
    x += _corrections(arc, epochs, x)
    x[:, 4:] %= 2 * np.pi
    return x


def with_corrected_residuals(problem: Problem, adjusted: Adjusted, arc: SmoothedArc) -> Adjusted:
    """Return the fit with the residuals about the corrected orbit.

    The smoother takes back the epochs that the reference fit rejected, if their residuals are now like the others'.
    """
    changes = _corrections(arc, problem.observed.epochs, problem.as_observed(adjusted.x), as_observed=True)
    residuals = adjusted.residuals - changes @ problem.combination.T
    usual = (np.abs(residuals) <= np.abs(residuals[adjusted.kept]).max(axis=0)).all(axis=1)
    return replace(adjusted, residuals=residuals, kept=adjusted.kept | (usual & arc.rows))


def _with_summed_decay(model: kalman.StateSpace, without_burns: Array, limits: Array) -> kalman.StateSpace:
    """Add the state that sums the decay. It starts anew after each of the rows `limits`."""
    square = ((0, 0), (0, 1), (0, 1))
    transition, process_noise = np.pad(model.transition, square), np.pad(model.process_noise, square)
    transition[:, _DECAY, [RATE, FACTOR]] = model.transition[:, AXIS, [RATE, FACTOR]]
    transition[:, _DECAY, _DECAY] = 1
    transition[limits[:-1] + 1, _DECAY, _DECAY] = 0
    process_noise[:, _DECAY, :STATES] = process_noise[:, :STATES, _DECAY] = without_burns[:, AXIS]
    process_noise[:, _DECAY, _DECAY] = without_burns[:, AXIS, AXIS]
    return model._replace(
        transition=transition,
        process_noise=process_noise,
        forcing=np.pad(model.forcing, square[:2]),
        design=np.pad(model.design, square[:2]),
        first_state=np.pad(model.first_state, (0, 1)),
        first_covariance=np.pad(model.first_covariance, (0, 1)),
    )


def span_limits(arc: SmoothedArc) -> Array:
    """Divide the arc into equal spans of about a day, or of the spacing of its epochs if that is longer."""
    first, last = arc.departures.epochs[[0, -1]]
    length = max(time.DAY, np.median(np.diff(arc.departures.epochs)))
    count = min(max(round((last - first) / length), 1), sizes.AREAS)
    return first + np.rint(np.linspace(0, last - first, count + 1)).astype(np.int64)


def mean_factors(arc: SmoothedArc) -> Array:
    """Return the mean drag factor between each two `span_limits`, and its standard deviation, as (spans, 2)."""
    motion, noise, limits = _with_epochs(arc, span_limits(arc))
    model = motion.state_space(noise, arc.solution.impulses)
    smoothed = kalman.smooth(_with_summed_decay(model, motion.state_space(noise).process_noise, limits))
    modelled = np.diff(np.cumsum(motion.drag_integrals[0])[limits]) / arc.scale
    decay = smoothed.states[limits[1:], _DECAY]
    variance = np.maximum(smoothed.covariance[limits[1:], _DECAY, _DECAY], 0)
    return np.c_[decay / modelled, np.sqrt(variance) / np.abs(modelled)]
