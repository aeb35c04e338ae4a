"""Systematic errors of an accelerometer's long-arc calibration, which the residuals do not reveal.

The fit follows Deleflie et al. (2003) in leaving out the radial axis. That causes two errors, and each is added to the
formal covariance as the outer product of the shift that it would cause. This is the treatment of consider parameters in
Montenbruck and Gill (2000, section 8.1).
"""

from dataclasses import replace

import numpy as np

from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.forces.accelerometer import area_means
from orbsh.mean.problem import Problem
from orbsh.mean.tables import Tables
from orbsh.numerics.arrays import Array

# The instrument's axes deviate from the orbital axes by a degree or two. So the axis that is left out couples into the
# others, and causes about this relative error.
_COUPLING = 5e-4


def with_cross_axis_coupling(estimate: Estimate, problem: Problem) -> Estimate:
    """Add the error due to cross-axis coupling to the covariance.

    It has two parts: a relative error of each scale, pivoting about the area's mean reading, and the same relative
    error of the mean calibrated acceleration.
    """
    accelerometer = problem.dynamics.accelerometer
    if not accelerometer:
        return estimate
    covariance = estimate.covariance.copy()
    means = area_means(accelerometer, problem.areas)
    for k, axis in np.ndindex(means.shape):
        keys = [Key(group, "xyz"[axis], k) for group in ("scale", "bias")]
        if keys[0] not in estimate.index:
            continue
        rows = [estimate.index[key] for key in keys]
        scale, bias = estimate.values[rows]
        scale_free, bias_free = (estimate.parameters[row].free for row in rows)
        errors = []
        if scale_free and bias_free:
            errors.append(scale * np.array([1, -means[k, axis]]))
        if bias_free:
            errors.append(np.array([0, scale * means[k, axis] + bias]))
        for error in errors:
            covariance[np.ix_(rows, rows)] += _COUPLING**2 * np.outer(error, error)
    return replace(estimate, covariance=covariance)


def with_left_out(estimate: Estimate, problem: Problem, tables: Tables, design: Array, weights: Array) -> Estimate:
    """Add the shift of the parameters that the omitted axes would cause to the covariance.

    Radial solar radiation pressure, for example, moves the eccentricity vector as a wrong scale does. The shift is P A'
    W d, for the covariance P, the design matrix A, and the effect d of those axes on the elements. The `weights` W are
    the inverse variances of the observed elements.
    """
    if not problem.dynamics.left_out:
        return estimate
    propagator = problem.propagator
    initial = estimate.values[:6]
    without = propagator.run(tables, initial, propagator.forcing(tables, estimate.by_key))
    whole = propagator.run(tables, initial, tables.forcing(tables.effects, estimate.by_key))
    free = np.ix_(estimate.free, estimate.free)
    covariance = estimate.covariance.copy()
    omitted_effect = problem.as_observed(whole - without)
    shift = covariance[free] @ np.einsum("nep,ne->p", design, omitted_effect * weights)
    covariance[free] += np.outer(shift, shift)
    return replace(estimate, covariance=covariance)
