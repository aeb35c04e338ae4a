"""The views that `look` shows for orbits, accelerations, tracking data, gravity fields and station networks.

`details` chooses the views by the type of the library's result. A new kind of record registers its own with
`@details.register`, in a file named _look_KIND.py.
"""

from functools import singledispatch
from typing import Any

from orbsh.errors import some
from orbsh.look.base import Look, SampledLook
from orbsh.look.models import FieldLook, StationsLook
from orbsh.look.orbits import ConstellationLook, OrbitLook
from orbsh.look.series import AccelerationsLook, PassesLook, TrackingLook
from orbsh.records.base import Record, Sampled
from orbsh.records.field import Field
from orbsh.records.instruments import AXES
from orbsh.results import Quantity
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.result import Facts, Note, Table, View

_SHOWN = 3  # rows of each list of faults
_SATELLITES_SHOWN = 10


def sampled_views(found: SampledLook, record: Record, facts: dict[str, Any], *tables: Table) -> list[View]:
    """The span and sampling with more `facts`; then the tables that have rows, or else a small plot."""
    facts = {"from, to": [found.start, found.end], "sampling": found.step} | facts
    if found.outliers:
        facts["first outliers"] = found.outliers[:2]
    longest = sorted(found.gaps, key=lambda gap: -gap.length)[:_SHOWN]
    gaps = [{"start": gap.start, "end": gap.end, "length": gap.length, "missing": gap.missing} for gap in longest]
    filled = [table for table in (Table("Longest gaps", gaps), *tables) if table.rows]
    if filled or not isinstance(record, Sampled) or len(record) < 2:
        return [Facts("", facts), *filled]
    figure = record_figures.of_record("Quick look", record)
    return [Facts("", facts), figure._replace(panels=figure.panels[:1], small=True)]


@singledispatch
def details(found: Look, record: Record) -> list[View]:
    """What stands between a look's first line and its verdict."""
    return sampled_views(found, record, {}) if isinstance(found, SampledLook) else []


@details.register
def _orbit(found: OrbitLook, record: Record) -> list[View]:
    facts: dict[str, Any] = {}
    if found.arcs > 1:
        facts["sampling"] = f"{quantities.text(found.step)}, in {found.arcs} arcs"
    facts["altitude"] = f"{found.altitude.min / 1e3:.0f} to {found.altitude.max / 1e3:.0f} km"
    if found.period:
        facts["altitude"] += f", a revolution in {quantities.text(found.period)}"
    if found.decay is not None:
        facts["decay of a"] = found.decay
    if found.jumps:
        facts["largest jump"] = found.largest_jump
    burns = [
        {"epoch": burn.epoch, "sigma": burn.epoch_sigma, "lasts": burn.duration, "delta_a": burn.delta_a}
        | {"radial": burn.radial, "along": burn.along, "cross": burn.cross}
        for burn in found.manoeuvres[:_SHOWN]
    ]
    return sampled_views(found, record, facts, Table("Suspected manoeuvres", burns))


@details.register
def _accelerations(found: AccelerationsLook, record: Record) -> list[View]:
    facts: dict[str, Any] = {"axes": AXES[found.axes or "body"], "mean": list(found.mean.values())}
    if found.apriori_mean:
        facts["calibrated a priori"] = list(found.apriori_mean.values())
    if found.bias_jumps:
        facts["bias jumps"] = found.bias_jumps[:_SHOWN]
    return sampled_views(found, record, facts)


@details.register
def _passes(found: PassesLook, record: Record) -> list[View]:
    facts: dict[str, Any] = {"passes": found.passes}
    if isinstance(found, TrackingLook):
        facts["stations"] = some((f"{code} ({count})" for code, count in found.stations.items()), 8)
    return sampled_views(found, record, facts)


@details.register
def _constellation(found: ConstellationLook, record: Record) -> list[View]:
    systems = [f"{count} {letter}" for letter, count in found.systems.items()]
    rows = [
        {
            "satellite": name,
            "epochs missing": found.satellites[name].missing,
            "findings": ", ".join(found.satellites[name].faults) or "ends early or starts late",
        }
        for name in found.faulty
    ]
    return [
        Facts("", {"from, to": [found.start, found.end], "sampling": found.step, "satellites": systems}),
        Table("", rows, most=_SATELLITES_SHOWN),
    ]


@details.register
def _field(found: FieldLook, record: Record) -> list[View]:
    facts = {"GM": f"{found.gm:.10e} m3/s2", "radius": f"{found.radius:.3f} m", "varies with time": found.time_variable}
    if isinstance(record, Field) and found.degree > 2 and (not found.time_variable or record.stated_epoch is not None):
        return [Facts("", facts), record_figures.degrees("Degree amplitudes", record)._replace(small=True)]
    return [Facts("", facts)]


@details.register
def _stations(found: StationsLook, record: Record) -> list[View]:
    facts = {
        "solutions": found.solutions,
        "eccentricities": found.eccentricities,
        "post-seismic terms": found.post_seismic_terms,
        "ocean-loading sites": found.loading_sites,
    }
    return [Facts("", facts)]


def ending(found: Look) -> list[View]:
    views: list[View] = [Note(f"Checked: {', '.join(found.checked)}", "dim")] if found.checked else []
    if isinstance(found, OrbitLook) and found.smallest_burn is not None:
        smallest = quantities.text(Quantity(float(f"{found.smallest_burn:.2g}"), "m/s"))
        views.append(Note(f"The search detects any burn over {smallest}, but may miss smaller ones.", "dim"))
    return [*views, Note(f"Verdict: {found.verdict}", "bold green" if found.good else "bold yellow")]
