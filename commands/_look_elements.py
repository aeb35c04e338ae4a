"""The views that `look` shows for mean elements and for the two-line element sets of one object or of many."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from orbsh.look.elements import ElementsLook, ObjectsLook, SetsLook
from orbsh.records.base import Record
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.shell.output import quantities
from orbsh.shell.output.result import Facts, Table, View

from ._looks import details, sampled_views

_SHOWN = 3  # rows of each list
_OBJECTS_SHOWN = 12


def _burn_table(burns: Sequence[Manoeuvre]) -> Table:
    rows = [
        {"manoeuvre": burn.epoch, "epoch sigma": burn.epoch_sigma, "delta_a": burn.delta_a, "delta_v": burn.delta_v}
        for burn in burns
    ]
    return Table("", rows, most=_SHOWN)


def _heights(found: SetsLook) -> str:
    return f"{found.altitude.min / 1e3:.0f} to {found.altitude.max / 1e3:.0f} km"


@details.register
def _elements(found: ElementsLook, record: Record) -> list[View]:
    return sampled_views(found, record, {}, _burn_table(found.manoeuvres))


@details.register
def _sets(found: SetsLook, record: Record) -> list[View]:
    names = [str(word) for word in (found.number, found.name, found.designator) if word]
    facts: dict[str, Any] = {
        "object": ", ".join(names),
        "altitude": f"{_heights(found)}, a revolution in {quantities.text(found.period)}",
    }
    if found.decay is not None:
        facts["decay of a"] = found.decay
    if found.duplicates:
        facts["repeats dropped"] = found.duplicates
    bad = Table("", [{"bad set": own.epoch, "why": own.reason} for own in found.bad_sets], most=_SHOWN)
    if found.gaps:
        longest = max(found.gaps, key=lambda gap: gap.length)
        facts["longest gap"] = [longest.start, longest.length]
    return sampled_views(replace(found, outliers=(), gaps=()), record, facts, _burn_table(found.manoeuvres), bad)


@details.register
def _objects(found: ObjectsLook, record: Record) -> list[View]:
    rows = [
        {
            "object": key,
            "name": own.name or own.designator or "",
            "sets": own.count,
            "altitude": _heights(own),
            "findings": ", ".join(own.faults),
        }
        for key, own in found.objects.items()
    ]
    return [Facts("", {"from, to": [found.start, found.end]}), Table("", rows, most=_OBJECTS_SHOWN)]
