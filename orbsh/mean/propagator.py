"""The prediction of mean elements by the semi-analytical theory (Deleflie et al. 2003).

`propagate_elements` starts from one row of a record of mean elements, and applies the model's forces and any planned
burns. `propagate_mean` does the work, for a long-arc fit's forecast too. The averaged rates depend on the orbit that is
sought. So it advances in blocks of up to 30 days, and in each block `integrator` iterates the orbit and the rates until
they agree.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from orbsh import limits, progress
from orbsh.dynamics.burns import part_within, to_apply
from orbsh.dynamics.terms import Dynamics, Plan, Values, build
from orbsh.errors import OrbshError
from orbsh.estimation.parameters import Choice
from orbsh.forces.accelerometer import Accelerometer, records_of
from orbsh.forces.model import Model
from orbsh.mean import tesseral
from orbsh.mean.averaging import check_domain
from orbsh.mean.burns import MeanBurnTerm
from orbsh.mean.integrator import LONGEST, MeanPropagator, Theory, averager_for
from orbsh.numerics.arrays import Array
from orbsh.records.elements import Elements
from orbsh.records.manoeuvres import Burn
from orbsh.reference import elements as orbital, eop, time

_BLOCK = 30 * time.DAY  # short enough for the tables of rates to converge in a few iterations
_MOST_PARTS = 100  # of one burn: a row between two parts is then off by at most a two-hundredth of the burn
_SAME_ROW = 60 * time.SECOND  # covers the difference between an epoch typed in UTC and rows in GPS time or TAI


def planned_jumps(burns: Sequence[Burn], epochs: Array, first_number: int = 0) -> list[MeanBurnTerm]:
    """Return the jumps of planned burns.

    A finite burn is divided at the `epochs` of the result that it spans, so that each row has the part before it.
    """
    parts = []
    for burn in burns:
        inside = epochs[(epochs > burn.start) & (epochs < burn.end)]
        limits_of_parts = [burn.start, *inside[:: len(inside) // _MOST_PARTS + 1].tolist(), burn.end]
        parts += [part_within(burn, *ends) for ends in pairwise(limits_of_parts)]
    return [MeanBurnTerm.planned(part, k) for k, part in enumerate(parts, first_number)]


def propagate_mean(theory: Theory, start: int, initial: Array, epochs: Array, values: Values) -> Array:
    """Return the true-of-date mean elements at increasing `epochs`, from the `initial` ones at `start`."""
    end = int(epochs[-1])
    if epochs[0] < start or end <= start:
        raise OrbshError(f"mean elements are propagated forwards only, from {time.Epoch(start)}", "give a later epoch")
    if end - start > LONGEST:
        raise OrbshError("the span is over the limit of 50 years", "shorten it")
    limits.check_epochs(len(epochs), "the result")
    eop.current().at(np.array([start, end]))
    if theory.dynamics.accelerometer:
        theory.dynamics.accelerometer.require(start, end)
    count = math.ceil((end - start) / _BLOCK)
    result = np.empty((len(epochs), 6))
    for k in progress.steps(range(count), "propagating"):
        first, last = (start + (end - start) * j // count for j in (k, k + 1))
        block = MeanPropagator(theory, averager_for(theory.dynamics, initial[None]), first, last)
        x, tables = block.converge(initial, values)
        rows = (epochs >= first) & (epochs <= last)
        result[rows] = block.sample(x, epochs[rows]) + block.burn_corrections(
            tables, block.interpolation_errors(epochs[rows]), values
        )
        initial = x[-1]
    result[:, 4:] %= 2 * np.pi
    return result


def _resonances(dynamics: Dynamics, start: int, initial: Array, window: float | None) -> list[tesseral.Resonance]:
    """Return the resonances that a row of elements contains. Elements from an unknown filter are taken to have none.

    A Hann window passes more than half of a term that is slower than its length, and less than half of a faster one.
    """
    if not window:
        return []
    kept = tesseral.kept(averager_for(dynamics, initial[None]), start, initial[None], window)
    return [resonance for resonance in kept if resonance.period > window]


def propagate_elements(
    elements: Elements,
    model: Model,
    start: time.EpochLike,
    end: time.EpochLike,
    every: float = 86400.0,
    *,
    accelerometer: Accelerometer | None = None,
    choices: Sequence[Choice] = (),
    burns: Sequence[Burn] = (),
    any_satellite: bool = False,
) -> Elements:
    """Integrate the averaged equations from the row at `start`, which must be one of the record's epochs."""
    start, end = time.as_epoch(start), time.as_epoch(end)
    row = int(np.abs(elements.epochs - start).argmin())
    if abs(elements.epochs[row] - start) > _SAME_ROW:
        raise OrbshError(
            f"the elements have no row at {time.Epoch(start)}", f"the nearest is at {time.Epoch(elements.epochs[row])}"
        )
    start = int(elements.epochs[row])
    initial = elements.take(slice(row, row + 1)).to_frame("tod").values[0]
    check_domain(initial[None])
    model = model.for_data(elements, others=records_of(accelerometer), any_satellite=any_satellite, any_design=True)
    if not accelerometer:
        model.warn_of_idle_attitude()
    height = orbital.perigee_height(initial)
    dynamics = build(model, height, Plan(choices=choices), accelerometer)
    epochs = time.grid(start, max(end, start), every)
    planned = tuple(to_apply(burns, start, int(epochs[-1])))
    theory = Theory(
        dynamics,
        resonances=_resonances(dynamics, start, initial, elements.window),
        jumps=planned_jumps(planned, epochs),
        coupled=bool(elements.window),
    )
    with eop.using(model.eop or eop.current()):
        values = propagate_mean(theory, start, initial, epochs, {})
    lineage = elements.lineage("propagated by the mean theory", simulated=True)
    propagated = Elements(
        epochs=epochs, values=values, frame="tod", satellite=elements.satellite, burns=planned, **lineage
    )
    return propagated.to_frame(elements.frame)
