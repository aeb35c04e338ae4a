"""The command `map`, which draws values on a world map or a sky plot, or saves their grid."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from orbsh.records.field import Field
from orbsh.records.gnss import Antennas
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.results import OPTIONAL, Outcome
from orbsh.shell.language.arguments import Output
from orbsh.shell.language.command import command
from orbsh.shell.language.values import Ref
from orbsh.shell.output.figures import composing, lettering, subjects
from orbsh.shell.output.figures.lettering import Style
from orbsh.shell.output.result import Note, Result, SkyMap, View, WorldMap
from orbsh.shell.session.state import Session
from orbsh.storage import write_atomically

from ._figures import StyleOptions, shown_or_saved
from ._shared import AnySatellite, Force, rejected_notes, unused


@dataclass(frozen=True, kw_only=True, eq=False)
class MapEntry(Outcome):
    title: str
    count: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Mapped(Outcome):
    maps: tuple[MapEntry, ...]
    file: str | None = field(metadata=OPTIONAL)


def _own_map(what: Ref) -> WorldMap | None:
    """The one map of a result, a field or a network."""
    from orbsh.screening import ground_track

    if isinstance(what.value, Result) and what.value.maps:
        return what.value.maps()
    if isinstance(what.held, Field):
        from orbsh.comparison.fields import GRID_ROWS, geoid_grid, without_low_degrees

        grid = geoid_grid(without_low_degrees(what.held), what.held.radius)
        return WorldMap(f"Geoid of {what.text}, without the ellipsoid", *grid, "m", rows=GRID_ROWS)
    if isinstance(what.held, Stations) and what.held.solutions:
        return WorldMap(f"Heights of {what.text}", *ground_track.station_heights(what.held))
    return None


def _maps(what: Ref, column: str | None, orbit: Orbit | None, *, split: bool, any_satellite: bool) -> list[WorldMap]:
    from orbsh.screening import ground_track

    series = ground_track.with_places(subjects.series_of(what), orbit, any_satellite=any_satellite)
    column = column or series.columns[0].name
    title = lettering.title_of([what]) + ("" if what.text.endswith(f".{column}") else f": {column}")
    if not split:
        return [WorldMap(title, *ground_track.placed(series, column))]
    ascending = WorldMap(f"{title}, ascending", *ground_track.placed(series, column, northbound=True))
    descending = WorldMap(f"{title}, descending", *ground_track.placed(series, column, northbound=False))
    return [view for view in (ascending, descending) if len(view.values)]


def _sky_map(what: Ref, column: str | None) -> SkyMap:
    from orbsh.tracking import sky

    if isinstance(what.held, Antennas):
        return SkyMap(f"Phase variations of {what.text}", *sky.of_antenna(what.held, column))
    record = subjects.labelled_rows_of(what)
    column = column or record.columns[0].name
    return SkyMap(f"{lettering.title_of([what])}: {column} on the sky", *sky.of_rows(record, column))


def _titled(views: Sequence[WorldMap | SkyMap], style: Style) -> list[WorldMap | SkyMap]:
    """Under the user's title, the two maps of --split still say which passes each shows."""
    if len(views) == 1 or style.title is None:
        return [lettering.styled(view, style) for view in views]
    titles = [", ".join(filter(None, [style.title, passes])) for passes in ("ascending", "descending")]
    return [lettering.styled(view, style._replace(title=own)) for view, own in zip(views, titles)]


def _mapped(
    session: Session, views: Sequence[WorldMap | SkyMap], file: Output | None, force: bool, style: Style
) -> list[View]:
    if file is None or file.suffix.lower() != ".csv":
        return shown_or_saved(session, views, file, force, style)
    from orbsh.shell.output.figures.grids import grid_csv

    unused(session, "--limits --xlabel --ylabel --size", "a grid holds only the values")
    write_atomically(file, grid_csv(views).encode(), force)
    return [Note(f"wrote {file}")]


@command("map", "viewing", "map compare.differences.radial --split", binds=False)
def map_(
    session: Session,
    what: Annotated[Ref, "differences, residuals, crossovers, an orbit, a field or stations"],
    *,
    column: Annotated[str | None, "which column (else the first), or which of several antennas"] = None,
    sky: Annotated[bool, "by azimuth and elevation: a fit, its observations, or an antenna's phase map"] = False,
    split: Annotated[bool, "ascending and descending passes apart"] = False,
    orbit: Annotated[Orbit | None, "the orbit that gives each row of a series its place"] = None,
    any_satellite: AnySatellite = False,
    limits: Annotated[str | None, "LOW,HIGH of the colours, with their unit (else SI); one may be left out"] = None,
    save: Annotated[Output | None, "write a .png, .pdf or .svg instead, or the cells as .csv"] = None,
    styling: StyleOptions,
    force: Force = False,
) -> Result:
    """Draw the mean of a value in each cell of a world map, or of a sky plot.

    Without --limits, the colours run from the 2nd to the 98th percentile of the cells' values, or symmetrically about
    zero if those differ in sign. If cells lie beyond the limits, the legend says "clipped" and gives the whole range.
    """
    style = styling.style()
    views: Sequence[WorldMap | SkyMap]
    if sky:
        unused(session, "--split --orbit --any-satellite", "a sky plot needs no ground track")
        views = [_sky_map(what, column)]
    elif own := _own_map(what):
        unused(session, "--column --split --orbit", f"{what.text} has one map of its own")
        views = [own]
    else:
        views = _maps(what, column, orbit, split=split, any_satellite=any_satellite)
    if limits is not None:
        views = [view._replace(limits=composing.colour_limits(limits, view.unit)) for view in views]
    views = _titled(views, style)
    entries = tuple(MapEntry(title=view.title, count=len(view.values)) for view in views)
    mapped = Mapped(maps=entries, file=str(save.absolute()) if save else None)
    return Result(mapped, [*_mapped(session, views, save, force, style), *rejected_notes(what, labelled=sky)])
