"""Errors of a long arc's calibration that its residuals do not show."""

from dataclasses import replace

import numpy as np

from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.forces.accelerometer import area_means
from orbsh.mean.problem import Problem
from orbsh.mean.tables import Tables
from orbsh.numerics.arrays import Array

# An instrument's axes wander by a degree or two, so the axis that is left out leaks this share into the others.
_LEAK = 5e-4


def with_leak(estimate: Estimate, problem: Problem) -> Estimate:
    """Add an error of each scale about its mean reading, and one of the whole calibrated signal."""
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
            covariance[np.ix_(rows, rows)] += _LEAK**2 * np.outer(error, error)
    return replace(estimate, covariance=covariance)


def with_left_out(estimate: Estimate, problem: Problem, tables: Tables, design: Array, weights: Array) -> Estimate:
    """Add the shift that the axes left out would cause: radial sunlight turns the eccentricity as a wrong scale does.

    `weights` are the inverse variances of the observed elements.
    """
    if not problem.dynamics.left_out:
        return estimate
    propagator = problem.propagator
    initial = estimate.values[:6]
    without = propagator.run(tables, initial, propagator.forcing(tables, estimate.by_key))
    whole = propagator.run(tables, initial, tables.forcing(tables.effects, estimate.by_key))
    free = np.ix_(estimate.free, estimate.free)
    covariance = estimate.covariance.copy()
    shift = covariance[free] @ np.einsum("nep,ne->p", design, problem.seen(whole - without) * weights)
    covariance[free] += np.outer(shift, shift)
    return replace(estimate, covariance=covariance)
