"""The command `elements`, which gives the osculating elements of an orbit."""

from typing import Annotated, Literal

from orbsh.records.orbit import Orbit
from orbsh.shell.language.command import command
from orbsh.shell.output.result import Result
from orbsh.shell.session.state import Session

from ._shared import record_result


@command("elements", "orbits", "elements orb as osculating")
def elements(
    session: Session,
    orbit: Annotated[Orbit, "any orbit"],
    *,
    frame: Annotated[
        Literal["tod", "gcrf", "eme2000", "teme", "mod"], "their frame (that of `mean` is tod, true of date)"
    ] = "tod",
) -> Result:
    """Give the osculating elements at each epoch of an orbit, as a series.

    The columns are a, ex = e cos(w), ey = e sin(w), i, raan and lambda = w + M, where w is the argument of perigee and
    M the mean anomaly. `mean` gives the same columns, so `plot` can draw the two results over each other.
    """
    from orbsh.mean.osculating import osculating_elements

    return record_result(osculating_elements(orbit, frame))
