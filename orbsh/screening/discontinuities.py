"""Burns, jumps and outliers in an orbit, from the velocity discontinuities between its short arcs.

The discontinuities (`dynamics.short_arcs`) are the second differences of the orbit's displacement from the reference.
In it an outlier is a spike, a jump is a step and a burn is a ramp. `numerics.change_points` gives the limit at which a
discontinuity is detected, and fits the three signatures to tell a burn from a blunder. This module adds the physical
floors: what drag, solar radiation pressure and the omitted degrees of the field can do without any burn.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orbsh.dynamics import gravitation
from orbsh.dynamics.short_arcs import ShortArcs, angles, typical
from orbsh.numerics.arrays import Array, dot, norm, stretches
from orbsh.numerics.change_points import Signature, Window, critical_value, likeliest
from orbsh.numerics.robust import robust_sigma
from orbsh.records.events import Event, position_jump
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.reference.constants import EARTH_RADIUS, GM
from orbsh.screening.burn_fit import displacement, fit_burn

FEWEST_DISCONTINUITIES = 10  # fewer give no scatter to judge one by
_SMALLEST = 7.5e-4  # m/s: the discontinuities of precise orbits reach a quarter of this
_WIDTHS = (1, 2, 4, 8, 16)  # arcs on each side; wider windows find smaller burns in noisy positions
_WIDEST = 1.2  # rad on each side, beyond which gravity bends the noise into something like a burn
RADIATION_PRESSURE = 3e-7  # m/s2 that may switch on and off at the shadow's edge
_STORM_HEIGHTS = np.array([100e3, 150e3, 200e3, 300e3, 400e3, 500e3, 700e3, 1000e3, 2000e3])
_STORM_DENSITIES = np.array([6e-7, 3e-9, 5e-10, 8e-11, 2e-11, 6e-12, 7e-13, 4e-14, 1e-16])  # kg/m3, rounded up
_BALLISTIC = 0.02  # Cd A / m in m2/kg, twice that of a usual satellite
_LIFT = 0.15  # of the drag, across the track
_STEADY_VARIES = 3.0  # a steady force, such as drag, may reach this many times its median
_ECCENTRIC = 300e3  # m of height: beyond this range, the usual scatter does not hold at perigee
_OMISSION = 5.0  # times Kaula's rule
_LEAST_NOISE = 1e-4  # m
# The signatures ignore gravity's gradient, which errs by about half an arc's angle, and a thrust is never quite even.
_SHAPE_ERROR = (0.03, 0.15)  # the least and the most, as shares of the largest discontinuity
_LONGEST_WINDOW = 200  # samples to which the signatures are fitted, since the cost grows with their cube
_LONGEST_BLUNDER = 20  # samples for which a blunder may last
_STILL_BURNING = 0.5  # of the limit: a long burn that hovers about it is one burn
_CONFIRMED = 0.7  # of the limit must be left when the burn is fitted
_SIDELOBE = 0.3  # of a blunder's largest displacement; rows that are displaced less are sound


@dataclass
class Findings:
    """What `find_events` found. Outliers are given by their epochs."""

    smooth: Array  # which arcs are solved, and hold no burn, jump or outlier
    noise: Array  # of the positions, radial, along and cross; the reference's errors count as noise
    steady: Array  # the median unexplained acceleration along those axes
    smallest: float = np.inf  # the burn that would be found on any axis, at most samples
    burns: list[Manoeuvre] = field(default_factory=list)
    jumps: list[Event] = field(default_factory=list)
    outliers: list[int] = field(default_factory=list)
    last_offset: Array | None = None  # the vector of the latest jump

    def discontinuities(self, arcs: ShortArcs) -> Array:
        """The local discontinuities less their steady part."""
        return (arcs.local_discontinuities - np.outer(arcs.intervals, self.steady)) * arcs.interior[:, None]


def _natural(arcs: ShortArcs, steady: Array) -> Array:
    """The accelerations (samples, 3) that drag, radiation pressure and the omitted field could make."""
    radius = norm(arcs.position)
    lowest = radius.copy()  # a perigee may lie between samples
    solved = np.flatnonzero(arcs.solved)
    eccentric = np.ptp(np.quantile(radius[arcs.interior], [0.02, 0.98])) > _ECCENTRIC
    if eccentric:
        for share in (0.25, 0.5, 0.75):
            between = norm(arcs.at(solved, np.full(len(solved), share))[:, :3])
            lowest[solved] = np.minimum(lowest[solved], between)
            lowest[solved + 1] = np.minimum(lowest[solved + 1], between)
    density = np.exp(np.interp(lowest - EARTH_RADIUS, _STORM_HEIGHTS, np.log(_STORM_DENSITIES)))
    drag = _BALLISTIC * density * dot(arcs.velocity, arcs.velocity) / 2
    natural = np.outer(drag, [_LIFT, 1, _LIFT]) + RADIATION_PRESSURE + _STEADY_VARIES * np.abs(steady)
    if eccentric:
        natural += _OMISSION * gravitation.omitted(arcs.gravitation.degree, np.maximum(lowest, EARTH_RADIUS))[:, None]
    return natural


def _noise_gain(before: Array, after: Array) -> Array:
    """The discontinuity that white position noise of 1 m makes, between arcs of these lengths."""
    return np.sqrt(1 / before**2 + (1 / before + 1 / after) ** 2 + 1 / after**2)


def _sigmas(values: Array) -> Array:
    return np.array([robust_sigma(column) for column in values.T])


def _velocity_steps(arcs: ShortArcs, found: Findings, natural: Array, width: int) -> tuple[Array, Array, Array]:
    """The samples with `width` smooth arcs on each side, the change of mean velocity at each, and its limit."""
    rough = np.r_[0, np.cumsum(~found.smooth)]
    angle = np.r_[0, np.cumsum(angles(arcs.epochs, arcs.position))]
    rows = np.arange(width, len(arcs.epochs) - width)
    rows = rows[rough[rows + width] == rough[rows - width]]
    if width > 1:
        rows = rows[angle[rows + width] - angle[rows - width] < 2 * _WIDEST]
    if len(rows) < FEWEST_DISCONTINUITIES * width:
        return rows[:0], np.zeros((0, 3)), np.zeros((0, 3))
    before = arcs.seconds[rows] - arcs.seconds[rows - width]
    after = arcs.seconds[rows + width] - arcs.seconds[rows]

    def summed(discontinuities: Array) -> Array:
        displaced = displacement(arcs.seconds, discontinuities)
        ahead = (displaced[rows + width] - displaced[rows]) / after[:, None]
        return ahead - (displaced[rows] - displaced[rows - width]) / before[:, None]

    between_smooth = np.r_[False, found.smooth] & np.r_[found.smooth, False]
    steps = summed(found.discontinuities(arcs) * between_smooth[:, None])
    # Noise in the positions shrinks with the window, and errors of the reference grow with it: allow for either.
    gain, interval = _noise_gain(before, after)[:, None], (before + after)[:, None] / 2
    scatter = np.maximum(_sigmas(steps / gain) * gain, _sigmas(steps / interval) * interval)
    critical = critical_value(steps.size, len(rows) / width)
    limits = np.maximum(critical * scatter, _SMALLEST) + summed(natural * arcs.intervals[:, None])
    return rows, steps, limits


def _cores(marked: Array, smooth: Array) -> list[slice]:
    """The stretches of marked samples that smooth arcs join."""
    joined = stretches(marked[:-1] & marked[1:] & smooth)
    return [slice(part.start, part.stop + 1) for part in joined if part.stop - part.start > 1]


def _with_flanks(core: slice, smooth: Array, most: int) -> slice:
    """The samples of the core, and up to `most` on each side that smooth arcs lead to."""
    start, stop = core.start, core.stop
    while start > max(core.start - most, 0) and smooth[start - 1]:
        start -= 1
    while stop < core.stop + most and stop <= len(smooth) and smooth[stop - 1]:
        stop += 1
    return slice(start, stop)


def _is_burn(arcs: ShortArcs, core: slice, limit: float) -> bool:
    """Whether ramps explain the discontinuities at the samples `core` better than spikes or steps do.

    `limit` is the one, in m/s, that the largest of them has passed.
    """
    core = slice(core.start, min(core.stop, core.start + _LONGEST_WINDOW))
    rows = core.start + np.flatnonzero(arcs.interior[core])
    seconds = arcs.seconds[rows[0] - 1 : rows[-1] + 2]
    enclosed = bool(arcs.interior[core].all())  # else the data end here, and do not show how the orbit goes on
    angle = angles(arcs.epochs[core], arcs.position[core]).max()
    shape_error = np.clip(angle / 2, *_SHAPE_ERROR) if enclosed else _SHAPE_ERROR[1]
    sigma = max(limit / critical_value(arcs.discontinuities.size), shape_error * norm(arcs.discontinuities[rows]).max())

    def changes_of_slope(displacements: Array) -> Array:
        return np.diff(np.diff(displacements) / np.diff(seconds))

    # A wrong position is fixed in space, while a thrust turns with the orbit's axes.
    inertial = Window(seconds, arcs.discontinuities[rows].T / sigma, changes_of_slope)
    local = Window(seconds, arcs.local_discontinuities[rows].T / sigma, changes_of_slope)
    times = arcs.seconds[core]
    suspect = np.r_[~arcs.interior[core.start], np.ones(len(times) - 2, bool), ~arcs.interior[core.stop - 1]]
    changes = [
        inertial.several(Signature.SPIKE, times[suspect]),
        inertial.several(Signature.STEP, (times[1:] + times[:-1]) / 2),
        local.ramp(times[0], times[-1], times[-1] - times[0]),
    ]
    if enclosed:
        changes.append(local.several(Signature.RAMP, times))
    return likeliest(*changes).signature is Signature.RAMP


def _name_blunder(arcs: ShortArcs, found: Findings, core: slice) -> None:
    """Record outliers if the positions come back to the path, and a jump if they do not."""
    epochs, seconds, discontinuities = arcs.epochs[core], arcs.seconds[core], arcs.discontinuities[core]
    forwards = norm(displacement(seconds, discontinuities))
    backwards = norm(displacement(-seconds[::-1], discontinuities[::-1]))[::-1]
    if not arcs.interior[[core.start, core.stop - 1]].all():
        displaced = forwards if arcs.interior[core.start] else backwards
        found.outliers += epochs[displaced > _SIDELOBE * displaced.max()].tolist()
        return
    displaced = np.minimum(forwards, backwards)
    arc = int(norm(np.cumsum(discontinuities, axis=0)[:-1]).argmax())
    offset = (discontinuities * (seconds[arc : arc + 2].mean() - seconds)[:, None]).sum(axis=0)
    if displaced.max() > _SIDELOBE * norm(offset):
        found.outliers += epochs[displaced > _SIDELOBE * displaced.max()].tolist()
        return
    if found.last_offset is not None and norm(found.last_offset + offset) < norm(offset) / 2:  # it undoes that one
        between = arcs.epochs[(arcs.epochs >= found.jumps[-1].epoch) & (arcs.epochs <= epochs[arc])]
        if len(between) <= _LONGEST_BLUNDER:
            found.outliers += between.tolist()
            found.jumps.pop()
            found.last_offset = None
            return
    before, after = epochs[arc : arc + 2].tolist()
    found.jumps.append(position_jump(after, float(norm(offset)), interval=after - before))
    found.last_offset = offset


def _misplaced(arcs: ShortArcs, blunders: list[slice]) -> Array:
    """The acceleration that gravity seems to lack where the samples near a blunder may be displaced as it is."""
    radius = np.maximum(norm(arcs.position), EARTH_RADIUS)
    displaced = np.zeros(len(radius))
    sizes = [(core, float((norm(arcs.discontinuities[core]) * arcs.intervals[core]).max())) for core in blunders]
    sizes += [(slice(arc, arc + 2), EARTH_RADIUS) for arc in np.flatnonzero(arcs.failed)]
    for core, size in sizes:
        near = slice(max(core.start - _LONGEST_BLUNDER, 0), core.stop + _LONGEST_BLUNDER)
        displaced[near] = np.maximum(displaced[near], size)
    return 3 * GM / radius**3 * displaced


class _Flagged(NamedTuple):
    core: slice  # samples
    limit: float  # that its largest step passed


def _flag(arcs: ShortArcs, found: Findings, natural: Array, width: int) -> list[_Flagged]:
    """The cores: stretches of samples that pass their limit, with `width` more on each side."""
    rows, steps, limits = _velocity_steps(arcs, found, natural, width)
    if not len(rows):
        return []
    found.smallest = min(found.smallest, float(np.median(limits.max(axis=1))))
    ratios = np.abs(steps / limits)
    excess, limit = np.zeros((2, len(arcs.epochs)))
    excess[rows] = ratios.max(axis=1)
    limit[rows] = limits[np.arange(len(rows)), ratios.argmax(axis=1)]
    marked = excess > 1
    for part in stretches(excess > _STILL_BURNING) if marked.any() else ():
        marked[part] = marked[part].any()
    near = np.convolve(marked, np.ones(2 * width + 1), "same") > 0
    return [_Flagged(core, float(limit[core][excess[core].argmax()])) for core in _cores(near, found.smooth)]


def find_events(arcs: ShortArcs) -> Findings | None:
    """Find the blunders, and then the burns in ever wider windows. None if there are too few discontinuities."""
    interior = np.flatnonzero(arcs.interior)
    if len(interior) < FEWEST_DISCONTINUITIES:
        return None
    gain = _noise_gain(arcs.lengths[interior - 1], arcs.lengths[interior])
    noise = np.maximum(_sigmas(arcs.local_discontinuities[interior] / gain[:, None]), _LEAST_NOISE)
    # The median of noisy discontinuities is mostly noise, which would add up over a wide window.
    accelerations = arcs.local_discontinuities[interior] / arcs.intervals[interior, None]
    steady = np.median(accelerations, axis=0)
    steady[np.abs(steady) < 4 * _sigmas(accelerations) / np.sqrt(len(interior))] = 0
    found = Findings(smooth=arcs.solved.copy(), noise=noise, steady=steady)
    natural = _natural(arcs, steady)

    blunders = [core for core, limit in _flag(arcs, found, natural, 1) if not _is_burn(arcs, core, limit)]
    for core in blunders:
        found.smooth[core.start : core.stop - 1] = False
        _name_blunder(arcs, found, core)
    natural += _misplaced(arcs, blunders)[:, None]

    discontinuities = found.discontinuities(arcs)
    # Neighbouring discontinuities are alike where unknown forces make them, and opposed where noise does.
    curved = bool(typical(np.diff(accelerations, axis=0)) < typical(accelerations))
    for width in _WIDTHS:
        flagged = _flag(arcs, found, natural, width)
        for core, _ in flagged:
            found.smooth[core.start : core.stop - 1] = False
        for core, limit in flagged:
            if width == 1 and not _is_burn(arcs, core, limit):
                _name_blunder(arcs, found, core)
                continue
            rows = _with_flanks(core, found.smooth, max(2 * width, (core.stop - core.start) // 4))
            burn = fit_burn(arcs, discontinuities, rows, core, noise, curved=curved)
            if width == 1 or abs(burn.delta_v) > _CONFIRMED * limit:
                found.burns.append(burn)
    return found
