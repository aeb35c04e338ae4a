"""Bringing normal equations that rest on the packaged fields to one field and one epoch, so that they can be added.

Their unknowns are whole coefficients, at the middle of their own span. Under a time-variable prior, what different
spans share is the correction to that prior. Adding the prior's change between two epochs to the point of linearisation
moves the equations from one epoch to the other, and changes neither their matrix nor their right side.

Under EGM2008, the drift of C21 and S21 is subtracted as a force, and so is missing from those two unknowns.
"""

from dataclasses import replace

import numpy as np

from orbsh.forces.figure_axis import FigureAxis
from orbsh.forces.marks import packaged_prior
from orbsh.forces.packaged_fields import egm2008
from orbsh.numerics.arrays import Array
from orbsh.records.normals import FIELD_MARK, Normals, coefficient_labels, field_mark, unknowns


def _shifted(normals: Normals, change: Array) -> Normals:
    """`change` is laid out as a field's coefficients. One above the force model's degree is zero, and stays so."""
    degree = change.shape[1] - 1
    by_name = {label.name: label.value for label in coefficient_labels(degree, change[unknowns(degree)])}
    shift = np.array([by_name.get(label.name, 0.0) if label.value else 0.0 for label in normals.unknowns])
    labels = tuple(label._replace(value=label.value + own) for label, own in zip(normals.unknowns, shift.tolist()))
    return replace(normals, unknowns=labels, origin=normals.origin + shift)


def moved(normals: Normals, *, since: int, to: int) -> Normals:
    """Equations of the coefficients at one epoch, as equations of those at another."""
    prior = packaged_prior(normals)
    if prior is None or prior.variations is None:
        return normals
    prior = prior.truncated(prior.overlay_degree)
    return _shifted(normals, prior.at(to).coefficients - prior.at(since).coefficients)


def under_static_field(normals: Normals) -> Normals:
    """Equations that rest on a time-variable packaged field, with the unknowns that EGM2008's equations have."""
    if normals.models.get("solid_tides") != "off":
        drift = np.zeros((2, 3, 3))
        drift[:, :, :2] = FigureAxis(egm2008()).coefficients(np.array([normals.middle]))[0]
        normals = _shifted(normals, -drift)
    return replace(normals, prior=egm2008().name, models={**normals.models, FIELD_MARK: field_mark(egm2008())})
