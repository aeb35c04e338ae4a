"""The views that `look` shows for a receiver's GPS observations, and for GPS products (orbits, clocks, antennas)."""

from typing import Any

from orbsh.errors import some
from orbsh.look.gps import GpsLook, ProductsLook
from orbsh.records.base import Record
from orbsh.shell.output.result import Facts, View

from ._looks import details, sampled_views


@details.register
def _observations(found: GpsLook, record: Record) -> list[View]:
    tracked = found.tracked
    facts: dict[str, Any] = {
        "satellites": f"{len(found.satellites)}; {tracked.min} to {tracked.max} at an epoch, mean {tracked.mean:.1f}",
        "slips": f"{found.slips} ({found.flagged_slips} flagged), leaving {found.passes} passes",
    }
    if found.code_noise:
        facts[f"code noise {', '.join(found.code_noise)}"] = list(found.code_noise.values())
    if found.signals:
        facts["signals"] = " ".join(found.signals)
    if found.other_systems:
        facts["systems left out"] = some(found.other_systems)
    return sampled_views(found, record, facts)


@details.register
def _products(found: ProductsLook, record: Record) -> list[View]:
    facts: dict[str, Any] = {
        "from, to": [found.start, found.end],
        "GPS satellites": len(found.satellites),
        "clocks every": found.clock_step or "none",
        "antennas": found.antennas or "none",
    }
    if found.without_clock:
        facts["without a clock"] = some(found.without_clock)
    return [Facts("", facts)]
