"""Systematic errors of a long-arc fit, which the residuals do not reveal.

With an accelerometer, the fit follows Deleflie et al. (2003) in leaving out the radial axis, which causes two errors.
Without one, an error of the radiation pressure passes for drag. Each error is added to the formal covariance as the
outer product of the shift that it would cause. This is the treatment of consider parameters in Montenbruck and Gill
(2000, section 8.1).
"""

from dataclasses import replace

import numpy as np

from orbsh.dynamics.terms import Term
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.forces.accelerometer import area_means
from orbsh.forces.drag import Drag
from orbsh.mean.problem import Problem
from orbsh.mean.tables import Tables
from orbsh.numerics.arrays import Array
from orbsh.reference.constants import GM, SOLAR_PRESSURE

# The instrument's axes deviate from the orbital axes by a degree or two. So the axis that is left out couples into the
# others, and causes about this relative error.
_COUPLING = 5e-4
# The along-track error of the radiation pressure model in a mean over whole revolutions, as a fraction of the radiation
# pressure itself.
RADIATION_ERROR = 0.01
_SIGNIFICANT = 3.0  # sigmas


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
    omitted_effect = problem.as_observed(whole - without) @ problem.combination.T
    shift = covariance[free] @ np.einsum("nep,ne->p", design, omitted_effect * weights)
    covariance[free] += np.outer(shift, shift)
    return replace(estimate, covariance=covariance)


def with_weak_drag(estimate: Estimate, problem: Problem, tables: Tables) -> Estimate:
    """Mark the drag factors that do not measure drag as undetermined.

    That is so if the modelled drag is less than the error of the radiation pressure, which then enters the factor's
    sigma. It is also so if the factor is negative within its error. A clearly negative one stays, for the verdict.
    """
    covariance, seen = estimate.covariance.copy(), estimate.seen.copy()
    for effect in tables.effects:
        if not (isinstance(effect.cause, Term) and isinstance(effect.cause.force, Drag)):
            continue
        craft = effect.cause.force.satellite
        radiation_error = RADIATION_ERROR * SOLAR_PRESSURE * craft.cr * craft.radiation_area / craft.mass
        for parameter, column in zip(effect.cause.parameters, effect.columns):
            if not parameter.free:
                continue
            k = estimate.index[parameter.key]
            modelled = abs(column.rates[:, 0].mean()) * np.sqrt(GM / problem.axis**3) / 2  # m/s2, from da/dt = 2 T / n
            weak = 0 < modelled < radiation_error
            if weak:
                covariance[k, k] += (radiation_error / modelled) ** 2
            factor = estimate.values[k]
            if (weak or factor <= 0) and factor > -_SIGNIFICANT * np.sqrt(covariance[k, k]):
                seen[k] = False
    return replace(estimate, covariance=covariance, seen=seen)
