"""The epoch, length and size of a burn, from the kicks around it.

A hop is the free flight from one position to the next, and a kick the change of velocity (m/s) that joins two hops at a
sample; hops.py makes both. Local kicks are radial, along and cross.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.dynamics.short_arcs import ShortArcs
from orbsh.numerics.arrays import Array, dot, norm, unrotate
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.reference.constants import GM
from orbsh.reference.frames import orbital_axes
from orbsh.reference.time import SECOND

__all__ = ["Manoeuvre", "displacement", "fit_burn"]

_TRIALS = 13  # epochs, and as many lengths, in each round of the search
_ROUNDS = 5  # each narrows it threefold
_SIGNIFICANT = 3.0  # sigmas; a smaller part of a burn is given as zero
_IMPULSIVE = 0.8  # a burn is an impulse if two neighbouring samples hold this share of its kicks
_EVEN = 3.0  # the longest step over the median, below which a parabola can be told from a burn
_UNKNOWNS = 4  # of the fit on each axis, about: the background's two or three, the size and the epoch
_LASTING = 0.5  # a burn with a length must leave under this share of the squared misfit that an impulse does


def displacement(seconds: Array, discontinuities: Array) -> Array:
    """Kicks summed twice: how far the satellite has strayed at each sample, were there no gravity to bend it back."""
    drift = np.cumsum(discontinuities, axis=0)[:-1]
    return np.r_[np.zeros((1, 3)), np.cumsum(drift * np.diff(seconds)[:, None], axis=0)]


def _ramps(seconds: Array, middle: Array, length: Array) -> Array:
    """The displacement that a steady burn of 1 m/s makes, for each middle and length."""
    since = seconds - (middle - length / 2)[:, None]
    length = np.maximum(length, 1e-6)[:, None]
    burning = np.clip(since, 0, length)
    return burning**2 / (2 * length) + np.maximum(since - length, 0)


def _background(seconds: Array, *, curved: bool) -> Array:
    """An orthonormal basis of straight lines, or of parabolas."""
    return np.linalg.qr(np.vander(seconds / seconds[-1], 3 if curved else 2))[0]


def _without(background: Array, rows: Array) -> Array:
    return rows - rows @ background @ background.T


@dataclass(frozen=True)
class _Shape:
    middle: float
    length: float
    misfit: float


def _best_shape(
    seconds: Array, strayed: Array, background: Array, earliest: float, latest: float, longest: float
) -> _Shape:
    """By a search on ever finer grids. `strayed` is (axes, samples), with no background left in it."""
    middle, length = (earliest + latest) / 2, longest / 2
    offsets = np.linspace(-0.5, 0.5, _TRIALS)
    for narrowing in 3.0 ** -np.arange(_ROUNDS):
        middles = np.repeat(np.clip(middle + offsets * narrowing * (latest - earliest), earliest, latest), _TRIALS)
        lengths = np.tile(np.clip(length + offsets * narrowing * longest, 0, longest), _TRIALS)
        ramps = _without(background, _ramps(seconds, middles, lengths))
        explained = np.square(ramps @ strayed.T).sum(axis=1) / np.maximum(dot(ramps, ramps), 1e-9)
        best = explained.argmax()
        middle, length = float(middles[best]), float(lengths[best])
    return _Shape(middle, length, max(float(np.square(strayed).sum() - explained[best]), 0.0))


def _axis_change(arcs: ShortArcs, rows: slice, epoch: int, change: Array) -> float:
    """From the vis-viva equation, with the velocity halfway through the burn."""
    arc = int(np.clip(np.searchsorted(arcs.epochs, epoch) - 1, rows.start, rows.stop - 2))
    share = np.clip((epoch - arcs.epochs[arc]) * 1e-9 / arcs.lengths[arc], 0, 1)
    state = arcs.at(np.array([arc]), np.array([share]))[0]
    upward = state[:3] / norm(state[:3])
    climb = dot(state[3:], upward)
    work = climb * change[0] + norm(state[3:] - climb * upward) * change[1]
    before = 2 / norm(arcs.position[rows.start]) - dot(arcs.leaving[rows.start], arcs.leaving[rows.start]) / GM
    return float(1 / (before - 2 * work / GM) - 1 / before)


def _on_burn_axes(arcs: ShortArcs, discontinuities: Array, rows: slice) -> Array:
    """An impulse keeps its direction in space: its two kicks are turned to the axes that held between them."""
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


def fit_burn(
    arcs: ShortArcs, discontinuities: Array, rows: slice, core: slice, noise: Array, *, curved: bool
) -> Manoeuvre:
    """The steady burn within the samples `core` that best explains the local `kicks` at the samples `rows`.

    `noise` is the usual scatter of the positions on each axis, the least that the fit is taken to leave.
    `curved` also fits a steady force, which pays where such forces outweigh the noise.
    """
    start = int(arcs.epochs[rows.start])
    seconds = (arcs.epochs[rows] - start) * 1e-9
    # A long burn is itself a parabola, and only long flanks tell it from a steady force.
    flanked = 2 * min(core.start - rows.start, rows.stop - core.stop) >= core.stop - core.start - 1
    step = float(np.diff(seconds).max())
    even = step < _EVEN * np.median(np.diff(seconds))
    background = _background(seconds, curved=bool(curved and flanked and even))
    strayed = _without(background, displacement(seconds, _on_burn_axes(arcs, discontinuities, rows)).T)
    earliest, latest = (arcs.epochs[[core.start, core.stop - 1]] - start) * 1e-9
    weighted = strayed / noise[:, None] * noise.min()
    shape = _best_shape(seconds, weighted, background, earliest, latest, latest - earliest)
    impulse = _best_shape(seconds, weighted, background, earliest, latest, 0.0)
    unseen = (_SIGNIFICANT * noise.min()) ** 2
    if shape.misfit > _LASTING * impulse.misfit or impulse.misfit - shape.misfit < unseen:
        shape = impulse

    middles = shape.middle + np.array([0.0, -0.5, 0.5])
    ramp, earlier, later = _without(background, _ramps(seconds, middles, np.full(3, shape.length)))
    change = strayed @ ramp / (ramp @ ramp)
    left = strayed - np.outer(change, ramp)
    scatter = np.maximum(np.sqrt(dot(left, left) / max(len(seconds) - _UNKNOWNS, 1)), noise)
    certainty = np.abs(change) * norm(ramp) / noise
    change[certainty < min(_SIGNIFICANT, certainty.max())] = 0

    by_epoch = later - earlier
    by_epoch -= ramp * (by_epoch @ ramp) / (ramp @ ramp)
    sharpness = float(norm(by_epoch) * norm(change / scatter))
    # The ramp ignores the bending of the path within a hop, which shifts the epoch by up to this much.
    bending = step * GM / float(norm(arcs.position[core.start])) ** 3 * step**2 / 12
    epoch_sigma = min(float(np.hypot(1 / max(sharpness, 1e-9), bending)), latest - earliest)
    tenth = SECOND // 10  # no burn is dated more finely
    epoch = round((start + shape.middle * 1e9) / tenth) * tenth
    return Manoeuvre.of(
        epoch=epoch,
        delta_a=_axis_change(arcs, rows, epoch, change),
        change=change,
        duration=shape.length,
        epoch_sigma=max(epoch_sigma, 0.1),
    )
