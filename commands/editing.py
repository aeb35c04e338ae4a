"""The commands `cut`, `merge` and `rename`, which edit records, and `stats`, which summarises their columns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal

from orbsh.errors import OrbshError
from orbsh.forces.packaged_fields import PACKAGED_FIELDS, packaged_field
from orbsh.records.base import Record, Sampled
from orbsh.records.orbit import Constellation
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, keys_of
from orbsh.shell.language.command import command
from orbsh.shell.language.syntax import NAME
from orbsh.shell.language.values import Ref
from orbsh.shell.output.figures import subjects
from orbsh.shell.output.quantities import in_one_unit
from orbsh.shell.output.result import Note, Result, Table
from orbsh.shell.session.state import Session

from ._shared import record_result, rejected_notes, unused
from ._spans import SpanLength, span_in

if TYPE_CHECKING:
    from orbsh.records.column_statistics import Statistics

    _Packaged = str
else:
    _Packaged = Literal[PACKAGED_FIELDS]

_GROUPS_SHOWN = 14  # so that the heading stays on 24 lines


@dataclass(frozen=True, kw_only=True, eq=False)
class Renamed(Outcome):
    old: str
    new: str


@command("cut", "data", 'cut acc --where "ax > 1e-5m/s2"')
def cut(
    session: Session,
    data: Annotated[Ref, "any record with epochs; it is replaced unless `as` gives another name"],
    *,
    from_: Annotated[Epoch | None, "the first epoch removed"] = None,
    to: Annotated[Epoch | None, "the last epoch removed"] = None,
    for_: SpanLength = None,
    where: Annotated[str | None, 'remove the rows that meet a condition, such as "abs(ax) > 1e-5m/s2"'] = None,
    station: Annotated[str | None, "the rows of this station, or of several with commas between"] = None,
    sat: Annotated[str | None, "the rows of these satellites: G05, a list G05,E11, a system E, a pattern G0*"] = None,
) -> Result:
    """Remove the rows that meet all the options given. `undo` brings them back.

    In --where, `and` and `or` join conditions, and a number without a unit is in SI. A condition may test any column.
    For an orbit it may also test height, latitude and longitude.
    """
    from orbsh.records import editing
    from orbsh.shell.language.conditions import Where

    record = data.held
    if not isinstance(record, Sampled | Constellation):
        remedy = "to edit a fit, cut the data that it was made from; of several objects, name one"
        raise OrbshError(f"{data.text} is no record of rows with epochs", remedy)
    chosen = record.only(sat) if sat and for_ and isinstance(record, Constellation) else record
    start, end = span_in(chosen, from_, to, for_)
    condition = None if where is None else Where(where)
    done = editing.cut(record, start, end, where=condition, station=station, satellite=sat)
    name = data.name if isinstance(data.value, Result) else None
    result = record_result(done.record, done, name=name)
    note = Note(f"removed {done.removed} {'row' if done.removed == 1 else 'rows'}", "bold")
    return replace(result, views=[note, *result.views])


@command("merge", "data", "merge monday tuesday as both")
def merge(
    session: Session,
    first: Annotated[Record | _Packaged, "a record; or a gravity field, such as the packaged EGM2008 or ORBSH_TVG1"],
    second: Annotated[Record, "another of its kind, or a monthly field"],
    *more: Annotated[Record, "more of them"],
    degree: Annotated[int | None, "take the monthly field to this degree (else all of it)"] = None,
    c20: Annotated[bool, "take its C20 too, which GRACE measures poorly"] = False,
) -> Result:
    """Join several records into one, or replace a static field's low degrees by those of a monthly field.

    If an epoch occurs twice, the later record's row is kept. Orbits that overlap are joined in the middle of the
    overlap. Different columns at the same epochs are put side by side. A merged field keeps the constants and the tide
    system of the first.
    """
    from orbsh.records import editing

    whole = editing.merge(
        packaged_field(first) if isinstance(first, str) else first, second, *more, degree=degree, c20=c20
    )
    return record_result(whole, views=[Note(whole.steps[-1])])


@command("rename", "data", "rename select obs", binds=False)
def rename(session: Session, old: Annotated[Ref, "a name"], new: Annotated[str, "a name that is free"]) -> Result:
    """Give a record or a result another name."""
    if not isinstance(old.value, Result):
        raise OrbshError(f"{old.text} is a part of a result", f"`select {old.text} as NAME` names a record within one")
    if not NAME.fullmatch(new) or new.lower() == "as":
        raise OrbshError(f"'{new[:40]}' cannot be a name", "give letters, digits and _, starting with a letter")
    if new in session.state.results:
        raise OrbshError(f"the name {new} is taken", f"choose another, or `drop {new}` first")
    origin = session.state.origins.get(old.bound_name())
    session.change(results={name: result for name, result in session.state.results.items() if name != old.name})
    session.bind(new, old.value, origin and f"{origin.removesuffix(f' as {old.name}')} as {new}")
    return Result(Renamed(old=old.name, new=new), [Note(f"renamed {old.name} to {new}")])


def _groups_table(groups: Mapping[str, "Statistics"], by: str, column: str) -> Table:
    rows = []
    for name, group in groups.items():
        own = group.columns[column]
        sizes = {"mean": own.mean, "std": own.std, "rms": own.rms, "min": own.min, "max": own.max}
        rows.append({by: name, "count": group.count, **sizes})
    return Table(f"{column} by {by}, largest RMS first", in_one_unit(rows), most=_GROUPS_SHOWN)


@command("stats", "data", "stats acc --from 03:00 --to 04:00")
def stats(
    session: Session,
    what: Annotated[Ref, "any record with epochs, one column, or a spectrum; a fit stands for its residuals"],
    *,
    from_: Annotated[Epoch | None, "the first epoch counted"] = None,
    to: Annotated[Epoch | None, "the last epoch counted"] = None,
    for_: SpanLength = None,
    by: Annotated[str | None, "also for each station, satellite, pass, component or reason for rejection"] = None,
) -> Result:
    """Give the mean, std, rms, median, min and max of each column, and the epochs of the extremes.

    The epoch of an extreme, such as stats.ax.max_epoch, can be given to any option that takes an epoch. With --by, the
    table shows only the first column for each group, largest RMS first. `show stats.groups.G05` shows all the columns
    of the group G05.

    A fit stands for the measurements that it used. FIT.observations also holds those that it rejected.
    """
    from orbsh.records import column_statistics

    spectrum = what.find(SpectrumCurve)
    if spectrum:
        unused(session, "--from --to --for --by", "a spectrum has no epochs and no labels")
        whole = column_statistics.stats(spectrum)
        rows = [{"column": name, **keys_of(own)} for name, own in whole.columns.items()]
        return Result(whole, [Table(f"{what.text}: {whole.count} frequencies", rows, whole=True)])
    record = subjects.labelled_rows_of(what) if by else subjects.series_of(what)
    start, end = span_in(record, from_, to, for_)
    found = column_statistics.stats(record, start, end, by=by)
    heading = [Note(f"{what.text}: {found.count} rows", "bold"), *rejected_notes(what, start, end, labelled=bool(by))]
    if by and found.groups:
        return Result(found, [*heading, _groups_table(found.groups, by.lower(), record.columns[0].name)])
    middles, extremes = [], []
    for name, own in found.columns.items():
        middles.append({"column": name, "mean": own.mean, "std": own.std, "rms": own.rms, "median": own.median})
        extremes.append({"column": name, "min": own.min, "min at": own.min_epoch})
        extremes[-1] |= {"max": own.max, "max at": own.max_epoch}
    return Result(found, [*heading, Table("", middles, whole=True), Table("", in_one_unit(extremes), whole=True)])
