"""What every look says: what was checked, what could not be, and the verdict."""

from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

from orbsh.records.base import Record
from orbsh.records.statistics import Gap
from orbsh.records.summary import SampledSummary, Summary, common_summary, summary
from orbsh.reference.time import Epoch
from orbsh.results import SPREAD, Outcome, Quantity, fields_of, keys_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Look(Summary):
    """`good` says that there are no `faults`. It vouches only for what was `checked`."""

    checked: tuple[str, ...]
    unchecked: tuple[str, ...]
    faults: tuple[str, ...]
    good: bool
    verdict: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Jump(Outcome):
    epoch: Epoch
    jump: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class SampledLook(Look, SampledSummary):
    gaps: tuple[Gap, ...] = ()
    duplicates: int = 0
    outliers: tuple[Epoch, ...] = ()
    jumps: tuple[Jump, ...] = ()


@dataclass
class Checklist:
    """Kept while a record is examined."""

    checked: list[str] = field(default_factory=list)
    skipped: dict[str, list[str]] = field(default_factory=dict)  # by reason
    faults: list[str] = field(default_factory=list)

    def check(self, what: str, fault: str | None = None) -> None:
        if what not in self.checked:
            self.checked.append(what)
        if fault:
            self.faults.append(fault)

    def count(self, what: str, found: int, one: str, many: str = "") -> None:
        """A check whose fault is a number of things."""
        name = one if found == 1 else many or f"{one}s"
        self.check(what, f"{found} {name}" if found else None)

    def skip(self, *what: str, because: str) -> None:
        self.skipped.setdefault(because, []).extend(what)

    def keys(self, passed: str = "nothing is amiss") -> dict[str, Any]:
        """The fields that a `Look` adds to a summary."""
        unchecked = [f"{', '.join(what)} ({reason})" for reason, what in self.skipped.items()]
        verdict = ", ".join(self.faults) or f"good: {passed}"
        if not self.checked:
            verdict = "nothing was checked: there is no test for this kind of record"
        if unchecked:
            verdict += "; not checked for " + ", nor ".join(unchecked)
        return {
            "checked": tuple(self.checked),
            "unchecked": tuple(unchecked),
            "faults": tuple(self.faults),
            "good": not self.faults,
            "verdict": verdict,
        }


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
