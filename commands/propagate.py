"""The command `propagate`, which chooses a propagator by the kind of its argument.

An orbit is integrated numerically, mean elements follow the averaged equations, and element sets go through SGP4. A fit
is continued with its own force model and estimated parameters.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from orbsh.errors import OrbshError, warn
from orbsh.records.base import Record, Sampled
from orbsh.records.element_sets import ElementSets, SetsByObject, one_object
from orbsh.records.elements import Elements
from orbsh.records.orbit import Constellation, Orbit
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output.result import Result
from orbsh.shell.session.state import Session

from ._shared import AccelerometerOption, AnySatellite, ShapeAttitudeOption, instruments, record_result

if TYPE_CHECKING:
    from orbsh.mean.result import ArcFit
    from orbsh.tracking.fit.constellation import ConstellationFit
    from orbsh.tracking.fit.result import OrbitFit

_Source = Orbit | Elements | ElementSets | Constellation
_ORBIT_STEP, _ELEMENTS_STEP = 30.0, 86400.0


@dataclass(frozen=True, kw_only=True, eq=False)
class _End(Outcome):
    last: Mapping[str, Quantity]  # by column


def _end_of(record: Record) -> _End | None:
    if not isinstance(record, Sampled):
        return None
    return _End(last={name: Quantity(value, unit) for (name, unit), value in zip(record.columns, record.values[-1])})


def _fit_in(what: Ref) -> "ArcFit | OrbitFit | ConstellationFit | None":
    from orbsh.mean.result import ArcFit
    from orbsh.tracking.fit.constellation import ConstellationFit
    from orbsh.tracking.fit.result import OrbitFit

    return what.held if isinstance(what.held, ArcFit | OrbitFit | ConstellationFit) else None


def _source(what: Ref) -> _Source:
    fit = _fit_in(what)
    if fit:
        return fit.fitted if hasattr(fit, "fitted") else fit.orbit
    found: Record = what.record(Orbit, Elements, ElementSets, SetsByObject)
    if isinstance(found, ElementSets | SetsByObject):
        return one_object(found)
    assert isinstance(found, Orbit | Elements)
    return found


def _seconds(duration: Duration, source: _Source) -> float:
    if not duration.revolutions:
        return duration.amount
    if isinstance(source, Constellation):
        raise OrbshError("a constellation has no single orbital period", "give the length in hours or days")
    return duration.seconds(source.period)


def _end(source: _Source, start: int, to: int | None, length: Duration | None) -> int:
    if to is not None and length is None:
        return to
    if to is None and length is not None:
        return start + round(_seconds(length, source) * 1e9)
    if to is None and start < source.end:
        return source.end
    raise OrbshError("the end is not given, or given twice", "add either --to EPOCH or --for DURATION")


@command("propagate", "orbits", "propagate arc --to 2001-360 --every 5d as ahead")
def propagate(
    session: Session,
    what: Annotated[Ref, "an orbit, mean elements, a fit of either, or two-line elements"],
    *,
    from_: Annotated[Epoch | None, "the epoch of the starting state (else the first)"] = None,
    to: Annotated[Epoch | None, "the last epoch; for an orbit it may lie before the first"] = None,
    for_: Annotated[Duration | None, "the length, in place of --to"] = None,
    every: Annotated[Duration | None, "the output step (else 30s, or 1d for mean elements)"] = None,
    accelerometer: AccelerometerOption = None,
    attitude: ShapeAttitudeOption = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Integrate an orbit numerically, or mean elements by the averaged equations; or run SGP4 from the nearest set.

    A fit is continued with its own force model and estimated parameters. After the fit's end, those of its last area
    apply. Any other input is propagated with the session's model.

    To start from Keplerian elements, write them as one row of a table, and `load` it with --osculating. `samples`
    copies such a table, data/circular_elements.csv.

    The burns of `manoeuvres add` are applied. A state at the very epoch of an impulsive burn is the state before the
    burn.
    """
    from orbsh.dynamics.burns import warn_if_none_acts
    from orbsh.dynamics.sgp4_orbit import propagate_sets
    from orbsh.mean.propagator import propagate_elements
    from orbsh.propagation import propagate as propagate_orbit

    fit, source = _fit_in(what), _source(what)
    start = source.start if from_ is None else from_
    end = _end(source, start, to, for_)
    usual_step = _ELEMENTS_STEP if isinstance(source, Elements) else _ORBIT_STEP
    step = _seconds(every, source) if every else usual_step
    burns, choices = session.state.burns, session.state.choices
    if (fit or isinstance(source, ElementSets)) and (accelerometer or attitude):
        raise OrbshError(f"{what.text} goes on with its own forces", "leave out --accelerometer and --attitude")
    model, measured = instruments(session, accelerometer, attitude)
    if not isinstance(source, ElementSets):
        reach = (start, end, source.start, source.end) if fit else (start, end)  # a fit starts from its own state
        warn_if_none_acts(burns, min(reach), max(reach))
    record: Record
    if fit:
        if for_ and from_ is None and end <= source.end:
            warn(f"this span lies within the fit; to predict, add --from {source.end.iso()}")
        record = fit.propagate(end, step, start, burns=burns)
    elif isinstance(source, ElementSets):
        if burns:
            warn("SGP4 applies no burn, so those of `manoeuvres add` are left out")
        record = propagate_sets(source, start, end, step)
    else:
        propagator: Callable[..., Record] = propagate_elements if isinstance(source, Elements) else propagate_orbit
        record = propagator(
            source,
            model,
            start,
            end,
            step,
            accelerometer=measured,
            choices=choices,
            burns=burns,
            any_satellite=any_satellite,
        )
    return record_result(record, _end_of(record))
