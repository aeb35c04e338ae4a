"""The fit that a wandering drag factor or a forecast takes as its reference orbit.

The smoother is linear, so it needs only an orbit that keeps count of the revolutions. Areas of 90 days do that, unless
the drag is very strong.
"""

from dataclasses import replace

from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.estimation.least_squares import Diverged
from orbsh.forces.model import Model
from orbsh.mean.adjustment import Adjusted, adjust
from orbsh.mean.screening import FEWEST_ROWS
from orbsh.mean.setup import Posed, Request, pose
from orbsh.numerics.arrays import Array
from orbsh.records.elements import Elements

_USUAL_AREA, _SHORT_AREA = 90 * 86400.0, 10 * 86400.0  # s


def require_enough(epochs: int, purpose: str) -> None:
    if epochs < FEWEST_ROWS:
        raise OrbshError(
            f"{epochs} epochs are too few for {purpose}, which estimates their noise",
            f"give at least {FEWEST_ROWS} good ones, and a month or more if you can",
        )


def reference_fit(observed: Elements, model: Model, request: Request, sigmas: Array | None) -> tuple[Posed, Adjusted]:
    """Fit with long areas, and with short ones if that diverges. The request's own areas are not used."""

    def fitted(length: float) -> tuple[Posed, Adjusted]:
        posed = pose(observed, model, replace(request, areas=Areas.regular(observed.start, observed.end, length)))
        return posed, adjust(posed.problem, sigmas)

    try:
        return fitted(_USUAL_AREA)
    except Diverged:
        return fitted(_SHORT_AREA)
