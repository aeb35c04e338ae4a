"""A-priori sigmas for station coordinates and biases, whose errors have long tails.

Most stations are where the reference frame puts them, and a few are far off. Each parameter's a-priori sigma is
therefore raised until its estimate lies within two sigmas, by iteratively reweighted least squares. The joint fit
solves its stations under these priors, and a combined gravity solution pre-eliminates them under the same ones.
An orbit fit does the same for the stations' time biases, and for a station that the user frees by its code.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Choice

STATION_GROUPS = ("station", "range_bias")
LOOSE_STATION_PRIOR = 0.1  # m: a station is held this loosely at first, or one that has moved would be edited away
_ITERATIONS = 6
_MOST_SIGMAS = 2.0  # a station or a bias that lies further than this from its a-priori value has really moved
_SETTLED = 0.2  # a prior that would change by less than this fraction is left as it is


def with_priors(equations: Equations, priors: Mapping[Key, float]) -> Equations:
    """The same equations, with other a-priori sigmas for these parameters."""
    parameters = tuple(replace(own, prior=priors.get(own.key, own.prior)) for own in equations.parameters)
    return replace(equations, parameters=parameters)


def with_named_stations_loose(estimate: Estimate, choices: Sequence[Choice]) -> Estimate:
    """Give a long-tailed prior to the coordinates of each station that is freed by its code, and so is in doubt."""
    named = [choice for choice in choices if choice.key.index]
    parameters = tuple(
        replace(own, prior=LOOSE_STATION_PRIOR, usual_prior=own.prior)
        if own.free and own.key.group == "station" and any(choice.matches(own.key) for choice in named)
        else own
        for own in estimate.parameters
    )
    return replace(estimate, parameters=parameters)


def with_long_tailed_priors(estimate: Estimate) -> Estimate:
    """One such step for the free parameters that have a `usual_prior`. If none changes, it gives `estimate` itself."""
    parameters = list(estimate.parameters)
    for k in estimate.free:
        own = parameters[k]
        if own.usual_prior and own.prior:
            prior = max(own.usual_prior, abs(estimate.values[k] - own.value) / _MOST_SIGMAS)
            if abs(prior - own.prior) > _SETTLED * own.prior:
                parameters[k] = replace(own, prior=prior)
    return estimate if tuple(parameters) == estimate.parameters else replace(estimate, parameters=tuple(parameters))


def with_station_priors(equations: Equations) -> Equations:
    """Give each station coordinate and range bias the a-priori sigma max(usual sigma, |estimate| / 2).

    The iteration begins with loose priors, because a tight prior would hide the shift that should loosen it.
    """
    usual = {own.key: own.prior or 0.0 for own in equations.parameters if own.key.group in STATION_GROUPS}
    priors = {key: max(sigma, LOOSE_STATION_PRIOR) for key, sigma in usual.items()}
    for _ in range(_ITERATIONS):
        estimate = with_priors(equations, priors).estimate()
        priors = {key: max(sigma, abs(estimate.quantity(key)) / _MOST_SIGMAS) for key, sigma in usual.items()}
    return with_priors(equations, priors)
