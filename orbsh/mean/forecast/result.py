"""The result of a forecast. The fields of these classes are the keys of the JSON output and of `show`."""

from dataclasses import dataclass

from orbsh.records.base import Series
from orbsh.records.elements import Elements
from orbsh.records.orbit import Orbit
from orbsh.records.statistics import ByDirection
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class Reentry(Outcome):
    """When the orbit decays. `earliest` and `latest` lie two sigmas from it."""

    epoch: Epoch
    earliest: Epoch
    latest: Epoch


@dataclass(frozen=True, kw_only=True, eq=False)
class Forecast(Outcome):
    """A predicted orbit, from the last observed epoch to `end`.

    `elements` are mean elements, and `orbit` has the positions with their short-period terms and their covariance.
    `sigma` holds the standard deviations in metres at the epochs of `elements`. `drag` is the drag factor that the
    forecast uses, or None if the orbit has no drag to measure. `weather` and `caveats` are for people.
    """

    start: Epoch
    end: Epoch
    count: int  # of the observed epochs that were used
    elements: Elements
    orbit: Orbit
    sigma: ByDirection[Series]
    drag: Quantity | None
    weather: str
    reentry: Reentry | None
    caveats: tuple[str, ...]
