"""The mean orbit of a forecast: the averaged equations, integrated from the smoother's last state.

The smoother's drag factor replaces the fit's, and its unexplained da/dt becomes an acceleration along track. So the
drag grows as the orbit sinks, which a linear correction of the fitted orbit would miss.
"""

from dataclasses import dataclass, replace

import numpy as np

from orbsh.dynamics.propagator import ReEntry
from orbsh.dynamics.terms import Term, Values
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Parameter
from orbsh.forces.empirical import Empirical
from orbsh.mean.adjustment import Adjusted
from orbsh.mean.along_track.departures import DAY
from orbsh.mean.along_track.model import ALONG, AXIS, FACTOR, RATE
from orbsh.mean.integrator import SAMPLE_POINTS, MeanPropagator, Theory, averager_for
from orbsh.mean.problem import Problem
from orbsh.mean.smoothed_arc import SmoothedArc, decay_rates, element_changes, reference_at
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array
from orbsh.reference import elements as orbital, time

_LONGEST_BLOCK = 32 * time.DAY
_SHORTEST_BLOCK = time.HOUR  # an orbit that the averaged equations cannot follow for this long is re-entering
_UNEXPLAINED = Key("along")


@dataclass(frozen=True, eq=False)
class Flight:
    """Mean elements x at the integrator's nodes.

    For each step, `unit_decay` is da/dt of drag at a factor of one, in m/d, and `gradient` is the change of the
    logarithm of density per metre of height.
    """

    theory: Theory
    epochs: Array
    x: Array
    unit_decay: Array
    gradient: Array
    reenters: bool

    @property
    def days(self) -> Array:
        return (self.epochs - self.epochs[0]) / time.DAY

    @property
    def first_decay(self) -> float:
        """The mean of `unit_decay` over the first day."""
        return float(self.unit_decay[self.days[:-1] < 1].mean())

    def at(self, epochs: Array) -> Array:
        return lagrange.interpolate(self.epochs, self.x, epochs, SAMPLE_POINTS, 0)[0]


def _integrated(theory: Theory, values: Values, start: int, initial: Array, end: int) -> Flight:
    """Integrate in blocks. A block that fails is halved, until it is so short that the orbit must be re-entering."""
    epochs, x = [np.array([start])], [initial[None]]
    decays: list[Array] = []
    gradients: list[Array] = []
    length = min(_LONGEST_BLOCK, end - start)
    while start < end:
        stop = end if end - start < length + _SHORTEST_BLOCK else start + length
        block = MeanPropagator(theory, averager_for(theory.dynamics, x[-1][-1:]), start, stop)
        try:
            nodes, tables = block.converge(x[-1][-1], values)
        except ReEntry:
            if length > _SHORTEST_BLOCK:
                length //= 2
                continue
            if not decays:
                raise
            break
        epochs.append(block.epochs[1:])
        x.append(nodes[1:])
        decays.append(decay_rates(tables, values)[0])
        gradients.append(np.full(tables.steps, tables.gradient))
        start = stop
    return Flight(
        theory=theory,
        epochs=np.concatenate(epochs),
        x=np.concatenate(x),
        unit_decay=np.concatenate(decays),
        gradient=np.concatenate(gradients),
        reenters=start < end,
    )


def propagate_ahead(problem: Problem, adjusted: Adjusted, arc: SmoothedArc, end: int) -> Flight:
    """Integrate from the last epoch of the arc, with no burn."""
    state, start = arc.last_state, arc.departures.epochs[-1:]
    initial = reference_at(problem, adjusted, start)
    initial += element_changes(initial, state[None, [AXIS, ALONG]], problem.axis)
    values = adjusted.estimate.by_key | dict.fromkeys(adjusted.estimate.keys("drag"), state[FACTOR] * arc.scale)
    acceleration = state[RATE] / DAY * np.pi / orbital.period(initial[0, 0])  # from da/dt = 2 T / n
    unexplained = Term(Empirical("along"), (Parameter(_UNEXPLAINED, acceleration, "m/s2", free=False),))
    dynamics = replace(problem.dynamics, terms=(*problem.dynamics.terms, unexplained))
    theory = replace(problem.propagator.theory, dynamics=dynamics, jumps=())
    return _integrated(theory, values, int(start[0]), initial[0], end)
