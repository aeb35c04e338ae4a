"""Smoothing, outlier rejection and gap filling."""

from typing import Annotated, Any

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.records.base import Sampled
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.reference.arrays import rms
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell import figures
from orbsh.shell.command import command
from orbsh.shell.result import Figure, Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.shell.units import Duration
from orbsh.shell.values import Ref

from ._shared import AttitudeOption, gap_rows, record_result

_Data = Annotated[Ref, "any series; it is replaced unless `as` gives another name"]
_PAPERS_CUT_OFF = Duration(5400)
_LISTED = 10_000  # epochs of removed rows in the result


def _seconds(duration: Duration | None, record: Sampled) -> float | None:
    from orbsh.signal.filters import revolution

    return duration.seconds(revolution(record)) if duration else None


def _result(what: Ref, before: Sampled, after: Sampled, note: str, extra: dict[str, Any], views: list[View]) -> Result:
    def figure() -> Figure:
        return figures.overlay(
            f"{what.text}: {after.steps[-1] if after is not before else 'unchanged'}",
            {"before": before, "after": after},
        )

    data = {"removed": max(len(before) - len(after), 0), "filled": max(len(after) - len(before), 0)} | extra
    name = what.name if isinstance(what.value, Result) and what.held is before else None
    result = record_result(after, data, name=name, figure=figure)
    return Result(
        result.data,
        [*([figure()] if after is not before else []), Note(note, "bold"), *views],
        after,
        figure,
        name=name,
    )


def _smoothed(what: Ref, before: Sampled, after: Sampled) -> Result:
    from orbsh.signal.filters import unwrapped

    change = {
        name: Quantity(rms(column), unit)
        for (name, unit), column in zip(before.columns, (unwrapped(before) - unwrapped(after)).T)
    }
    rows = [{f"RMS change of {name}" if k == 0 else name: value for k, (name, value) in enumerate(change.items())}]
    return _result(what, before, after, f"smoothed {len(after)} rows", {"change": change}, [Table("", rows)])


@command("filter vondrak", "filters", "filter vondrak acc --period 5400s")
def vondrak(
    session: Session, data: _Data, *, period: Annotated[Duration, "the period that is halved"] = _PAPERS_CUT_OFF
) -> Result:
    """Smooth by Vondrak's filter, whose gain at period T is 1 / (1 + (period / T)^6)."""
    from orbsh.signal import filters

    record = data.record(Sampled)
    return _smoothed(data, record, filters.smooth_vondrak(record, period.seconds(filters.revolution(record))))


@command("filter kernel", "filters", "filter kernel acc --width 30")
def kernel(
    session: Session,
    data: _Data,
    *,
    width: Annotated[int, "epochs from x = -1 to 1"] = 30,
    power: Annotated[int, "the exponent n"] = 4,
) -> Result:
    """Smooth with the kernel (1 - x^2)^n, never across a gap."""
    from orbsh.signal import filters

    record = data.record(Sampled)
    return _smoothed(data, record, filters.smooth_kernel(record, width, power))


@command("filter outliers", "filters", "filter outliers acc --sigma 3")
def outliers(
    session: Session,
    data: _Data,
    *,
    sigma: Annotated[float, "the limit, in robust standard deviations"] = 3.0,
    period: Annotated[Duration | None, "the cut-off of the curve that is compared with (else one revolution)"] = None,
) -> Result:
    """Remove the rows that stand off both Vondrak's curve and their neighbours' median.

    The second test spares the real signal at a bias jump. An orbit is tested against the polynomial through its
    neighbours.
    """
    from orbsh.signal import filters

    before = data.record(Sampled)
    after = filters.remove_outliers(before, sigma, _seconds(period, before))
    gone = np.setdiff1d(before.epochs, after.epochs, assume_unique=True)
    note = f"removed {len(gone)} of {len(before)} rows ({len(gone) / len(before):.2%})"
    return _result(data, before, after, note, {"outliers": [Epoch(epoch) for epoch in gone[:_LISTED]]}, [])


@command("filter gaps", "filters", "filter gaps acc --max 1rev")
def gaps(
    session: Session,
    data: _Data,
    *,
    max_: Annotated[Duration | None, "the longest gap filled by spline (else 1rev; for an orbit 0.05rev)"] = None,
    orbit: Annotated[Orbit | None, "fill the longer gaps of accelerations from this orbit's force balance"] = None,
    attitude: AttitudeOption = None,
    plain: Annotated[bool, "the paper's spline, with no help from the neighbouring revolutions"] = False,
) -> Result:
    """Fill gaps by spline, and list those that are left.

    Across a gap of over five minutes, accelerations follow the revolutions before and after, and the spline bridges the
    difference. A revolution is 5400 s for data that do not know their orbit. A gap of under five rows, as a removed
    outlier leaves, is counted under `holes`.
    """
    from orbsh.signal import filters

    before = data.record(Sampled)
    longest = (max_ or Duration(1, True)).seconds(orbit.period) if orbit else _seconds(max_, before)
    after = filters.fill_gaps(before, longest, plain)
    if orbit:
        from orbsh.accelerometer.force_balance import fill_from_orbit

        if not isinstance(after, Accelerations):
            raise OrbshError(
                f"the force balance gives accelerations, and this is of kind '{after.kind}'", "leave out --orbit"
            )
        after = fill_from_orbit(after, orbit, session.model, attitude)
    found, left = gap_rows(before), gap_rows(after)
    real = [row for row in found if row["missing"] >= 5]
    if left:
        warn(
            f"{len(left)} gaps are left; raise --max"
            + (", or add --orbit" if isinstance(after, Accelerations) and not orbit else "")
        )
    note = f"filled {len(after) - len(before)} rows, in {len(real)} gaps and {len(found) - len(real)} small holes"
    return _result(
        data,
        before,
        after,
        note,
        {"gaps": real, "holes": len(found) - len(real), "left": left},
        [Table("Left open", left)],
    )
