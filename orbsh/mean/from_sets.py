"""Mean elements from two-line element sets.

The elements of a set are mean elements in the sense of SGP4 (Vallado et al. 2006), which differs from the time average
that the mean theory uses. So each set is propagated by SGP4 over one revolution centred on its epoch, and the
osculating elements are averaged. The semi-major axis needs more care: see `_axis`. `reduce_sets` then drops the bad
sets, records the burns that they show, and rotates the elements from TEME to the true-of-date frame.
"""

from dataclasses import replace

import numpy as np

from orbsh.dynamics.sgp4_orbit import Decayed, SetOrbit, revolutions
from orbsh.errors import warn
from orbsh.mean.averaging import check_domain
from orbsh.mean.reduction import Reduction, Skipped, decay_of
from orbsh.mean.screening import screen
from orbsh.numerics.arrays import Array, wrap
from orbsh.records.element_sets import SGP4_GM, ElementSets, SetsByObject, one_object, semi_major_axis
from orbsh.records.elements import Elements
from orbsh.reference import elements as orbital
from orbsh.reference.constants import GM
from orbsh.reference.time import Epoch

_POINTS = 48  # per revolution; SGP4's short-period terms reach harmonic 20 at an eccentricity of 0.3
_CIRCULAR_POINTS = 12  # enough on a circular orbit


def _phases(points: int) -> Array:
    """Return evenly spaced times over one revolution, in revolutions from the set's epoch."""
    return (np.arange(points) + 0.5) / points - 0.5


def _average(states: Array) -> Array:
    """Average the osculating elements of states (sets, points, 6) that cover one revolution about each set's epoch."""
    osculating = orbital.from_states(states, SGP4_GM)
    osculating[..., 5] -= 2 * np.pi * _phases(states.shape[1])
    first = osculating[:, :1]
    change = osculating - first
    change[..., 4:] = wrap(change[..., 4:])
    mean = first[:, 0] + change.mean(axis=1)
    mean[:, 4:] %= 2 * np.pi
    return mean


def _axis(sets: ElementSets) -> Array:
    """Return the mean semi-major axis: the set's own, plus the J2-squared terms of a circular orbit of that size.

    The direct average is not used, because SGP4's short-period J2 terms are those of a circular orbit. It would err by
    400 m at an eccentricity of 0.2.
    """
    values = sets.values.copy()
    values[:, [1, 7]] = 0  # the eccentricity and the drag term
    circular = replace(sets, values=values)
    states = revolutions(circular, _phases(_CIRCULAR_POINTS))[0]
    own = semi_major_axis(sets.column("mean_motion"), sets.column("e"), sets.column("i"))
    own_if_circular = semi_major_axis(sets.column("mean_motion"), values[:, 1], sets.column("i"))
    second_order = _average(states)[:, 0] - own_if_circular
    # The tracking determines the period, so Kepler's third law converts a from the GM of WGS 72 to today's.
    return (own + second_order) * (GM / SGP4_GM) ** (1 / 3)


def averaged(sets: ElementSets) -> tuple[Elements, dict[int, Decayed]]:
    """Return the mean elements in TEME, and the error of each set that decays within its revolution."""
    states, lost = revolutions(sets, _phases(_POINTS))
    decayed = {}
    for row in np.flatnonzero(lost).tolist():
        orbit = SetOrbit(sets, row)
        try:
            orbit.states(_phases(_POINTS) * orbit.period)
        except Decayed as error:
            decayed[row] = error
    rows = np.flatnonzero(~lost)
    mean = _average(states[rows])
    mean[:, 0] = _axis(sets.take(rows))
    elements = Elements(
        epochs=sets.epochs[rows],
        values=mean,
        frame="teme",
        from_sets=True,
        satellite=sets.satellite,
        **sets.lineage("mean elements from SGP4's"),
    )
    return elements, decayed


def _thinned(elements: Elements, every: float) -> Elements:
    """Keep the row nearest each node of a grid with a spacing of `every` seconds."""
    node = np.rint(elements.seconds / every)
    order = np.lexsort((np.abs(elements.seconds - node * every), node))
    return elements.take(order[np.r_[True, np.diff(node[order]) > 0]])


def reduce_sets(
    record: ElementSets | SetsByObject, every: float | None = None, *, keep_last: bool = False
) -> Reduction:
    """Make mean elements from each good set, or from those nearest a grid with a spacing of `every` seconds.

    With `keep_last`, the bad sets after the last good one stay too.
    """
    sets = one_object(record)
    elements, decayed = averaged(sets)
    if not len(elements):
        raise decayed[0]
    screening = screen(elements)
    bad = screening.bad
    if keep_last and not bad.all():
        bad[np.flatnonzero(~bad)[-1] :] = False
    skipped = [Skipped(epoch=Epoch(sets.epochs[row]), reason="decayed") for row in decayed]
    skipped += [Skipped(epoch=Epoch(epoch), reason="bad set") for epoch in elements.epochs[bad]]
    if bad[-1]:
        warn(f"the last set, of {elements.end}, is left out: it is bad, or a burn came just before it")
    elements = elements.take(~bad)
    check_domain(elements.values)
    if every is not None:
        elements = _thinned(elements, every)
    burns = tuple(found.as_burn(sets.period) for found in screening.manoeuvres)
    elements = replace(elements, burns=burns).to_frame("tod")
    if decayed:
        first = Epoch(sets.epochs[min(decayed)])
        warn(f"{len(decayed)} sets are skipped, which by SGP4 decay within a revolution; the first is dated {first}")
    return Reduction(
        elements=elements,
        window=None,
        decay=decay_of(elements, [burn.epoch for burn in burns]),
        resonances=(),
        manoeuvres=tuple(Epoch(burn.epoch) for burn in burns),
        skipped=tuple(sorted(skipped, key=lambda own: own.epoch)),
    )
