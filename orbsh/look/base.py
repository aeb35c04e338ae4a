"""The keys that every look shares: what was checked, what could not be, the faults and the verdict.

A look notes each check in a `Checklist`, which words these keys from an `estimation.verdict.Verdict`. Code that needs
the outcome of a check reads that verdict, `Look.checks`, and never the words.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

from orbsh.estimation.verdict import Check, Status, Topic, Verdict
from orbsh.records.base import Record
from orbsh.records.events import Event
from orbsh.records.statistics import Gap
from orbsh.records.summary import SampledSummary, Summary, common_summary, summary
from orbsh.reference.time import Epoch
from orbsh.results import INTERNAL, SPREAD, fields_of, keys_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Look(Summary):
    """`good` says that every check that applies was made, and that there are no `faults`."""

    checked: tuple[str, ...]
    unchecked: tuple[str, ...]
    faults: tuple[str, ...]
    good: bool
    verdict: str
    checks: Verdict = field(default=Verdict(), metadata=INTERNAL)  # what the five keys above put into words


@dataclass(frozen=True, kw_only=True, eq=False)
class SampledLook(Look, SampledSummary):
    gaps: tuple[Gap, ...] = ()
    duplicates: int = 0
    outliers: tuple[Epoch, ...] = ()
    jumps: tuple[Event, ...] = ()


@dataclass
class Checklist:
    """Collects the checks while a record is examined, and words their verdict."""

    checks: list[Check] = field(default_factory=list)

    def check(self, topic: Topic, fault: str | None = None) -> None:
        """A check that was made. It has failed if there is a `fault`."""
        self.checks.append(Check.of(topic, fault))

    def count(self, topic: Topic, found: int, one: str, many: str = "") -> None:
        """A check whose fault is a number of things."""
        name = one if found == 1 else many or f"{one}s"
        self.check(topic, f"{found} {name}" if found else None)

    def not_made(self, *topics: Topic, because: str) -> None:
        """Checks that apply to this kind of record, but that this one does not allow."""
        self.checks += [Check(topic, Status.NOT_MADE, because) for topic in topics]

    def not_applicable(self, topic: Topic, *, because: str) -> None:
        """A check that a user may expect, but that no record of this kind allows by itself."""
        self.checks.append(Check(topic, Status.NOT_APPLICABLE, because))

    def of_parts(self, topic: Topic, parts: Iterable[Look]) -> None:
        """A check that was made on the parts of a record. Each part's own look words its faults."""
        failed = any(part.checks.failed(topic) for part in parts)
        self.checks.append(Check(topic, Status.FAILED if failed else Status.PASSED))

    def keys(self, passed: str = "nothing is amiss") -> dict[str, Any]:
        """The fields that a `Look` adds to a summary."""
        checks = Verdict(tuple(self.checks))
        unchecked = _unchecked(checks)
        is_complete = bool(checks.made) and not checks.with_status(Status.NOT_MADE)
        text = ", ".join(checks.faults) or (f"good: {passed}" if is_complete else "incomplete: no fault was found")
        if not checks.checks:
            text = "nothing was checked: there is no test for this kind of record"
        if unchecked:
            text += "; not checked for " + ", nor ".join(unchecked)
        return {
            "checks": checks,
            "checked": tuple(topic.value for topic in checks.made if topic is not Topic.PARTS),
            "unchecked": unchecked,
            "faults": checks.faults,
            "good": checks.good and is_complete,
            "verdict": text,
        }


def _unchecked(checks: Verdict) -> tuple[str, ...]:
    """One entry for each reason, such as "manoeuvres, decay (too short)"."""
    by_reason: dict[str, list[str]] = {}
    for check in checks.with_status(Status.NOT_MADE, Status.NOT_APPLICABLE):
        by_reason.setdefault(check.reason, []).append(check.topic.value)
    return tuple(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())


def common_keys(record: Record, checklist: Checklist) -> dict[str, Any]:
    """The record's summary and the verdict, as arguments for its kind of `Look`."""
    return fields_of(summary(record)) | checklist.keys()


@dataclass(frozen=True, kw_only=True, eq=False)
class _Unexamined(Look):
    details: dict[str, Any] = field(metadata=SPREAD)


@singledispatch
def examine(record: Record) -> Look:
    """A kind of record adds its own look with `@examine.register`."""
    common = fields_of(common_summary(record))
    details = {key: value for key, value in keys_of(summary(record)).items() if key not in common}
    return _Unexamined(**common, **Checklist().keys(), details=details)
