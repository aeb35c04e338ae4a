"""Numerical orbit propagation from one state of a given orbit, for the command `propagate`.

`screening` checks the orbit's frame and supplies the initial state. `dynamics` then integrates the equations of motion
by Cowell's method, with the model's forces and any manoeuvres.
"""

from collections.abc import Sequence
from dataclasses import replace

from orbsh.dynamics.burns import flags, held, to_apply
from orbsh.dynamics.propagator import check_state, integrate, perigee_height
from orbsh.dynamics.terms import Plan, build
from orbsh.errors import OrbshError, warn
from orbsh.estimation.parameters import Choice
from orbsh.forces import attitude
from orbsh.forces.accelerometer import Accelerometer, records_of
from orbsh.forces.model import Model
from orbsh.records.manoeuvres import Burn
from orbsh.records.orbit import Orbit
from orbsh.reference import eop, frames, time
from orbsh.screening.consistency import check_attitude, check_frame
from orbsh.screening.sampling import State, best_state

_NOTABLE_DRIFT = 5.0  # m


def _warn_of_start(start: State, seconds: float) -> None:
    """An along-track velocity error dv makes the position drift by 3 dv t (Hill's equations)."""
    drift = 3 * start.velocity_error * seconds
    if drift > _NOTABLE_DRIFT:
        warn(
            f"the starting velocity comes from the positions, and is good to {start.velocity_error:.2g} m/s, which "
            f"puts the end about {drift:.2g} m off; `fit orbit` first, and propagate the fit"
        )


def propagate(
    orbit: Orbit,
    model: Model,
    start: time.EpochLike,
    end: time.EpochLike,
    every: float = 30.0,
    *,
    accelerometer: Accelerometer | None = None,
    choices: Sequence[Choice] = (),
    burns: Sequence[Burn] = (),
    any_satellite: bool = False,
) -> Orbit:
    """Integrate from the orbit's state at `start`. The result is in the orbit's frame, and is marked as simulated."""
    start, end = time.as_epoch(start), time.as_epoch(end)
    if end == start:
        raise OrbshError(f"the span starts and ends at {time.Epoch(start)}", "give another --to")
    if end > start:
        epochs = time.grid(start, end, every)
    else:
        epochs = (start - time.grid(0, start - end, every))[::-1]
    model = model.for_data(orbit, others=records_of(accelerometer), any_satellite=any_satellite, any_design=True)
    if not accelerometer:
        model.warn_of_idle_attitude()
    with eop.using(model.eop or eop.current()):
        check_frame(orbit)
        initial = best_state(orbit, start)
        check_state(initial.state)
        _warn_of_start(initial, abs(end - start) * 1e-9)
        attitude.require(model.craft, min(start, end), max(start, end))
        dynamics = build(model, perigee_height(initial.state), Plan(choices=choices), accelerometer)
        dynamics = replace(dynamics, burns=held(to_apply(burns, start, end)))
        states = integrate(dynamics, start, initial.state, end).at(epochs)
        result = Orbit(
            epochs=epochs,
            values=frames.convert(epochs, states, "gcrf", orbit.frame),
            frame=orbit.frame,
            flagged_burns=flags(dynamics, {}, epochs),
            satellite=orbit.satellite or model.satellite_name,
            **orbit.lineage("propagated numerically", simulated=True),
        )
        check_attitude(accelerometer.attitude if accelerometer else model.attitude, result)
    return result
