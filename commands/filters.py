"""The `filter` commands: Vondrak and kernel smoothing, outlier rejection, gap filling, detrending and binning.

The result replaces its input unless `as` names it, and its figure shows the data before and after.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from orbsh.errors import OrbshError, warn
from orbsh.records.base import Sampled
from orbsh.records.element_sets import ElementSets
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.results import Outcome, keys_of
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.result import Figure, Note, Result, Table, View
from orbsh.shell.session.state import Session

from ._shared import AnySatellite, AttitudeOption, record_result, unused

_Data = Annotated[Ref, "any series; it is replaced unless `as` gives another name"]
_PAPERS_CUT_OFF = Duration(5400)
_ONE_REVOLUTION = Duration(1, revolutions=True)


def _seconds(duration: Duration, record: Sampled) -> float:
    from orbsh.signal.continuous import revolution

    return duration.seconds(revolution(record))


def _filtered(
    what: Ref, before: Sampled, after: Sampled, found: Outcome, views: Sequence[View], *, with_before: bool = True
) -> Result:
    """The new record, under the name of the old one if that was a whole name, with a figure of both."""

    def figure() -> Figure:
        step = "unchanged" if after is before else after.steps[-1]
        shown = {"before": before, "after": after} if with_before else {"": after}
        return record_figures.overlay(f"{what.text}: {step}", shown)

    is_whole_name = isinstance(what.value, Result) and what.held is before
    result = record_result(after, found, name=what.name if is_whole_name else None, figure=figure)
    return replace(result, views=views if after is before else [figure(), *views])


def _smoothed(what: Ref, before: Sampled, after: Sampled) -> Result:
    from orbsh.signal import changes

    found = changes.smoothing(before, after)
    listed = ", ".join(f"{name} {quantities.text(change)}" for name, change in found.change.items())
    return _filtered(what, before, after, found, [Note(f"smoothed {len(after)} rows; RMS change of {listed}", "bold")])


@command("filter vondrak", "filters", "filter vondrak acc --period 5400s")
def vondrak(
    session: Session,
    data: _Data,
    *,
    period: Annotated[Duration, "the cut-off period, at which the gain is one half"] = _PAPERS_CUT_OFF,
) -> Result:
    """Smooth by Vondrak's filter, whose gain at period T is 1 / (1 + (period / T)^6).

    `plot NAME` draws the data before and after, and `plot NAME --alone` only the result.
    """
    from orbsh.signal import filters

    record = data.record(Sampled)
    return _smoothed(data, record, filters.smooth_vondrak(record, _seconds(period, record)))


@command("filter kernel", "filters", "filter kernel acc --width 30")
def kernel(
    session: Session,
    data: _Data,
    *,
    width: Annotated[int, "the kernel's width in epochs, from x = -1 to 1"] = 30,
    power: Annotated[int, "the exponent n"] = 4,
) -> Result:
    """Smooth with the kernel (1 - x^2)^n, never across a gap.

    `plot NAME` draws the data before and after, and `plot NAME --alone` only the result.
    """
    from orbsh.signal import filters

    record = data.record(Sampled)
    return _smoothed(data, record, filters.smooth_kernel(record, width, power))


@command("filter outliers", "filters", "filter outliers acc --sigma 3")
def outliers(
    session: Session,
    data: _Data,
    *,
    sigma: Annotated[float, "the limit, in robust standard deviations"] = 3.0,
    period: Annotated[Duration | None, "the cut-off period of the smoothed curve (else one revolution)"] = None,
) -> Result:
    """Remove the rows that lie far from both a Vondrak-smoothed curve and their neighbours' median.

    The test against the median keeps the rows beside a jump of the bias, which the smoothed curve cannot follow.

    From an orbit or from element sets, the outliers that `look` reports are removed instead. In an orbit, these are
    positions that lie off the polynomial through their neighbours, and runs of positions that gravity cannot explain.
    For these two kinds of record, --sigma has an effect only if --period is given too.

    `plot NAME` draws the data before and after, and `plot NAME --alone` only the result.
    """
    from orbsh.outliers import remove_outliers
    from orbsh.signal import changes

    before = data.record(Sampled)
    if period is None and (isinstance(before, Orbit | ElementSets) or getattr(before, "from_sets", None)):
        unused(session, "--sigma", f"without --period, the outliers of the {before.kind} are those that `look` names")
    after = remove_outliers(before, sigma, _seconds(period, before) if period else None)
    found = changes.rejection(before, after)
    note = f"removed {found.removed} of {len(before)} rows ({found.removed / len(before):.2%})"
    return _filtered(data, before, after, found, [Note(note, "bold")])


@command("filter gaps", "filters", "filter gaps acc --max 1rev")
def gaps(
    session: Session,
    data: _Data,
    *,
    max_: Annotated[Duration | None, "the longest gap filled by spline (else 1rev; for an orbit 0.05rev)"] = None,
    orbit: Annotated[Orbit | None, "fill longer gaps with the accelerations that this orbit implies"] = None,
    attitude: AttitudeOption = None,
    plain: Annotated[bool, "use the spline alone, as Deleflie et al. (2003) do"] = False,
    any_satellite: AnySatellite = False,
) -> Result:
    """Fill gaps by spline, and list those that are left.

    In accelerations, a gap of over five minutes is filled with the signal of the revolutions before and after it. The
    spline then interpolates only the difference from that signal. If the record has no orbital period, a revolution is
    taken as 5400 s. The key `gaps` lists the record's gaps of five rows or more, and `holes` counts the shorter ones,
    such as removed outliers leave. Together they are the gaps that `look` counts.

    `plot NAME` draws the data before and after, and `plot NAME --alone` only the result.
    """
    from orbsh.signal import changes, filters

    before = data.record(Sampled)
    after: Sampled
    if not isinstance(before, Accelerations):
        unused(session, "--plain", "only accelerations follow the neighbouring revolutions")
    if orbit is None:
        unused(session, "--attitude", "it serves the force balance of --orbit")
        after = filters.fill_gaps(before, _seconds(max_, before) if max_ else None, plain)
    elif isinstance(before, Accelerations):
        from orbsh.accelerometer.force_balance import fill_from_orbit

        splined = filters.fill_gaps(before, (max_ or _ONE_REVOLUTION).seconds(orbit.period), plain)
        after = fill_from_orbit(splined, orbit, session.model, attitude, any_satellite=any_satellite)
    else:
        raise OrbshError(
            f"the force balance gives accelerations, and this is of kind '{before.kind}'", "leave out --orbit"
        )

    found = changes.filling(before, after)
    if found.left:
        could_use_orbit = isinstance(after, Accelerations) and orbit is None
        warn(f"{len(found.left)} gaps are left; raise --max" + (", or add --orbit" if could_use_orbit else ""))
    had = len(found.gaps) + found.holes
    gaps = "1 gap" if had == 1 else f"{had} gaps"
    note = f"The record had {gaps}, and now has {len(found.left) or 'none'}. Rows filled in: {found.filled}."
    left = Table("Left open", [keys_of(gap) for gap in found.left])
    return _filtered(data, before, after, found, [Note(note, "bold"), left])


@command("filter detrend", "filters", "filter detrend obs.a --degree 2")
def detrend(
    session: Session, data: _Data, *, degree: Annotated[int, "the polynomial's degree; 0 subtracts the mean"] = 1
) -> Result:
    """Fit a polynomial in time to each column, and subtract it.

    The result's key `trend` gives the polynomial's value and rate at the middle of the span. A detrended orbit, or
    detrended elements, are only columns of numbers, and can no longer be propagated or fitted.
    """
    from orbsh.signal import trends

    before = data.record(Sampled)
    found = trends.detrend(before, degree)
    rows = [
        {
            "column": name,
            "value": quantities.text(own.value),
            "rate": quantities.text(own.rate),
            "RMS left": quantities.text(own.rms),
        }
        for name, own in found.trend.items()
    ]
    table = Table("The trend removed, at the middle of the span", rows)
    return _filtered(data, before, found.record, found, [table], with_before=False)


@command("filter bin", "filters", "filter bin acc --every 1min")
def bin_(session: Session, data: _Data, *, every: Annotated[Duration, "the length of a bin"]) -> Result:
    """Average the rows over bins of equal length, counted from the first epoch.

    A mean is dated at the mean of its rows' epochs. An empty bin stays a gap.

    `plot NAME` draws the data before and after, and `plot NAME --alone` only the result.
    """
    from orbsh.signal import trends

    before = data.record(Sampled)
    found = trends.bin_means(before, _seconds(every, before))
    note = f"{len(before)} rows in {found.bins} bins, of {found.fewest} to {found.most} rows each"
    return _filtered(data, before, found.record, found, [Note(note, "bold")])
