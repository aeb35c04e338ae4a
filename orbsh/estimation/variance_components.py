"""Variance-component estimation: the variance of each group of observations or priors, from the fit's own residuals.

The estimator is Foerstner's (1979), in the form of Koch and Kusche (2002, "Regularization of geopotential determination
from satellite data by variance components"). For a group k with residuals e and weights P,

    variance factor = e' P e / r,    r = n - trace(N_k N^-1),

where r is the group's redundancy, n its number of rows, N_k its normal matrix and N that of all groups. The weights
change the solution, so a fit repeats the estimate until they settle. A group of priors counts as observations too.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.numerics.arrays import Array
from orbsh.numerics.robust import sigma_about_zero

LEAST_REDUNDANCY = 1.0  # a group with less shows no scatter, and more weight would only make the fit follow it exactly
_BORROWED = 5  # rows: a group's variance is drawn towards the pooled one as if it had this many more rows of that
_TOO_TIGHT = 2.0  # correlated errors of the data also ask for a somewhat wider prior, and must not get it


def variance_component(squares: Array | float, redundancy: Array | float) -> Array:
    """e' P e / r, for one group or for an array of them."""
    return np.asarray(squares / np.maximum(redundancy, LEAST_REDUNDANCY))


def group_variances(residuals: Array, keep: Array, groups: Array, pools: Array, shares: Array | None = None) -> Array:
    """For each row, the variance of its group, from the rows in `keep`. Each row's redundancy is taken as one.

    `groups` and `pools` number each row's group, such as its station, and its pool, such as all ranges. The variance
    of a group with few rows is drawn towards that of its pool. `shares`, up to 1, say how much each row counts there.
    """
    squares = np.square(residuals) * keep
    counted = keep if shares is None else keep * shares
    pooled = variance_component(np.bincount(pools, squares * counted), np.bincount(pools, counted))[pools]
    own_squares, own_rows = np.bincount(groups, squares)[groups], np.bincount(groups, keep)[groups]
    return variance_component(own_squares + _BORROWED * pooled, own_rows + _BORROWED)


def robust_variance_component(standardised: Array, variance: float, known: float) -> float:
    """A new value of `variance`, from residuals that may hold outliers. It may come out negative.

    Each residual was divided by its own sigma, which allows for its redundancy, under the variance `variance + known`.
    Their mean square is then the variance factor, and the median estimates it. The part `known` stays as it is.
    """
    return sigma_about_zero(standardised) ** 2 * (variance + known) - known


def with_variance_components(estimate: Estimate, groups: Sequence[Key]) -> Estimate:
    """Re-estimate the a-priori sigma of each group of parameters. It only grows, and only if it more than doubles.

    The residuals of the priors are the departures of the values from them. The redundancy of a prior is the share of
    its parameter that the data determine. Where no sigma changes, the result is `estimate` itself.
    """
    parameters = list(estimate.parameters)
    for group in groups:
        members = [k for k in estimate.free if group.covers(parameters[k].key)]
        redundancy = float(estimate.from_data[members].sum())
        if redundancy < LEAST_REDUNDANCY:
            continue
        squares = sum((estimate.values[k] - parameters[k].value) ** 2 for k in members)
        sigma = float(np.sqrt(variance_component(squares, redundancy)))
        if sigma > _TOO_TIGHT * (parameters[members[0]].prior or np.inf):
            for k in members:
                parameters[k] = replace(parameters[k], prior=sigma)
    return estimate if tuple(parameters) == estimate.parameters else replace(estimate, parameters=tuple(parameters))
