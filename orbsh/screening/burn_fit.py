"""The epoch, duration and size of a burn, from the velocity discontinuities around it.

Summed twice, the discontinuities give the displacement from an orbit without the burn. A constant thrust makes a ramp
in that displacement, which `numerics.change_points` fits. Vectors are radial, along-track and cross-track. The change
of the semi-major axis follows from the vis-viva equation (Montenbruck and Gill 2000, section 2.1).
"""

from dataclasses import replace

import numpy as np

from orbsh.dynamics.short_arcs import ShortArcs
from orbsh.numerics.arrays import Array, dot, norm, unrotate
from orbsh.numerics.change_points import Change, Window, likeliest, ramps
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.reference.constants import GM
from orbsh.reference.frames import orbital_axes
from orbsh.reference.time import SECOND

_SIGNIFICANT = 3.0  # sigmas; a smaller part of a burn is given as zero
_IMPULSIVE = 0.8  # a burn is an impulse if two neighbouring samples hold this share of its discontinuities
_EVEN = 3.0  # the longest step over the median, below which a parabola can be told from a burn
_UNKNOWNS = 4  # of the fit on each axis, about: the background's two or three, the size and the epoch


def displacement(seconds: Array, discontinuities: Array) -> Array:
    """The displacement from the reference at each sample: the discontinuities summed twice, ignoring gravity."""
    drift = np.cumsum(discontinuities, axis=0)[:-1]
    return np.r_[np.zeros((1, 3)), np.cumsum(drift * np.diff(seconds)[:, None], axis=0)]


def _axis_change(arcs: ShortArcs, rows: slice, epoch: int, change: Array) -> float:
    """The change of the semi-major axis by the vis-viva equation, with the velocity halfway through the burn."""
    arc = int(np.clip(np.searchsorted(arcs.epochs, epoch) - 1, rows.start, rows.stop - 2))
    share = np.clip((epoch - arcs.epochs[arc]) * 1e-9 / arcs.lengths[arc], 0, 1)
    state = arcs.at(np.array([arc]), np.array([share]))[0]
    upward = state[:3] / norm(state[:3])
    radial_velocity = dot(state[3:], upward)
    work = radial_velocity * change[0] + norm(state[3:] - radial_velocity * upward) * change[1]
    before = 2 / norm(arcs.position[rows.start]) - dot(arcs.leaving[rows.start], arcs.leaving[rows.start]) / GM
    return float(1 / (before - 2 * work / GM) - 1 / before)


def _on_burn_axes(arcs: ShortArcs, discontinuities: Array, rows: slice) -> Array:
    """An impulse keeps its direction in space: its two discontinuities are rotated to the axes at its epoch."""
    discontinuities = discontinuities[rows].copy()
    sizes = norm(discontinuities)
    first = int((sizes[:-1] + sizes[1:]).argmax())
    pair = slice(first, first + 2)
    if sizes[pair].sum() > _IMPULSIVE * sizes.sum():
        state = arcs.at(np.array([rows.start + first]), sizes[first + 1 : first + 2] / sizes[pair].sum())[0]
        discontinuities[pair] = (
            unrotate(arcs.axes[rows][pair], discontinuities[pair]) @ orbital_axes(state[:3], state[3:]).T
        )
    return discontinuities


def _impulse_or_thrust(window: Window, earliest: float, latest: float) -> Change:
    """The ramp with the least BIC: one that sets in at once, or one with a duration."""
    # Errors of the reference add up in the displacement, and would pass for a duration if they were taken as white.
    # With this variance, a duration is accepted only if it explains as much as it leaves unexplained.
    variance = max(window.ramp(earliest, latest, latest - earliest).misfit / np.log(window.observed.size), 1.0)
    window = replace(window, observed=window.observed / np.sqrt(variance))
    return likeliest(window.ramp(earliest, latest), window.ramp(earliest, latest, latest - earliest))


def fit_burn(
    arcs: ShortArcs, discontinuities: Array, rows: slice, core: slice, noise: Array, *, curved: bool
) -> Manoeuvre:
    """The constant thrust within the samples `core` that best explains the local discontinuities at `rows`.

    `noise` is the usual scatter of the positions on each axis, the least that the fit is taken to leave.
    `curved` also fits a steady force, which pays where such forces outweigh the noise.
    """
    start = int(arcs.epochs[rows.start])
    seconds = (arcs.epochs[rows] - start) * 1e-9
    # A long burn is itself a parabola, and only long flanks tell it from a steady force.
    flanked = 2 * min(core.start - rows.start, rows.stop - core.stop) >= core.stop - core.start - 1
    step = float(np.diff(seconds).max())
    even = step < _EVEN * np.median(np.diff(seconds))
    degree = 2 if curved and flanked and even else 1
    displaced = displacement(seconds, _on_burn_axes(arcs, discontinuities, rows))
    earliest, latest = (arcs.epochs[[core.start, core.stop - 1]] - start) * 1e-9
    window = Window.of(seconds, displaced, noise, degree)
    shape = _impulse_or_thrust(window, earliest, latest)

    observed = window.reduce(displaced.T)
    middles = shape.middle + np.array([0.0, -0.5, 0.5])
    ramp, earlier, later = window.reduce(ramps(seconds, middles, np.full(3, shape.duration)))
    change = observed @ ramp / (ramp @ ramp)
    residuals = observed - np.outer(change, ramp)
    scatter = np.maximum(np.sqrt(dot(residuals, residuals) / max(len(seconds) - _UNKNOWNS, 1)), noise)
    significance = np.abs(change) * norm(ramp) / noise
    change[significance < min(_SIGNIFICANT, significance.max())] = 0

    epoch_partial = later - earlier
    epoch_partial -= ramp * (epoch_partial @ ramp) / (ramp @ ramp)
    sharpness = float(norm(epoch_partial) * norm(change / scatter))
    # The ramp ignores the bending of the path within an arc, which shifts the epoch by up to this much.
    bending = step * GM / float(norm(arcs.position[core.start])) ** 3 * step**2 / 12
    epoch_sigma = min(float(np.hypot(1 / max(sharpness, 1e-9), bending)), latest - earliest)
    tenth = SECOND // 10  # no burn is dated more finely
    epoch = round((start + shape.middle * 1e9) / tenth) * tenth
    return Manoeuvre.of(
        epoch=epoch,
        delta_a=_axis_change(arcs, rows, epoch, change),
        change=change,
        duration=shape.duration,
        epoch_sigma=max(epoch_sigma, 0.1),
    )
