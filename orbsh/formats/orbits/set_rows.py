"""What the TLE and OMM formats share: the conversion between published element sets and the `ElementSets` record.

A `PublishedSet` is one set in the units of the files, checked for plausible values. A damaged set is left out with a
warning, and a file is refused only if no valid set remains.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh.errors import some, warn
from orbsh.formats.names_in_files import fitted
from orbsh.formats.registry import Options, plain
from orbsh.formats.source import Source
from orbsh.numerics.arrays import Array
from orbsh.records import names
from orbsh.records.element_sets import ElementSets, SetsByObject, gathered, replaced_labels, semi_major_axis

RADIANS_A_SECOND = 2 * np.pi / 86400  # of one revolution a day
_MOST_REVOLUTIONS = 20.0  # a day; an orbit of 17 a day grazes the ground
_FEWEST_REVOLUTIONS = 1e-3  # a day; a slower orbit is outside the Earth's sphere of influence
_LONGEST_NAME = 80


@dataclass(frozen=True, kw_only=True)
class PublishedSet:
    """Angles are in degrees, and the mean motion in revolutions a day."""

    number: int | None
    name: str
    designator: str
    eccentricity: float
    inclination: float
    node: float
    perigee: float
    anomaly: float
    mean_motion: float
    bstar: float
    unused: tuple[float, ...]  # as in ElementSets
    classification: str = "U"
    unread: tuple[str, ...] = ()  # what the file says of the set besides

    def __post_init__(self) -> None:
        if not 0 <= self.eccentricity < 1:
            raise ValueError(f"the eccentricity is {self.eccentricity:g}")
        if not 0 <= self.inclination <= 180:
            raise ValueError(f"the inclination is {self.inclination:g} degrees")
        if not _FEWEST_REVOLUTIONS <= self.mean_motion <= _MOST_REVOLUTIONS:
            raise ValueError(f"the mean motion is {self.mean_motion:g} revolutions a day")
        if max(abs(self.node), abs(self.perigee), abs(self.anomaly)) > 360:
            raise ValueError("an angle is over 360 degrees")


def _satellite(number: int | None, name: str) -> str:
    """The number where the satellite catalogue knows it, since names are spelt in many ways."""
    if number is None:
        return name
    known = names.canonical(str(number))
    if known != str(number):
        return known
    return name or str(number)


def _of_one_object(epochs: Array, rows: Sequence[PublishedSet]) -> ElementSets:
    eccentricity = np.array([row.eccentricity for row in rows])
    angles = np.radians([(row.inclination, row.node, row.perigee, row.anomaly) for row in rows])
    motion = np.array([row.mean_motion for row in rows]) * RADIANS_A_SECOND
    axis = semi_major_axis(motion, eccentricity, angles[:, 0])
    whole_name = plain(next((row.name for row in reversed(rows) if row.name), ""))
    name = whole_name[:_LONGEST_NAME]
    unread = [what for row in rows for what in row.unread]
    unread += replaced_labels([(row.name, row.classification) for row in rows])
    if name != whole_name:
        unread.append(f"letters of the name after the first {_LONGEST_NAME}")
    return ElementSets(
        epochs=epochs,
        values=np.c_[axis, eccentricity, angles, motion, [row.bstar for row in rows]],
        unused=np.array([row.unused for row in rows], float),
        number=rows[-1].number,
        name=name,
        designator=plain(rows[-1].designator)[:_LONGEST_NAME],
        classification=rows[-1].classification,
        satellite=_satellite(rows[-1].number, name),
        unread=tuple(dict.fromkeys(unread)),
    )


def _as_asked(sets: ElementSets, satellite: str) -> ElementSets:
    """`--sat` names an object that neither its file nor the satellite catalogue names."""
    nameless = not sets.name and sets.satellite == sets.key
    if nameless and not satellite.isdecimal() and not satellite[1:].isdecimal():
        return replace(sets, satellite=satellite)
    return sets


def make_sets(
    source: Source, options: Options, epochs: Array, rows: Sequence[PublishedSet]
) -> ElementSets | SetsByObject:
    if options.frame and options.frame != "teme":
        raise source.error("element sets are always in TEME", "leave out --frame")
    by_object: dict[int | str, list[int]] = {}
    for k, row in enumerate(rows):
        by_object.setdefault(row.name if row.number is None else row.number, []).append(k)
    parts = [_of_one_object(epochs[own], [rows[k] for k in own]) for own in by_object.values()]
    if options.satellite:
        wanted = [part for part in parts if part.is_called(options.satellite)]
        if len(parts) == 1 and not wanted:
            wanted = [_as_asked(parts[0], options.satellite)]
        parts = wanted or parts
    return gathered(parts)


def report_faults(source: Source, faults: Sequence[tuple[str, str]], usable: int) -> None:
    """Each fault is a place and a cause. They refuse the file only where no set is left."""
    if not faults:
        return
    place, cause = faults[0]
    if not usable:
        raise source.error(f"{place}: {cause}")
    listed = some((f"{place} ({cause})" for place, cause in faults), 3)
    warn(f"{source.name}: {len(faults)} of {len(faults) + usable} sets are left out: {listed}")


def published(sets: ElementSets, format_name: str) -> list[PublishedSet]:
    """The sets in the units of their files, with names that fit on a line."""
    name, designator = (fitted(text, format_name, _LONGEST_NAME) for text in (sets.name, sets.designator))
    angles = np.degrees(sets.values[:, 2:6])
    angles[:, 1:] %= 360
    unused = np.zeros((len(sets), 4)) if sets.unused is None else sets.unused
    return [
        PublishedSet(
            number=sets.number,
            name=name,
            designator=designator,
            classification=sets.classification,
            eccentricity=eccentricity,
            inclination=own[0],
            node=own[1],
            perigee=own[2],
            anomaly=own[3],
            mean_motion=motion / RADIANS_A_SECOND,
            bstar=bstar,
            unused=tuple(rest),
        )
        for eccentricity, own, motion, bstar, rest in zip(
            sets.column("e"), angles, sets.column("mean_motion"), sets.column("bstar"), unused.tolist()
        )
    ]


def objects_of(record: ElementSets | SetsByObject) -> list[ElementSets]:
    return [record] if isinstance(record, ElementSets) else list(record.objects.values())
