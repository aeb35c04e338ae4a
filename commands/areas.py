"""The `areas` commands, which show and edit the session's calibration areas.

An area is an interval of time with its own drag factor, accelerometer scale and bias, or empirical accelerations
(Deleflie et al. 2003). Areas follow each other without a gap, and the epochs that bound them are their limits.
"""

from typing import TYPE_CHECKING, Annotated

from orbsh.errors import OrbshError
from orbsh.estimation import limits as area_limits
from orbsh.estimation.areas import Areas
from orbsh.records.base import Sampled
from orbsh.records.elements import Elements
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.reference.time import Epoch
from orbsh.results import keys_of
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.output.result import Note, Result, Table, View
from orbsh.shell.session.state import Session

if TYPE_CHECKING:
    from orbsh.area_search import FoundAreas

_Limit = Annotated[int, "which limit, from 0: limit K is the start of area K"]


def _table(listed: area_limits.AreaList) -> View:
    if not listed.areas:
        return Note("No areas are set. `fit arc` then uses one area, and `fit orbit` one a day.")
    return Table("", [{"area": k, **keys_of(area)} for k, area in enumerate(listed.areas)])


def _set(session: Session, chosen: Areas | None, *notes: Note) -> Result:
    session.change(areas=chosen)
    listed = area_limits.list_areas(chosen)
    return Result(listed, [_table(listed), *notes])


def _current(session: Session) -> Areas:
    if session.state.areas is None:
        raise OrbshError("no areas are set", "begin with `areas set START END` or `areas auto NAME`")
    return session.state.areas


@command("areas", "set-up", "areas", binds=False)
def areas(session: Session) -> Result:
    """Show the areas, which are the spans of time that have their own parameters in a fit.

    Each area gets its own drag factor, accelerometer scale and bias, or empirical accelerations. The word is that of
    Deleflie et al. (2003), and does not mean a surface. The epochs that bound the areas are their limits.
    """
    listed = area_limits.list_areas(session.state.areas)
    return Result(listed, [_table(listed)])


@command("areas set", "set-up", "areas set 2001-143 2001-226 2001-336")
def areas_set(
    session: Session,
    *limits: Annotated[Epoch, "the start of each area, then the end of the last"],
    every: Annotated[Duration | None, "divide the span between two limits into equal areas about this long"] = None,
) -> Result:
    """Divide time into areas, each with its own drag factor, scale and bias, or empirical accelerations."""
    chosen = Areas(tuple(limits))
    if every:
        if len(limits) != 2 or every.revolutions:
            raise OrbshError("--every needs two limits and a length of time", "write `areas set START END --every 1d`")
        chosen = Areas.regular(limits[0], limits[1], every.amount)
    return _set(session, chosen)


@command("areas add", "set-up", "areas add 2001-200")
def areas_add(session: Session, epoch: Annotated[Epoch, "the new limit"]) -> Result:
    """Split an area in two at an epoch.

    If no areas are set, it splits the span of the latest record that covers the epoch.
    """
    if session.state.areas is None:
        for name, result in reversed(list(session.state.results.items())):
            record = result.record
            if isinstance(record, Sampled) and record.start < epoch < record.end:
                note = Note(f"no areas were set, so the outer limits are those of {name}")
                return _set(session, Areas((record.start, epoch, record.end)), note)
    return _set(session, area_limits.with_limit(_current(session), epoch))


@command("areas move", "set-up", "areas move 1 2001-175")
def areas_move(session: Session, k: _Limit, epoch: Annotated[Epoch, "its new place, between its neighbours"]) -> Result:
    """Move the start or the end of an area."""
    return _set(session, area_limits.with_limit_moved(_current(session), k, epoch))


@command("areas remove", "set-up", "areas remove 1")
def areas_remove(session: Session, k: _Limit) -> Result:
    """Remove one limit: the areas on either side become one."""
    return _set(session, area_limits.without_limit(_current(session), k))


@command("areas clear", "set-up", "areas clear", binds=False)
def areas_clear(session: Session) -> Result:
    """Remove all the areas."""
    return _set(session, None)


def _evidence(found: "FoundAreas", count: int | None) -> View:
    """The evidence for the limits that were found."""
    if found.jumps:
        return Table("Jumps of the raw reading", [keys_of(jump) for jump in found.jumps])
    if found.jumps is not None:
        return Note("no bias jump stands out")
    if found.criteria is None:
        return Note("the areas end where the attitude law changes")
    text = f"The {found.count - 1} limits between the areas were fitted, and count as parameters."
    if count is None:
        text += " BIC for each count of areas: " + ", ".join(
            f"{tried.count}: {tried.bic:.0f}" for tried in found.criteria
        )
    return Note(text)


@command("areas auto", "set-up", "areas auto obs --count 5")
def areas_auto(
    session: Session,
    data: Annotated[Elements | Accelerations | Orbit, "mean elements, accelerations or an orbit"],
    *,
    count: Annotated[int | None, "how many areas"] = None,
) -> Result:
    """Find the areas from the data, and set them.

    For mean elements, the areas end at those midnights that give the best fit to the semi-major axis and the mean
    argument of latitude. Without --count, the Bayesian information criterion (BIC) chooses their number, and counts
    each limit as a parameter.

    For accelerations, an area ends at each jump of the bias. For an orbit, each day is an area, and an area also ends
    where the satellite changes its yaw mode.
    """
    from orbsh.area_search import find_areas

    found = find_areas(data, session.model, count, session.state.choices, burns=session.state.burns)
    session.change(areas=found.chosen)
    return Result(found, [_table(found), _evidence(found, count)])
