"""Element sets: the mean elements of the SGP4 theory, as two-line elements (TLE) and OMM files give them.

These elements have meaning only within SGP4 (Hoots and Roehrich, 1980; Vallado et al., 2006), and refer to the TEME
frame. `ElementSets` holds the history of one object, and `SetsByObject` those of several.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from orbsh.errors import OrbshError, some, unknown, warn
from orbsh.numerics.arrays import Array
from orbsh.records import names
from orbsh.records.base import Column, Record, Sampled, unread_of
from orbsh.reference import time
from orbsh.results import SPREAD, Outcome

# WGS 72, with which the sets are made.
SGP4_GM = 3.986008e14
SGP4_RADIUS = 6378135.0
_SGP4_J2 = 0.001082616

_CATALOGUE_NUMBER = re.compile(r"[0-9]{1,9}|[A-HJ-NP-Z][0-9]{4}")  # a letter stands for 10 to 33 ten-thousands
_SAME_EPOCH = time.SECOND  # a set issued again may differ in its epoch's last digits
_GAP_STEPS = 5  # sets come unevenly, so only a wait this many times the usual one is a gap
_SHORTEST_GAP = 3 * 86400.0


def uneven_gaps(record: Sampled) -> Array:
    """The index of the first row after each gap, for rows that are as unevenly spaced as element sets."""
    longest = max(_GAP_STEPS * record.step, _SHORTEST_GAP)
    return np.flatnonzero(np.diff(record.epochs) * 1e-9 > longest) + 1


def semi_major_axis(mean_motion: Array, eccentricity: Array, inclination: Array) -> Array:
    """Brouwer's mean a, from the mean motion of a set, which is Kozai's (Hoots and Roehrich 1980, section 6)."""
    oblateness = 0.75 * _SGP4_J2 * SGP4_RADIUS**2 * (3 * np.cos(inclination) ** 2 - 1) / (1 - eccentricity**2) ** 1.5
    keplerian = np.cbrt(SGP4_GM / mean_motion**2)
    first = oblateness / keplerian**2
    kozai = keplerian * (1 - first / 3 - first**2 - 134 / 81 * first**3)
    return keplerian * (1 + oblateness / kozai**2) ** (2 / 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class ElementSets(Sampled):
    """The sets of one object, in TEME. `a` follows from `mean_motion`; `bstar` is per Earth radius, as published.

    `unused` holds what SGP4 does not read, for saving: the two derivatives of the mean motion in the file's units, the
    set's number and the count of revolutions.
    """

    kind = "element sets"
    layout = (
        Column("a", "m"),
        Column("e"),
        Column("i", "rad"),
        Column("raan", "rad"),
        Column("perigee", "rad"),
        Column("anomaly", "rad"),
        Column("mean_motion", "rad/s"),
        Column("bstar"),
    )
    number: int | None = None  # in the satellite catalogue of the US Space Force (NORAD)
    name: str = ""
    designator: str = ""  # the international one, such as 2016-002A
    classification: str = "U"  # U for unclassified, C for classified, S for secret
    repeats: int = 0  # sets that were dropped because a later one has their epoch
    unused: Array | None = None

    def __post_init__(self) -> None:
        if self.unused is not None and len(self.unused) != len(self.epochs):
            object.__setattr__(self, "unused", None)
        super().__post_init__()

    @property
    def frame(self) -> str:
        return "teme"

    @property
    def period(self) -> float:
        return float(2 * np.pi / np.median(self.column("mean_motion")))

    @cached_property
    def gaps(self) -> Array:
        return uneven_gaps(self)

    @property
    def key(self) -> str:
        """The identifier that distinguishes this object from every other."""
        return self.name if self.number is None else str(self.number)

    @property
    def title(self) -> str:
        return f"{self.key} ({self.name})" if self.name and self.name != self.key else self.key

    def take(self, rows: Array | slice) -> Self:
        unused = None if self.unused is None else self.unused[rows]
        return replace(self, epochs=self.epochs[rows], values=self.values[rows], unused=unused)

    def is_called(self, word: str) -> bool:
        """Whether `word` is this object's number, name or designator, or its name in the satellite catalogue."""
        from sgp4.alpha5 import from_alpha5

        if _CATALOGUE_NUMBER.fullmatch(word.upper()) and from_alpha5(word.upper()) == self.number:
            return True
        own = {names.canonical(text) for text in (self.key, self.name, self.designator, self.satellite) if text}
        return names.canonical(word) in own

    def of_satellite(self, name: str) -> Record | None:
        return self if self.is_called(name) else None

    def satellite_names(self) -> Sequence[str]:
        return [self.title]

    @classmethod
    def joined(cls, records: Sequence[Record]) -> Record | None:
        parts: list[ElementSets] = []
        for record in records:
            if isinstance(record, SetsByObject):
                parts += record.objects.values()
            elif isinstance(record, ElementSets):
                parts.append(record)
            else:
                return None
        return gathered(parts)


@dataclass(frozen=True, kw_only=True, eq=False)
class SetsByObject(Outcome, Record):
    """The element sets of several objects, by catalogue number."""

    kind = "element sets of several objects"
    objects: Mapping[str, ElementSets] = field(metadata=SPREAD)

    def __len__(self) -> int:
        return sum(len(sets) for sets in self.objects.values())

    @property
    def start(self) -> time.Epoch:
        return min(sets.start for sets in self.objects.values())

    @property
    def end(self) -> time.Epoch:
        return max(sets.end for sets in self.objects.values())

    def of_satellite(self, name: str) -> ElementSets | None:
        found = [sets for sets in self.objects.values() if sets.is_called(name)]
        if len(found) > 1:
            raise OrbshError(
                f"{len(found)} objects are called '{name}'", f"give one's number: {some(sets.key for sets in found)}"
            )
        return replace(found[0], sources=self.sources, simulated=self.simulated) if found else None

    def satellite_names(self) -> Sequence[str]:
        return [sets.title for sets in self.objects.values()]

    def pick(self, satellite: str) -> ElementSets:
        found = self.of_satellite(satellite)
        if found is None:
            raise unknown("satellite", satellite, self.objects)
        return found

    def select(
        self, start: time.EpochLike | None = None, end: time.EpochLike | None = None, every: float | None = None
    ) -> "SetsByObject":
        start, end = time.as_epoch(start), time.as_epoch(end)
        first = self.start if start is None else start
        last = self.end if end is None else end
        present = [sets for sets in self.objects.values() if ((sets.epochs >= first) & (sets.epochs <= last)).any()]
        if not present:
            covered = time.span_text(self.start, self.end)
            raise OrbshError(f"no epoch is selected: the sets cover {covered}", "choose limits inside that span")
        return self.after("select", objects={sets.key: sets.select(start, end, every) for sets in present})

    @classmethod
    def joined(cls, records: Sequence[Record]) -> Record | None:
        return ElementSets.joined(records)


def one_object(record: ElementSets | SetsByObject) -> ElementSets:
    if isinstance(record, ElementSets):
        return record
    held = list(record.objects.values())
    if len(held) == 1:
        return record.pick(held[0].key)
    raise OrbshError(
        f"the sets are of {len(held)} objects, and this needs one",
        f"load them with --sat and one of {some(sets.title for sets in held)}",
    )


def _without_repeats(sets: ElementSets) -> ElementSets:
    """Sort the sets by epoch. Where several share an epoch, keep the last in the file, which corrects the others."""
    order = np.argsort(sets.epochs, kind="stable")
    issue = np.cumsum(np.r_[False, np.diff(sets.epochs[order]) >= _SAME_EPOCH])
    latest = np.zeros(issue[-1] + 1, int)
    np.maximum.at(latest, issue, order)
    corrected = (sets.values[order] != sets.values[latest[issue]]).any(axis=1)
    if corrected.any():
        warn(
            f"{sets.title}: {corrected.sum()} sets are issued again with other values, first that of "
            f"{time.Epoch(sets.epochs[order[corrected.argmax()]])}; the last of each is kept"
        )
    return replace(sets.take(latest), repeats=sets.repeats + len(sets) - len(latest))


def replaced_labels(labels: Sequence[tuple[str, str]]) -> tuple[str, ...]:
    """An object keeps one name and one classification. From those of its sets, this says which it had more of."""
    given = {
        "earlier names": {name for name, _ in labels if name},
        "earlier classifications": {classification for _, classification in labels},
    }
    return tuple(what for what, distinct in given.items() if len(distinct) > 1)


def _merged(parts: Sequence[ElementSets]) -> ElementSets:
    """The last name is kept, since an object is named some time after its launch."""
    named = next((part for part in reversed(parts) if part.name), parts[-1])
    unused = [np.zeros((len(part), 4)) if part.unused is None else part.unused for part in parts]
    whole = replace(
        named,
        classification=parts[-1].classification,
        unread=unread_of(parts) + replaced_labels([(part.name, part.classification) for part in parts]),
        epochs=np.concatenate([part.epochs for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        unused=np.concatenate(unused),
        repeats=sum(part.repeats for part in parts),
    )
    return _without_repeats(whole)


def gathered(parts: Sequence[ElementSets]) -> ElementSets | SetsByObject:
    """One record of sets in any order, of any objects."""
    by_object: dict[str, list[ElementSets]] = {}
    for part in parts:
        by_object.setdefault(part.key, []).append(part)
    objects = {key: _merged(own) for key, own in by_object.items()}
    if len(objects) == 1:
        return next(iter(objects.values()))
    return SetsByObject(objects=objects)
