"""The calibration areas."""

from typing import Annotated, Any

from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.records.elements import Elements
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell.command import command
from orbsh.shell.result import Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.shell.units import Duration

from ._shared import area_table


def _areas_result(areas: Areas | None, extra: dict[str, Any] | None = None, views: list[View] | None = None) -> Result:
    rows = (
        [{"start": start, "end": end, "length": Quantity((end - start) * 1e-9, "s")} for start, end in areas.spans()]
        if areas
        else []
    )
    data = {
        "count": len(rows),
        "limits": [Epoch(limit) for limit in areas.limits] if areas else [],
        "areas": rows,
        "estimated": bool(areas and areas.estimated),
    }
    shown = area_table(rows, ["length"]) if rows else Note("no areas: a long arc takes one, and an orbit fit one a day")
    return Result(data | (extra or {}), [shown, *(views or [])])


@command("areas", "set-up", "areas", binds=False)
def areas(session: Session) -> Result:
    """Show the calibration areas."""
    return _areas_result(session.state.areas)


@command("areas set", "set-up", "areas set 2001-143 2001-226 2001-336")
def areas_set(
    session: Session,
    *limits: Annotated[Epoch, "the start of each area, then the end of the last"],
    every: Annotated[Duration | None, "divide the span between two limits into equal areas about this long"] = None,
) -> Result:
    """Set the calibration areas. Each gets its own drag factor, scale and bias, or empirical terms."""
    chosen = Areas(tuple(limits))
    if every:
        if len(limits) != 2 or every.revolutions:
            raise OrbshError("--every needs two limits and a length of time", "write `areas set START END --every 1d`")
        chosen = Areas.regular(limits[0], limits[1], every.amount)
    session.change(areas=chosen)
    return _areas_result(chosen)


@command("areas clear", "set-up", "areas clear", binds=False)
def areas_clear(session: Session) -> Result:
    """Remove the calibration areas."""
    session.change(areas=None)
    return _areas_result(None)


@command("areas auto", "set-up", "areas auto obs --count 5")
def areas_auto(
    session: Session,
    data: Annotated[Elements | Accelerations | Orbit, "mean elements, accelerations or an orbit"],
    *,
    count: Annotated[int | None, "how many areas"] = None,
) -> Result:
    """Find the areas from the data, and set them.

    For mean elements, the limits are the midnights that best explain a and lambda; without --count, Schwarz's criterion
    (BIC) chooses how many, each limit counting as a parameter. For accelerations, they are the bias jumps. For an
    orbit, they are days that also end where the yaw law changes.
    """
    if isinstance(data, Accelerations):
        from orbsh.accelerometer.jumps import areas_between, find_jumps

        jumps = find_jumps(data, None if count is None else count - 1)
        found = areas_between(data, jumps)
        rows = [
            {"epoch": Epoch(j.epoch)}
            | {a: Quantity(x, "m/s2") for a, x in zip(data.measured, j.size)}
            | {"sigmas": j.sigmas}
            for j in jumps
        ]
        extra: dict[str, Any] = {"jumps": rows}
        view: View = Table("Jumps of the raw reading", rows) if rows else Note("no bias jump stands out")
    elif isinstance(data, Orbit):
        from orbsh.tracking.setup import attitude_areas

        found, extra, view = (
            attitude_areas(data, session.model, count),
            {},
            Note("the areas end where the attitude law changes"),
        )
    else:
        from orbsh.mean.limits import find_areas

        found, criteria = find_areas(data, session.model, count, session.state.choices)
        extra = {"criterion": "BIC", "criteria": [{"count": k, "bic": value} for k, value in criteria.items()]}
        tried = ", ".join(f"{k}: {value:.0f}" for k, value in criteria.items())
        view = Note(
            f"the {len(found) - 1} inner limits were fitted, and count as parameters"
            + ("" if count else f". BIC by count: {tried}")
        )
    session.change(areas=found)
    return _areas_result(found, extra, [view])
