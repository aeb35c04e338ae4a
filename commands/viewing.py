"""Plots, spectra and maps."""

from dataclasses import dataclass, field
from typing import Annotated

from orbsh.records.base import Sampled, Series
from orbsh.records.field import Field
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.results import OPTIONAL, Outcome
from orbsh.shell import figures
from orbsh.shell.arguments import Output
from orbsh.shell.command import command
from orbsh.shell.result import Figure, Note, Result, Table, View, WorldMap
from orbsh.shell.session import Session
from orbsh.shell.values import Ref

from ._shared import Force

_Save = Annotated[Output | None, "write a .png, .pdf or .svg instead"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Plotted(Outcome):
    panels: tuple[str, ...]
    file: str | None = field(metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class MapEntry(Outcome):
    title: str
    count: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Mapped(Outcome):
    maps: tuple[MapEntry, ...]
    file: str | None = field(metadata=OPTIONAL)


def _shown_or_saved(session: Session, view: Figure | list[WorldMap], file: Output | None, force: bool) -> list[View]:
    if file is None:
        return [view] if isinstance(view, Figure) else list(view)
    from orbsh.shell import pictures

    pictures.save(view, file, session.state.settings.scale, force)
    return [Note(f"wrote {file}")]


def _series(what: Ref) -> Sampled:
    return what.held if isinstance(what.held, Sampled) else what.find(Series) or what.record(Sampled)


def _figure(session: Session, what: Ref) -> Figure:
    if isinstance(what.value, Result) and what.value.figure:
        return what.value.figure()
    if isinstance(what.held, Field):
        return figures.degrees(what.text, what.held)
    record, areas = _series(what), session.state.areas
    return figures.of_record(what.text, record, getattr(record, "marks", ()) or (areas.limits if areas else ()))


@command("plot", "viewing", "plot arc.residuals", binds=False)
def plot(
    session: Session,
    what: Annotated[Ref, "a name, or a part such as arc.residuals.a"],
    *,
    hist: Annotated[bool, "histograms instead; of a comparison, those of its envelopes"] = False,
    save: _Save = None,
    force: Force = False,
) -> Result:
    """Plot a record or a result. Dotted lines mark the limits of the areas."""
    if hist and isinstance(what.value, Result) and what.value.histogram and (own := what.value.histogram()):
        figure = own
    elif hist:
        record = _series(what)
        panels = [figures.histogram(name, unit, record.column(name)) for name, unit in record.columns]
        figure = figures.histograms(what.text, panels)
    else:
        figure = _figure(session, what)
    plotted = Plotted(panels=tuple(panel.label for panel in figure.panels), file=str(save) if save else None)
    return Result(plotted, _shown_or_saved(session, figure, save, force))


@command("spectrum", "viewing", "spectrum compare.differences.radial")
def spectrum(
    session: Session,
    what: Annotated[Ref, "any series, evenly sampled or not"],
    *,
    lines: Annotated[int, "how many lines to list for each column"] = 3,
) -> Result:
    """Draw the amplitude spectrum, and list its strongest lines.

    Frequencies are in cycles a revolution where the orbit is known.
    """
    from orbsh.signal import spectra

    record = _series(what)
    found = spectra.spectrum(record, lines)
    figure = figures.amplitudes(f"Amplitudes of {what.text}", found, record.columns)
    rows = []
    for column, own in found.columns.items():
        for line in own:
            cycles = {"cycles a rev": line.cycles_per_rev} if found.revolution else {}
            rows.append({"column": column, "period": line.period, **cycles, "amplitude": line.amplitude})
    return Result(found, [figure._replace(small=True), Table("", rows)], figure=lambda: figure)


def _maps(what: Ref, column: str | None, orbit: Orbit | None, *, split: bool) -> list[WorldMap]:
    from orbsh.comparison import geography

    if isinstance(what.value, Result) and what.value.maps:
        return [what.value.maps()]
    if isinstance(what.held, Field):
        from orbsh.comparison.fields import geoid_grid, without_low_degrees

        grid = geoid_grid(without_low_degrees(what.held), what.held.radius)
        return [WorldMap(f"Geoid of {what.text}, without the ellipsoid", *grid, "m")]
    if isinstance(what.held, Stations) and what.held.solutions:
        return [WorldMap(f"Heights of {what.text}", *geography.station_heights(what.held))]

    series = geography.with_places(_series(what), orbit)
    column = column or series.columns[0].name
    title = what.text if what.text.endswith(f".{column}") else f"{what.text}: {column}"
    if not split:
        return [WorldMap(title, *geography.placed(series, column))]
    ascending = WorldMap(f"{title}, ascending", *geography.placed(series, column, northbound=True))
    descending = WorldMap(f"{title}, descending", *geography.placed(series, column, northbound=False))
    return [view for view in (ascending, descending) if len(view.values)]


@command("map", "viewing", "map compare.differences.radial --split", binds=False)
def map_(
    session: Session,
    what: Annotated[Ref, "differences, residuals, crossovers, an orbit, a field or stations"],
    *,
    column: Annotated[str | None, "which column (else the first)"] = None,
    split: Annotated[bool, "ascending and descending passes apart"] = False,
    orbit: Annotated[Orbit | None, "the orbit that places a series"] = None,
    save: _Save = None,
    force: Force = False,
) -> Result:
    """Draw the mean of a value in each cell of a world map."""
    views = _maps(what, column, orbit, split=split)
    entries = tuple(MapEntry(title=view.title, count=len(view.values)) for view in views)
    mapped = Mapped(maps=entries, file=str(save) if save else None)
    return Result(mapped, _shown_or_saved(session, views, save, force))
