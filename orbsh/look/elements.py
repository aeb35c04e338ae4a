"""The quick look at mean elements and at element sets: gaps, manoeuvres, outlying rows and decay.

Element sets are first converted to mean elements. `mean.screening` then tells a lasting step in the elements, which is
a manoeuvre, from a departure that returns, which is an outlier or a bad set.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from orbsh import progress
from orbsh.estimation.verdict import Status, Topic
from orbsh.look.base import Checklist, Look, common_keys, examine
from orbsh.look.series import SeriesLook, moments
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.records.elements import Elements
from orbsh.records.statistics import gaps_of
from orbsh.reference import elements as orbital
from orbsh.reference.constants import EARTH_RADIUS
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity

if TYPE_CHECKING:
    from orbsh.mean.screening import Screening


@dataclass(frozen=True, kw_only=True, eq=False)
class BadSet(Outcome):
    epoch: Epoch
    reason: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Heights(Outcome):
    """The lowest perigee and the highest apogee, above the equatorial radius."""

    min: Quantity
    max: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class ElementsLook(SeriesLook):
    """Its `manoeuvres` are the steps in the elements."""


@dataclass(frozen=True, kw_only=True, eq=False)
class SetsLook(SeriesLook):
    """`outliers` are the epochs of the `bad_sets`. Sets do not show a burn's radial part, which is given as zero."""

    number: int | None
    name: str | None
    designator: str | None
    altitude: Heights
    period: Quantity
    decay: Quantity | None
    bad_sets: tuple[BadSet, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class ObjectsLook(Look):
    objects: Mapping[str, SetsLook]


def _screened(
    elements: Elements, checklist: Checklist, bad_rows: Topic, row: str
) -> tuple["Screening", dict[str, Any]]:
    """The screening, and the key `manoeuvres`. `bad_rows` is the check of the rows, and `row` names a bad one."""
    from orbsh.mean.screening import FEWEST_ROWS, screen

    screening = screen(elements)
    if len(elements) < FEWEST_ROWS:
        checklist.not_made(Topic.MANOEUVRES, bad_rows, because="too few")
    else:
        checklist.count(Topic.MANOEUVRES, len(screening.manoeuvres), "manoeuvre")
        checklist.count(bad_rows, int(screening.bad.sum()), row)
    return screening, {"manoeuvres": screening.manoeuvres}


def _bad_sets(elements: Elements, screening: "Screening") -> list[BadSet]:
    bad = []
    for row in np.flatnonzero(screening.bad):
        element = int(np.abs(screening.deviations[row]).argmax())
        reason = f"{orbital.NAMES[element]} is {screening.deviations[row, element]:+.0f} m off"
        if row in (0, len(elements) - 1):
            reason += ", or a burn lies beside it"
        bad.append(BadSet(epoch=Epoch(elements.epochs[row]), reason=reason))
    return bad


@examine.register
def _elements(record: Elements) -> ElementsLook:
    checklist = Checklist()
    gaps = gaps_of(record)
    checklist.count(Topic.GAPS, len(gaps), "gap")
    screening, found = _screened(record, checklist, Topic.OUTLIERS, "outlier")
    outliers = tuple(Epoch(epoch) for epoch in record.epochs[screening.bad])
    return ElementsLook(**common_keys(record, checklist), **found, **moments(record), gaps=gaps, outliers=outliers)


@examine.register
def _sets(record: ElementSets) -> SetsLook:
    from orbsh.mean.from_sets import averaged
    from orbsh.mean.reduction import decay_of

    checklist = Checklist()
    gaps = gaps_of(record)
    checklist.count(Topic.GAPS, len(gaps), "gap")
    elements, decayed = averaged(record)
    checklist.count(Topic.DECAY, len(decayed), "decayed set")
    screening, found = _screened(elements, checklist, Topic.BAD_SETS, "bad set")
    bad = _bad_sets(elements, screening)
    bad += [BadSet(epoch=Epoch(record.epochs[row]), reason="decayed") for row in decayed]
    bad.sort(key=lambda own: own.epoch)
    good = elements.take(~screening.bad)
    axis, eccentricity = record.column("a"), record.column("e")
    heights = Heights(
        min=Quantity((axis * (1 - eccentricity)).min() - EARTH_RADIUS, "m"),
        max=Quantity((axis * (1 + eccentricity)).max() - EARTH_RADIUS, "m"),
    )
    return SetsLook(
        **common_keys(record, checklist),
        **found,
        **moments(record),
        gaps=gaps,
        duplicates=record.repeats,
        outliers=tuple(own.epoch for own in bad),
        number=record.number,
        name=record.name or None,
        designator=record.designator or None,
        altitude=heights,
        period=Quantity(record.period, "s"),
        decay=decay_of(good, [burn.epoch for burn in screening.manoeuvres]) if len(good) else None,
        bad_sets=tuple(bad),
    )


@examine.register
def _objects(record: SetsByObject) -> ObjectsLook:
    objects = {key: _sets(record.objects[key]) for key in progress.steps(list(record.objects), "looking")}
    checklist = Checklist()
    for topic in dict.fromkeys(topic for own in objects.values() for topic in own.checks.made):
        checklist.of_parts(topic, objects.values())
    faulty = sum(not own.checks.good for own in objects.values())
    if faulty:
        checklist.check(Topic.PARTS, f"{faulty} of {len(objects)} objects have findings")
    short = sum(bool(own.checks.with_status(Status.NOT_MADE)) for own in objects.values())
    if short:
        checklist.not_made(Topic.MANOEUVRES, Topic.BAD_SETS, because=f"{short} objects have too few sets")
    return ObjectsLook(**common_keys(record, checklist), objects=objects)
