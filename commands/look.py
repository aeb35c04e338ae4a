"""A quick look at any record."""

from collections import Counter
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from orbsh import progress
from orbsh.comparison.quality import Findings, examine
from orbsh.errors import OrbshError, some
from orbsh.records.base import Record, Sampled
from orbsh.records.field import Field
from orbsh.records.instruments import AXES, Accelerations
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import PLACEHOLDER_SIGMA, Stations
from orbsh.records.summary import summary
from orbsh.records.tracking import Passes, Tracking
from orbsh.reference.time import Epoch
from orbsh.results import Quantity, keys_of
from orbsh.shell import figures, units
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.shell.values import Ref

from ._shared import describe, gap_rows

_Part = tuple[dict[str, Any], list[View]]
_SHOWN = 3  # rows of each list of faults


def _findings(record: Sampled, found: Findings) -> dict[str, Any]:
    data: dict[str, Any] = {
        "gaps": gap_rows(record) if len(found.gaps) else [],
        "duplicates": found.duplicates,
        "outliers": [Epoch(epoch) for epoch in found.outliers],
        "jumps": [{"epoch": Epoch(b.epoch), "jump": Quantity(b.jump or 0, "m")} for b in found.jumps],
        "manoeuvres": [
            {"epoch": Epoch(m.epoch), "delta_a": Quantity(m.delta_a, "m"), "delta_v": Quantity(m.delta_v, "m/s")}
            for m in found.manoeuvres
        ],
        "good": not found.faults,
        "verdict": found.verdict,
    }
    if isinstance(record, Orbit):
        heights = figures.heights(record)
        data["altitude"] = {
            name: Quantity(value, "m")
            for name, value in (("min", heights.min()), ("mean", heights.mean()), ("max", heights.max()))
        }
        data["period"] = Quantity(record.period, "s") if record.velocity.any() else None
        data["decay"] = None if found.decay is None else Quantity(found.decay, "m/s", found.decay_sigma, "m/d")
        data["largest_jump"] = Quantity(max((row["jump"] for row in data["jumps"]), default=0.0), "m")
    else:
        for name, statistic in (("mean", np.mean), ("std", np.std)):
            data[name] = {
                c.name: Quantity(statistic(values), c.unit) for c, values in zip(record.columns, record.values.T)
            }
    if isinstance(record, Accelerations):
        data["bias_jumps"] = [Epoch(epoch) for epoch in found.bias_jumps]
        if record.apriori:
            means = record.with_apriori().values.mean(axis=0)
            data["apriori_mean"] = {c.name: Quantity(value, c.unit) for c, value in zip(record.columns, means)}
    return data


def _sampled(record: Sampled) -> _Part:
    data = _findings(record, examine(record))
    facts: dict[str, Any] = {"from, to": [record.start, record.end], "sampling": Quantity(record.step, "s")}
    if isinstance(record, Orbit):
        low, high = (data["altitude"][end] / 1e3 for end in ("min", "max"))
        facts["sampling"] = units.text(facts["sampling"]) + (f", in {len(record.arcs)} arcs" if record.arcs else "")
        facts["altitude"] = f"{low:.0f} to {high:.0f} km" + (
            f", a revolution in {units.text(data['period'])}" if data["period"] else ""
        )
        facts |= {"decay of a": data["decay"]} if data["decay"] is not None else {}
        facts |= {"largest jump": data["largest_jump"]} if data["jumps"] else {}
    if isinstance(record, Accelerations):
        facts |= {"axes": AXES[record.axes], "mean": list(data["mean"].values())}
        facts |= {"calibrated a priori": list(data["apriori_mean"].values())} if record.apriori else {}
        facts |= {"bias jumps": data["bias_jumps"][:_SHOWN]} if data["bias_jumps"] else {}
    if isinstance(record, Passes):
        data["passes"] = facts["passes"] = len(np.unique(record.passes))
    if isinstance(record, Tracking):
        data["stations"] = dict(Counter(record.stations.tolist()).most_common())
        facts["stations"] = some((f"{code} ({count})" for code, count in data["stations"].items()), 8)
    longest = sorted(data["gaps"], key=lambda row: -row["length"])[:_SHOWN]
    figure = figures.of_record("", record)
    tables = [Table("Longest gaps", longest), Table("Suspected manoeuvres", data["manoeuvres"][:_SHOWN])]
    return data, [
        Facts("", facts),
        *([figure._replace(title="Quick look", panels=figure.panels[:1], small=True)] if len(record) > 1 else []),
        *tables,
    ]


def _constellation(record: Constellation) -> _Part:
    each = {
        name: _findings(orbit, examine(orbit)) for name, orbit in progress.steps(list(record.orbits.items()), "looking")
    }
    for name, own in each.items():
        own["missing"] = len(record) - len(record.orbits[name])
    faulty = [
        {
            "satellite": name,
            "epochs missing": own["missing"],
            "findings": own["verdict"].partition(";")[0] if not own["good"] else "ends early or starts late",
        }
        for name, own in each.items()
        if own["missing"] or not own["good"]
    ]
    data: dict[str, Any] = {
        key: [
            {"satellite": name} | (row if isinstance(row, dict) else {"epoch": row})
            for name, own in each.items()
            for row in own[key]
        ]
        for key in ("gaps", "outliers", "jumps", "manoeuvres")
    }
    verdict = (
        f"{len(faulty)} of {len(each)} satellites need a look"
        if faulty
        else f"good: nothing is amiss in {len(each)} satellites"
    )
    data |= {
        "duplicates": sum(own["duplicates"] for own in each.values()),
        "satellites": each,
        "good": not faulty,
        "verdict": verdict,
        "step": Quantity(min(orbit.step for orbit in record.orbits.values()), "s"),
        "largest_jump": max(own["largest_jump"] for own in each.values()),
    }
    systems = [f"{count} {letter}" for letter, count in Counter(name[0] for name in each).items()]
    return data, [
        Facts("", {"from, to": [record.start, record.end], "sampling": data["step"], "satellites": systems}),
        Table("", faulty),
    ]


def _other(record: Record) -> _Part:
    faults, views = [], list[View]()
    if isinstance(record, Field):
        faults += ["the tide system is unknown"] * (record.tide_system == "unknown")
        views.append(
            Facts(
                "",
                {
                    "GM": f"{record.gm:.10e} m3/s2",
                    "radius": f"{record.radius:.3f} m",
                    "varies with time": record.variations is not None,
                },
            )
        )
        views += (
            [figures.degrees("Degree amplitudes", record)._replace(small=True)]
            if record.degree > 2 and record.variations is None
            else []
        )
    if isinstance(record, Stations):
        weak = sorted({s.code for s in record.solutions if s.sigma > PLACEHOLDER_SIGMA})
        faults += [f"placeholder coordinates for {some(weak)}"] * bool(weak) + ["no coordinates"] * (
            not record.solutions
        )
        views.append(
            Facts(
                "",
                {
                    "solutions": len(record.solutions),
                    "eccentricities": len(record.eccentricities),
                    "post-seismic terms": len(record.relaxations),
                    "ocean-loading sites": len(record.loading),
                },
            )
        )
    return {"good": not faults, "verdict": ", ".join(faults) or "good: nothing is amiss"}, views


@command("look", "data", "look orb")
def look(session: Session, what: Annotated[Ref | None, "any record (else the latest)"] = None) -> Result:
    """Check a record: span, sampling, gaps, duplicates, outliers, jumps, manoeuvres, altitude and decay."""
    record = what.record(Sampled, Constellation, Record) if what else None
    if what and not isinstance(record, Sampled | Constellation | Field | Stations):
        record = what.find(Sampled) or record
    record = record or next(
        (result.record for result in reversed(list(session.state.results.values())) if result.record), None
    )
    if record is None:
        raise OrbshError("there is nothing to look at", "`load` a file first")
    data, views = (
        _sampled(record)
        if isinstance(record, Sampled)
        else _constellation(record)
        if isinstance(record, Constellation)
        else _other(record)
    )
    verdict = Note(f"Verdict: {data['verdict']}", "bold green" if data["good"] else "bold yellow")
    result = Result(keys_of(summary(record)) | data, [Note(describe(record), "bold"), *views, verdict])
    return (
        replace(result, figure=lambda: figures.of_record("Quick look", record))
        if isinstance(record, Sampled)
        else result
    )
