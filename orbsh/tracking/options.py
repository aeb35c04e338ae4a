"""The options of an orbit fit, each declared once with its type and its default.

`FitOptions` gives `fit_orbit` its keyword arguments, both for type checkers and for `inspect.signature`. The same
dictionary, completed with the defaults, is handed to every step of the fit and to every kind of measurement.
"""

import inspect
import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict, TypeVar, cast, get_args, get_origin

from orbsh.errors import OrbshError, warn_unused
from orbsh.estimation.areas import Areas
from orbsh.estimation.parameters import Choice
from orbsh.forces.accelerometer import Accelerometer
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.records.gnss import Antennas, GnssProducts
from orbsh.records.manoeuvres import Burn, Manoeuvres
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Edits:
    """The limits of data editing. A limit that is None takes the default of each kind of measurement."""

    elevation: float = math.radians(10)  # the cut-off angle at a station, in radians
    shortest: int | None = None  # the fewest measurements that a pass must have
    sigmas: float | None = None  # larger residuals are rejected; 0 keeps every residual

    def __post_init__(self) -> None:
        if not 0 <= self.elevation < math.pi / 2 or (self.sigmas and self.sigmas < 2):
            raise OrbshError(
                "the editing limits are out of range",
                "give an elevation from 0deg to 90deg, and 2 sigmas or more (0 for none)",
            )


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


def lists_fit_options(function: F) -> F:
    """Make `help` and `inspect.signature` show each option in place of the function's `**options`."""
    signature = inspect.signature(function)
    own = signature.parameters.values()
    positional = [parameter for parameter in own if parameter.kind is parameter.POSITIONAL_OR_KEYWORD]
    keywords = [parameter for parameter in own if parameter.kind is parameter.KEYWORD_ONLY]
    function.__signature__ = signature.replace(parameters=[*positional, *_KEYWORDS, *keywords])  # type: ignore[attr-defined]
    return function
