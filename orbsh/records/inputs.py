"""The one check of an analysis's inputs: that they are of one satellite, and that their spans overlap.

Every analysis of several records calls `check_inputs`, most of them through `Model.for_data`, which also checks that
the model suits the satellite. Each takes `any_satellite`, with which a user goes on deliberately, as with an
accelerometer that is transplanted from a satellite's twin.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Protocol

from orbsh.errors import warn, warn_unused
from orbsh.records import catalogue, names
from orbsh.records.base import Sampled, common_span
from orbsh.records.manoeuvres import Manoeuvres
from orbsh.records.satellite import Satellite
from orbsh.records.satellite_choice import AnotherSatellite, most_specific
from orbsh.reference.time import span_text

GO_ON = "or add --any-satellite to go on deliberately"


class OfSatellite(Protocol):
    """A record, or a result about one, that may name its satellite."""

    @property
    def kind(self) -> str: ...

    @property
    def satellite(self) -> str | None: ...


def name_of(record: OfSatellite, chosen: Satellite | None) -> str:
    """A record's name for its satellite. The file of the `chosen` one may give codes that the catalogue lacks."""
    name = record.satellite or ""
    if name and chosen and catalogue.named(name) is None and catalogue.plain(name) in catalogue.spellings(chosen):
        return chosen.name
    return name


def _of(record: OfSatellite) -> str:
    return f"{names.described(record.satellite or '')} in the {record.kind}"


def check_satellite(
    records: Iterable[OfSatellite | None], chosen: Satellite | None = None, *, any_satellite: bool = False
) -> str:
    """The most specific of the records' names for their satellite. Records of two satellites are refused.

    With `any_satellite` they pass, and the satellite is that of the first record that names one.
    """
    named = {name_of(record, chosen): record for record in records if record and record.satellite}
    if any_satellite:
        return most_specific(name for name in named if names.same_satellite(name, next(iter(named))))
    pairs = [(a, b) for a, b in combinations(named, 2) if not names.same_satellite(a, b)]
    for a, b in pairs:
        if names.different_satellites(a, b):
            raise AnotherSatellite(
                f"the inputs are of different satellites: {_of(named[a])}, and {_of(named[b])}",
                f"give those of one satellite, {GO_ON}",
            )
    if pairs:
        a, b = pairs[0]
        warn(
            f"the catalogue cannot tell whether {_of(named[b])} is {_of(named[a])}; they are taken to be one satellite"
        )
    return most_specific(named)


def check_inputs(
    first: Sampled,
    *simultaneous: Sampled | None,
    others: Sequence[OfSatellite | None] = (),
    chosen: Satellite | None = None,
    any_satellite: bool = False,
) -> str:
    """Check that all are of one satellite, whose name is returned, and that the `simultaneous` overlap the `first`.

    The `others` may be of any span, as the state that starts a fit is. An input that is None was not given.
    """
    name = check_satellite([first, *simultaneous, *others], chosen, any_satellite=any_satellite)
    for record in filter(None, simultaneous):
        common_span(first, record)
    return name


def warn_of_idle_log(log: Manoeuvres, start: int, end: int) -> None:
    """A manoeuvre log that ends before an arc, or begins after it, says nothing of that arc."""
    if len(log) and (log.end < start or log.start > end):
        span = span_text(log.start, log.end)
        warn_unused(f"it has burns only outside the span of the data: {span}", {"the manoeuvre log": log})
