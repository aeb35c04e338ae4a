"""The set-up of a long-arc fit: its span, its burns, its resonances and its default parameters.

With an accelerometer, the fit estimates the along-track and cross-track scale and bias of each area, as Deleflie et al.
(2003) do. Without one, the perigee height decides:

    below 600 km                  a drag factor for each area
    up to the atmosphere's top    the same, and a solar radiation pressure factor
    above it                      a solar radiation pressure factor, and an along-track acceleration for each area

With enough epochs, further parameters are optional (see `_optional`), and `adjustment` adds them if the data determine
them. The user's choices override all these defaults. `pose` returns the `Problem` to be adjusted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from orbsh.dynamics import burns as numerical_burns, terms
from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Choice
from orbsh.forces.accelerometer import Accelerometer
from orbsh.forces.drag import HIGHEST_PERIGEE
from orbsh.forces.model import Model
from orbsh.mean import tesseral
from orbsh.mean.averaging import Averager, check_domain
from orbsh.mean.burns import MeanBurnTerm
from orbsh.mean.integrator import LONGEST, STEP, MeanPropagator, Theory, averager_for
from orbsh.mean.problem import Problem
from orbsh.mean.screening import SETS_FOLLOW, screen, turns_plane
from orbsh.mean.zonals import zonal_terms
from orbsh.numerics.arrays import Array
from orbsh.records.elements import Elements
from orbsh.records.manoeuvres import Burn, Manoeuvre, Manoeuvres
from orbsh.reference import elements as orbital, eop, time

_FEWEST_EPOCHS = 3
_STEPS_PER_WINDOW = 16
_DRAG_DOMINATES = 600e3  # m: below this height, drag masks solar radiation pressure in all but the best data
# The optional parameters need at least this many more epochs than there are areas. With fewer, one more parameter could
# fit lambda exactly and have no meaning.
_SPARE_EPOCHS = 7
_HILL_EPOCHS = 4  # needed per area on average, because each Hill term acts on one element only
_MOST_HILL_AREAS = 50  # with more areas, testing the Hill terms would take longer than the fit
_EPOCHS_BESIDE_A_BURN = 2  # on each side, to determine the level and the trend there
# s. An element set is fitted to several days of tracking, which smooths out resonances of a shorter period than this.
# Jason-3's resonance of four days, for example, is absent from its sets.
_SETS_FILTER = 6 * 86400.0
_PRIORS = {
    Key("drag"): 4.0,
    Key("radiation"): 2.0,
    **{Key(group): 1e-6 for group in ("along", "cross", "radial", "hill")},
}


@dataclass(frozen=True, eq=False)
class Posed:
    """A long arc that is set up.

    `adopted` are the steps in the elements that are solved as burns, and `unexplained` are those that no listed burn
    accounts for.
    """

    problem: Problem
    model: Model
    adopted: list[Manoeuvre]
    unexplained: list[Manoeuvre]


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """The options of `fit_arc`."""

    areas: Areas | None
    choices: Sequence[Choice]
    accelerometer: Accelerometer | None
    constant_forces: bool
    manoeuvres: Manoeuvres | Sequence[Burn] | None
    burns: Sequence[Burn]


def _always_free(height: float, *, measured: bool) -> tuple[Key, ...]:
    """Return the parameters that are estimated by default, as the module's docstring lists them."""
    if measured:
        return tuple(Key(group, axis) for axis in "xy" for group in ("scale", "bias"))
    if height < _DRAG_DOMINATES:
        return (Key("drag"),)
    if height < HIGHEST_PERIGEE:
        return (Key("drag"), Key("radiation"))
    return (Key("radiation"), Key("along"))


def _optional(model: Model, height: float, epochs: int, areas: Areas, request: Request) -> tuple[Key, ...]:
    """Return the groups of parameters that are estimated only if the data determine them.

    One is the solar radiation pressure factor below 600 km. The other is the once-per-revolution (Hill) accelerations,
    which absorb errors in the model of a non-spherical satellite's surface. They are not offered while a gravity
    coefficient is estimated, because they would absorb its signal too.
    """
    if request.accelerometer or epochs < len(areas) + _SPARE_EPOCHS:
        return ()
    groups = [Key("radiation")] if height < _DRAG_DOMINATES else []
    shaped = (model.drag or model.radiation) and height < HIGHEST_PERIGEE and not model.craft.passive_sphere
    zonals = any(choice.free and choice.key.group == "field" for choice in request.choices)
    if shaped and not zonals and len(areas) <= min(epochs / _HILL_EPOCHS, _MOST_HILL_AREAS):
        groups.append(Key("hill"))
    return tuple(groups)


def explains(burn: Burn, step: Manoeuvre, observed: Elements) -> bool:
    """Tell whether a burn is near enough in time to have caused a step in the elements."""
    half_window = round((observed.window or 0) * 5e8)  # ns
    smearing = SETS_FOLLOW if observed.from_sets else half_window
    margin = round((min(burn.doubt, 86400) + 3 * step.epoch_sigma) * 1e9)
    return abs(burn.epoch - step.epoch) <= smearing + margin


def _check_determined(burn: Burn, observed: Elements) -> None:
    before = int((observed.epochs < burn.epoch).sum())
    fewest = min(before, len(observed) - before)
    if fewest < _EPOCHS_BESIDE_A_BURN and not any(burn.delta_v):
        raise OrbshError(
            f"the burn at {time.Epoch(burn.epoch)} is too near an end of the arc ({observed.span}) to be determined: "
            f"it takes {_EPOCHS_BESIDE_A_BURN} epochs on each side",
            "lengthen the arc, or end it before the burn",
        )


def _burns(
    observed: Elements, steps: Sequence[Manoeuvre], request: Request
) -> tuple[list[Burn], list[Manoeuvre], list[Manoeuvre]]:
    """Return the burns of the arc, the steps that were adopted as burns, and the steps that remain unexplained."""
    known: Sequence[Burn] = observed.burns
    if request.manoeuvres is not None:
        known = numerical_burns.listed(request.manoeuvres)
    # A burn that the user added replaces a known burn if it lies within that burn's epoch uncertainty.
    known = [burn for burn in known if all(abs(burn.epoch - own.epoch) * 1e-9 > burn.doubt for own in request.burns)]
    burns = numerical_burns.in_arc(known, request.burns, observed.start, observed.end)
    for burn in request.burns:
        _check_determined(burn, observed)
    others = [step for step in steps if not any(explains(burn, step, observed) for burn in burns)]
    if request.manoeuvres and observed.from_sets:  # a log outweighs their angles, which jump with their tracking
        others = [step for step in others if not turns_plane(step)]
    if request.manoeuvres is not None:
        return burns, [], others
    burns += [step.as_burn(observed.period) for step in others]
    return sorted(burns, key=lambda burn: burn.epoch), others, []


def _span(observed: Elements, request: Request) -> tuple[int, int, Areas]:
    """Return the start and end of the integration, and the areas.

    The integration extends half a window beyond the first and the last observation.
    """
    if len(observed) < _FEWEST_EPOCHS:
        raise OrbshError(
            f"{len(observed)} epochs are too few for a long arc",
            "give at least three; `mean --every` sets their spacing",
        )
    margin = round((observed.window or 0.0) * 5e8)
    start, end = observed.start - margin, observed.end + margin
    if end - start > LONGEST:
        raise OrbshError("the arc is over the limit of 50 years", "shorten it with `select`")
    eop.current().at(np.array([start, end]))
    areas = request.areas or Areas((start, end))
    areas.check(observed.start, observed.end, margin)
    if request.accelerometer:
        request.accelerometer.require(start, end)
    return start, end, areas


def _resonances(averager: Averager, start: int, observed: Elements) -> list[tesseral.Resonance]:
    """Return the resonances that the observed elements contain.

    Elements from an unknown filter, such as a published table, are assumed to contain none.
    """
    if observed.window:
        return tesseral.kept(averager, start, observed.values, observed.window)
    if observed.from_sets:
        return tesseral.encountered(averager, start, observed.values, _SETS_FILTER)
    return []


def _first_trusted(observed: Elements, passed: Array, burns: Sequence[Burn]) -> Array:
    """Return the epochs that the first iteration uses. The fit accepts the others later if they agree with it.

    Element sets between two close burns are left out at first. Such a set may show neither burn. Since it alone
    separates the two, it would bias both estimates towards zero.
    """
    trusted = passed.copy()
    for first, second in pairwise(burns) if observed.from_sets else ():
        if second.epoch - first.epoch < SETS_FOLLOW:
            trusted &= (observed.epochs < first.epoch) | (observed.epochs > second.epoch)
    return trusted if 2 * trusted.sum() > len(trusted) else passed


def pose(observed: Elements, model: Model, request: Request) -> Posed:
    """Screen the observed elements, and assemble the force model, the parameters and the propagator of the fit."""
    observed = observed.to_frame("tod")
    screening = screen(observed)
    trusted = observed.take(~screening.bad)
    check_domain(trusted.values)
    start, end, areas = _span(observed, request)
    model = model.for_satellite(observed.satellite)
    height = orbital.perigee_height(trusted.values)
    optional = _optional(model, height, len(observed), areas, request)
    free = _always_free(height, measured=request.accelerometer is not None) + optional
    plan = terms.Plan(areas, free, request.choices, priors=_PRIORS)
    dynamics = terms.build(model, height, plan, request.accelerometer)
    averager = averager_for(dynamics, trusted.values)
    zonals = zonal_terms(model.source_field, averager.field.degree, request.choices, (start + end) // 2)
    dynamics = replace(dynamics, terms=(*dynamics.terms, *zonals))
    burns, adopted, unexplained = _burns(trusted, screening.manoeuvres, request)
    window = observed.window
    theory = Theory(
        dynamics,
        resonances=_resonances(averager, start, trusted),
        jumps=[MeanBurnTerm.to_solve(burn, k, trusted.period, request.choices) for k, burn in enumerate(burns)],
        constant_forces=request.constant_forces,
        coupled=bool(window),
    )
    step = min(STEP, window / _STEPS_PER_WINDOW) if window else STEP
    unchosen = [
        parameter.key
        for parameter in dynamics.parameters
        if any(group.covers(parameter.key) for group in optional)
        and not any(choice.matches(parameter.key) for choice in request.choices)
    ]
    problem = Problem(
        observed=observed,
        trusted=_first_trusted(observed, ~screening.bad, burns),
        propagator=MeanPropagator(theory, averager, start, end, step),
        areas=areas,
        choices=request.choices,
        optional=tuple(unchosen),
        eop=eop.current(),
    )
    return Posed(problem, model, adopted, unexplained)
