"""Propagation."""

from typing import Annotated, Any

from orbsh.errors import OrbshError
from orbsh.records.base import Sampled
from orbsh.records.elements import Elements
from orbsh.records.orbit import Orbit
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell.command import command
from orbsh.shell.result import Result
from orbsh.shell.session import Session
from orbsh.shell.units import Duration
from orbsh.shell.values import Ref

from ._shared import AccelerometerOption, AttitudeOption, accelerometer_of, record_result


def _last(record: Sampled) -> dict[str, Any]:
    return {"last": {name: Quantity(value, unit) for (name, unit), value in zip(record.columns, record.values[-1])}}


@command("propagate", "orbits", "propagate arc --to 2001-360 --every 5d as ahead")
def propagate(
    session: Session,
    what: Annotated[Ref, "an orbit, mean elements, or a fit of either"],
    *,
    from_: Annotated[Epoch | None, "the epoch of the starting state (else the first)"] = None,
    to: Annotated[Epoch | None, "the last epoch; for an orbit it may lie before the first"] = None,
    for_: Annotated[Duration | None, "the length, in place of --to"] = None,
    every: Annotated[Duration | None, "the output step (else 30s, or 1d for mean elements)"] = None,
    accelerometer: AccelerometerOption = None,
    attitude: AttitudeOption = None,
) -> Result:
    """Integrate an orbit numerically, or mean elements by the averaged equations.

    A fit goes on with its own forces and parameters, the last area's holding past its end. Anything else takes the
    session's model.
    """
    from orbsh.dynamics.propagator import propagate as propagate_orbit
    from orbsh.mean.propagator import propagate_elements
    from orbsh.mean.result import ArcFit
    from orbsh.tracking.result import OrbitFit

    fit = what.held if isinstance(what.held, ArcFit | OrbitFit) else None
    source: Orbit | Elements = fit.fitted if isinstance(fit, ArcFit) else what.record(Orbit, Elements)  # type: ignore[assignment]
    start = source.start if from_ is None else from_
    if (to is not None and for_) or (to is None and not for_ and start >= source.end):
        raise OrbshError("the end is not given, or given twice", "add either --to EPOCH or --for DURATION")
    end = to if to is not None else start + round(for_.seconds(source.period) * 1e9) if for_ else source.end
    step = every.seconds(source.period) if every else 30.0 if isinstance(source, Orbit) else 86400.0
    measured, choices = accelerometer_of(accelerometer, attitude), session.state.choices
    if fit and measured:
        raise OrbshError("a fit goes on with its own forces", "leave out --accelerometer")
    record: Sampled
    if fit:
        record = fit.propagate(end, step, start)
    elif isinstance(source, Orbit):
        record = propagate_orbit(source, session.model, start, end, step, accelerometer=measured, choices=choices)
    else:
        record = propagate_elements(source, session.model, start, end, step, accelerometer=measured, choices=choices)
    return record_result(record, _last(record))
