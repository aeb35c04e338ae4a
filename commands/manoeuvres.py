"""The `manoeuvres` commands, which edit the session's burns. The fits estimate them, and `propagate` applies them."""

from dataclasses import dataclass
from typing import Annotated

from orbsh.errors import OrbshError
from orbsh.records.manoeuvres import Burn
from orbsh.records.statistics import ByDirection
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity
from orbsh.shell.language import units
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.output.result import Note, Result, Table
from orbsh.shell.session.state import Session

from ._shared import triple

_NONE_ADDED = (
    "The list of added burns is empty.\nA fit still estimates the burns that `look` finds, unless it has --manoeuvres."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Added(Outcome):
    epoch: Epoch
    duration: Quantity
    delta_v: ByDirection[Quantity]


@dataclass(frozen=True, kw_only=True, eq=False)
class _Listed(Outcome):
    count: int
    manoeuvres: tuple[_Added, ...]


def _added(burn: Burn) -> _Added:
    radial, along, cross = (Quantity(size, "m/s") for size in burn.delta_v)
    size = ByDirection(radial=radial, along=along, cross=cross)
    return _Added(epoch=Epoch(burn.epoch), duration=Quantity(burn.duration, "s"), delta_v=size)


def _listed(session: Session) -> Result:
    burns = tuple(map(_added, session.state.burns))
    rows = [{"burn": k, "epoch": own.epoch, **own.delta_v, "duration": own.duration} for k, own in enumerate(burns)]
    view = Table("", rows) if rows else Note(_NONE_ADDED)
    return Result(_Listed(count=len(burns), manoeuvres=burns), [view])


@command("manoeuvres", "set-up", "manoeuvres", binds=False)
def manoeuvres(session: Session) -> Result:
    """Show the burns that were added."""
    return _listed(session)


@command("manoeuvres add", "set-up", "manoeuvres add 2019-12-03T15:26 --along 5mm/s", binds=False)
def add(
    session: Session,
    epoch: Annotated[Epoch, "the middle of the burn"],
    *,
    radial: Annotated[str, "its delta-v upwards"] = "0",
    along: Annotated[str, "its delta-v along track"] = "0",
    cross: Annotated[str, "its delta-v along the orbit's normal"] = "0",
    delta_v: Annotated[str | None, "all three, as RADIAL,ALONG,CROSS"] = None,
    duration: Annotated[Duration | None, "its length (else it is an impulse)"] = None,
) -> Result:
    """Add a burn, for later fits to estimate and for `propagate` to apply.

    A fit estimates its delta-v, and may move its epoch by some minutes. `propagate` applies the delta-v that is given.
    """
    sizes = [units.parse(text, "m/s") for text in (radial, along, cross)]
    if delta_v and any(sizes):
        raise OrbshError("the size is given twice", "give either --delta-v or its parts")
    if duration and duration.revolutions:
        raise OrbshError("a burn's duration cannot be in revolutions", "give it in seconds or minutes")
    upwards, forwards, across = triple(delta_v, "m/s") if delta_v else sizes
    burn = Burn(epoch, (upwards, forwards, across), duration.amount if duration else 0.0)
    others = [old for old in session.state.burns if old.epoch != epoch]
    session.change(burns=tuple(sorted([*others, burn], key=lambda own: own.epoch)))
    return _listed(session)


@command("manoeuvres remove", "set-up", "manoeuvres remove 0", binds=False)
def remove(session: Session, number: Annotated[int, "the burn's number, from 0"]) -> Result:
    """Take out one of the burns that were added."""
    burns = session.state.burns
    if not 0 <= number < len(burns):
        raise OrbshError(f"there is no burn {number} among the {len(burns)} added", "`manoeuvres` lists them")
    session.change(burns=burns[:number] + burns[number + 1 :])
    return _listed(session)


@command("manoeuvres clear", "set-up", "manoeuvres clear", binds=False)
def clear(session: Session) -> Result:
    """Take out all the burns that were added."""
    session.change(burns=())
    return _listed(session)
