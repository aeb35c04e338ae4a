"""Posing an orbit fit: the span, the starting state and the parameters."""

from collections.abc import Sequence

import numpy as np

from orbsh.dynamics import balance, propagator, terms
from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import STATE, Key
from orbsh.estimation.parameters import Choice, Parameter, chosen
from orbsh.forces import attitude
from orbsh.forces.drag import TOP
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.records.orbit import Orbit
from orbsh.records.tracking import Ranges
from orbsh.reference import elements, time
from orbsh.reference.arrays import Array
from orbsh.tracking.measurements import Measurements

_SHORT_ARC = 2  # revolutions: below this only the state is solved
_FARTHEST_START = 30 * time.DAY
# A priori sizes of the empirical accelerations in m/s2: (constant, once per revolution), by perigee height.
_EMPIRICAL = ((700e3, 3e-8, 3e-8), (TOP, 3e-9, 5e-9), (np.inf, 1e-10, 2e-9))


def starting_state(start: Orbit, model: Model, epoch: int) -> Array:
    """The GCRF state at the epoch, propagated from the start orbit's nearest one."""
    usable = np.flatnonzero(start.has_velocity)
    if not len(usable):
        raise OrbshError("the start orbit has no velocity", "give a full state, or several positions")
    nearest = int(start.epochs[usable[np.abs(start.epochs[usable] - epoch).argmin()]])
    if abs(nearest - epoch) > _FARTHEST_START:
        raise OrbshError(
            f"the start is too far off: it covers {start.span}, and the data begin at {time.Epoch(epoch)}",
            "give a start within days of the data",
        )
    state = propagator.state_at(start, nearest)
    propagator.check_state(state)
    dynamics = terms.build(model, propagator.perigee_height(state))
    return propagator.integrate(dynamics, nearest, state, epoch).at(np.array([epoch]))[0] if nearest != epoch else state


def dynamics_for(
    model: Model,
    state: Array,
    span: tuple[int, int],
    areas: Areas,
    choices: Sequence[Choice],
    accelerometer: Accelerometer | None,
) -> tuple[terms.Dynamics, Areas]:
    """The forces with the parameters of Nouel et al., section 4.3; and the nodes of the drag factor, two an area."""
    height = propagator.perigee_height(state)
    free: tuple[Key, ...] = (
        (Key("scale", "x"), Key("bias")) if accelerometer else tuple(map(Key, ("radiation", "drag", "along", "hill")))
    )
    if (span[1] - span[0]) * 1e-9 < _SHORT_ARC * elements.period(elements.from_states(state)[0]) and not accelerometer:
        free = ()
    _, steady, turning = next(row for row in _EMPIRICAL if height < row[0])
    priors = {"radiation": 0.3, "drag": 1.0, "along": steady, "cross": turning, "radial": turning, "hill": turning}
    limits = np.clip(areas.limits, span[0], max(span[1], span[0] + 2))
    nodes = Areas(tuple(np.unique(np.r_[limits, (limits[1:] + limits[:-1]) // 2]).tolist()))
    return terms.build(
        model, height, terms.Plan(areas, free, choices, nodes, {Key(g): s for g, s in priors.items()}), accelerometer
    ), nodes


def own_parameters(
    state: Array, sets: Sequence[Measurements], choices: Sequence[Choice]
) -> tuple[list[Parameter], list[Parameter]]:
    """The state, and the range biases that are thawed or given a value."""
    initial = [
        chosen(Parameter(name, float(x), unit), choices) for name, x, unit in zip(STATE, state, ["m"] * 3 + ["m/s"] * 3)
    ]
    codes = sorted({str(code) for part in sets if isinstance(part.record, Ranges) for code in part.record.stations})
    biases = (chosen(Parameter(Key("range_bias", index=code), 0.0, "m", False, 1.0), choices) for code in codes)
    return initial, [bias for bias in biases if bias.free or bias.value]


def attitude_areas(orbit: Orbit, model: Model, count: int | None = None) -> Areas:
    """Areas that end where the yaw law changes, divided to make about `count` in all (else one a day)."""
    thin = orbit.take(slice(None, None, max(int(600 / max(orbit.step, 1e-3)), 1))).to_frame("gcrf")
    laws = attitude.regime(model.for_satellite(orbit.satellite).craft, balance.track_of(thin, slice(None)))[:, 0]
    changes = thin.epochs[np.flatnonzero(np.diff(laws)) + 1]
    changes = changes[
        np.diff(changes, prepend=orbit.start) > orbit.period * 1e9
    ]  # the Sun's height wobbles at a change
    if count is not None and count < 1:
        raise OrbshError("there must be at least one area", "give --count 1 or more")
    length = orbit.seconds[-1] / count if count else 86400.0
    laws_apart = Areas((orbit.start, *changes[changes < orbit.end].tolist(), orbit.end))
    return Areas(tuple(sorted({limit for span in laws_apart.spans() for limit in Areas.regular(*span, length).limits})))
