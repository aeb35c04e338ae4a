"""The options of an orbit fit, each declared once with its type and its default.

`FitOptions` gives `fit_orbit` its keyword arguments, both for type checkers and for `inspect.signature`. The same
dictionary, completed with the defaults, is handed to every step of the fit and to every kind of measurement.
"""

import inspect
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, TypedDict, TypeVar, cast, get_args, get_origin

import numpy as np

from orbsh.errors import OrbshError, some, warn, warn_unused
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import BY_STATION
from orbsh.estimation.parameters import Choice
from orbsh.forces.accelerometer import Accelerometer
from orbsh.records.base import Record, Sampled
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.records.gnss import Antennas, GnssProducts
from orbsh.records.manoeuvres import Burn, Manoeuvres
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations

F = TypeVar("F", bound=Callable[..., Any])

_WEIGHTS = (1e-6, 1e6)  # beyond these factors a station counts for nothing, or nothing else counts


@dataclass(frozen=True)
class Edits:
    """The limits of data editing. A limit that is None takes the default of each kind of measurement.

    `weights` multiply the weights 1 / sigma^2 that the fit estimates for the stations that they name.
    """

    elevation: float = math.radians(10)  # the cut-off angle at a station, in radians
    shortest: int | None = None  # the fewest measurements that a pass must have
    sigmas: float | None = None  # larger residuals are rejected; 0 keeps every residual
    weights: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not 0 <= self.elevation < math.pi / 2 or (self.sigmas and self.sigmas < 2):
            raise OrbshError(
                "the editing limits are out of range",
                "give an elevation from 0deg to 90deg, and 2 sigmas or more (0 for none)",
            )
        for code, weight in self.weights.items():
            if not _WEIGHTS[0] <= weight <= _WEIGHTS[1]:
                raise OrbshError(
                    f"the weight {weight:g} of station {str(code)[:20]} is out of range",
                    f"give {_WEIGHTS[0]:g} to {_WEIGHTS[1]:g}; `cut --station` leaves a station out",
                )

    def weight_of(self, code: str) -> float:
        return next((weight for own, weight in self.weights.items() if str(own).upper() == code.upper()), 1.0)


DEFAULT_EDITS = Edits()


class FitOptions(TypedDict, total=False):
    """An option's default is None, unless `Annotated` gives another."""

    stations: Stations | None  # the network, for measurements from the ground
    start: Orbit | ElementSets | SetsByObject | None  # the a-priori orbit
    areas: Areas | None  # the intervals of the empirical accelerations; None gives one a day
    choices: Annotated[Sequence[Choice], ()]  # parameters that the user frees, fixes or sets
    accelerometer: Accelerometer | None  # its readings replace the modelled non-gravitational forces
    edits: Annotated[Edits, DEFAULT_EDITS]
    every: float | None  # s: the step of the fitted orbit
    manoeuvres: Manoeuvres | Sequence[Burn] | None  # these replace the burns that `look` finds
    burns: Annotated[Sequence[Burn], ()]  # these are added to them
    stochastic: float | None  # s: the length of the pseudo-stochastic accelerations
    stochastic_sigma: float | None  # m/s2: their a-priori sigma; None lets the data increase the default
    validate: Annotated[bool, False]  # whether to predict each pass from all the others
    gnss: GnssProducts | Constellation | None  # the orbits, clocks and antennas of the GPS satellites
    antenna_offset: Sequence[float] | None  # m: the GPS antenna from the centre of mass, in the body frame
    antenna: Antennas | None  # the GPS antenna's phase-centre variations
    gps_elevation: float | None  # rad: the cut-off angle above the GPS antenna's horizon
    any_satellite: Annotated[bool, False]  # whether inputs of different satellites, or another's model, may pass


def _keyword(name: str, hint: Any) -> inspect.Parameter:
    annotation, default = get_args(hint) if get_origin(hint) is Annotated else (hint, None)
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


_KEYWORDS = [_keyword(name, hint) for name, hint in FitOptions.__annotations__.items()]


def with_defaults(given: FitOptions) -> FitOptions:
    """Complete the given options with the defaults. An unknown one is a TypeError, as in any call."""
    bound = inspect.Signature(_KEYWORDS).bind(**given)
    bound.apply_defaults()
    return cast(FitOptions, bound.arguments)


def warn_of_idle_options(required: Collection[str], options: FitOptions) -> None:
    """Name the options for data from stations where there are none. `required` are the options that the data need."""
    if "stations" in required:
        return
    edits = options["edits"]
    has_cut_off = options["gps_elevation"] is not None or edits.elevation != DEFAULT_EDITS.elevation
    given = {"--stations": options["stations"], "--min-pass": edits.shortest}
    warn_unused("no data come from stations", given | {"--elevation": has_cut_off and "gnss" not in required})


def check_stations(records: Sequence[Record], edits: Edits, choices: Sequence[Choice] = ()) -> None:
    """Refuse a weight for a station that the data lack. A choice may be meant for other data, and gets a warning."""
    labels = [record.labels() for record in records if isinstance(record, Sampled)]
    codes = sorted({code.upper() for own in labels if "station" in own for code in np.unique(own["station"]).tolist()})
    known = f"they have {some(codes, 60)}" if codes else "they come from no station"
    for code in map(str, edits.weights):
        if code.upper() not in codes:
            raise OrbshError(f"a weight is given for station '{code[:20]}', which the data do not have", known)
    for key in (choice.key for choice in choices):
        if codes and key.group in BY_STATION and key.index and str(key.index).upper() not in codes:
            warn(f"{key} has no effect, since the data have no such station; {known}")


def lists_fit_options(function: F) -> F:
    """Make `help` and `inspect.signature` show each option in place of the function's `**options`."""
    signature = inspect.signature(function)
    own = signature.parameters.values()
    positional = [parameter for parameter in own if parameter.kind is parameter.POSITIONAL_OR_KEYWORD]
    keywords = [parameter for parameter in own if parameter.kind is parameter.KEYWORD_ONLY]
    function.__signature__ = signature.replace(parameters=[*positional, *_KEYWORDS, *keywords])  # type: ignore[attr-defined]
    return function
