"""The quick look at gravity fields and at networks of stations.

A field must state its tide system, and its degree amplitudes must not far exceed Kaula's rule, by which a normalised
coefficient of degree n is about 1e-5 / n^2 (Kaula 1966, "Theory of Satellite Geodesy"). A network must have
coordinates, and none with a sigma so large that it marks a placeholder.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.errors import some
from orbsh.estimation.verdict import Topic
from orbsh.look.base import Checklist, Look, common_keys, examine
from orbsh.records.field import Field, degree_amplitudes, kaula
from orbsh.records.stations import PLACEHOLDER_SIGMA, Stations
from orbsh.records.summary import FieldSummary

_FAR_FROM_KAULA = 10.0  # times the rule, which the Earth follows to a factor of three


@dataclass(frozen=True, kw_only=True, eq=False)
class FieldLook(Look, FieldSummary):
    pass


@dataclass(frozen=True, kw_only=True, eq=False)
class StationsLook(Look):
    solutions: int
    eccentricities: int
    post_seismic_terms: int
    loading_sites: int


def _too_strong(field: Field) -> str | None:
    degrees = np.arange(3, field.degree + 1)
    rule = kaula(degrees) * np.sqrt(2 * degrees + 1)
    strong = degrees[degree_amplitudes(field.coefficients)[degrees] > _FAR_FROM_KAULA * rule]
    return f"far more power than the Earth has at degree {some(strong.tolist(), 3)}" if len(strong) else None


@examine.register
def _field(record: Field) -> FieldLook:
    checklist = Checklist()
    checklist.check(Topic.TIDE_SYSTEM, "the tide system is unknown" if record.tide_system == "unknown" else None)
    checklist.check(Topic.DEGREE_AMPLITUDES, _too_strong(record))
    return FieldLook(**common_keys(record, checklist))


@examine.register
def _stations(record: Stations) -> StationsLook:
    checklist = Checklist()
    weak = sorted({solution.code for solution in record.solutions if solution.sigma > PLACEHOLDER_SIGMA})
    checklist.check(Topic.PLACEHOLDERS, f"placeholder coordinates for {some(weak)}" if weak else None)
    checklist.check(Topic.COORDINATES, None if record.solutions else "no coordinates")
    return StationsLook(
        **common_keys(record, checklist),
        solutions=len(record.solutions),
        eccentricities=len(record.eccentricities),
        post_seismic_terms=len(record.relaxations),
        loading_sites=len(record.loading),
    )
