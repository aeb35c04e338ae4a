"""The commands `plot`, `view`, `spectrum` and `map`.

`plot`, `spectrum` and `map` describe a figure or a map, which `orbsh.shell.output.figures` draws as text or saves as a
picture. `view` opens the full-screen viewer of `orbsh.shell.viewer`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

from orbsh.errors import OrbshError
from orbsh.records.base import Sampled
from orbsh.records.field import Field
from orbsh.records.gnss import Antennas
from orbsh.records.observations import ObservationResiduals
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, Outcome
from orbsh.shell.language.arguments import Output
from orbsh.shell.language.command import command
from orbsh.shell.language.syntax import quote
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import composing, lettering, record_figures, scatter, subjects
from orbsh.shell.output.figures.lettering import Style
from orbsh.shell.output.result import Figure, Image, Note, Result, SkyMap, Table, View, WorldMap
from orbsh.shell.session.state import Session
from orbsh.storage import write_atomically

from ._shared import AnySatellite, Force, rejected_notes, unused

if TYPE_CHECKING:
    from orbsh.signal.spectra import Spectrum
    from orbsh.signal.spectral_density import SpectralDensity

_HEADING_LINES = 3  # of a table, with the line that names the result
_Save = Annotated[Output | None, "write a .png, .pdf or .svg instead"]
_Title = Annotated[str | None, "the title, as plain text; '' for none"]
_XLabel = Annotated[str | None, "the words along the x axis"]
_YLabel = Annotated[str | None, "the words along the y axis"]
_Size = Annotated[str | None, "of the saved picture, as 16x9cm; also in mm, in or px (else inches)"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Plotted(Outcome):
    panels: tuple[str, ...]
    file: str | None = field(metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class Viewed(Outcome):
    cursor: Epoch
    edits: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class MapEntry(Outcome):
    title: str
    count: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Mapped(Outcome):
    maps: tuple[MapEntry, ...]
    file: str | None = field(metadata=OPTIONAL)


def _style(title: str | None, xlabel: str | None, ylabel: str | None, size: str | None) -> Style:
    return Style(title, xlabel, ylabel, None if size is None else lettering.parsed_size(size))


def _shown_or_saved(
    session: Session, drawn: Figure | Sequence[Image], file: Output | None, force: bool, style: Style
) -> list[View]:
    if file is None:
        unused(session, "--force --size", "without --save no file is written")
        if isinstance(drawn, Figure):
            return [drawn]
        unused(session, "--xlabel --ylabel", "only a saved map or matrix has labels on its axes")
        return list(drawn)
    from orbsh.shell.output.figures import pictures

    pictures.save(drawn, file, session.state.settings.scale, force, style._replace(title=None))
    return [Note(f"wrote {file}")]


def _across(session: Session, what: Ref, text: str) -> Sampled:
    """What --against names: a column of what is plotted or of another record, or a place such as orb.latitude."""
    from orbsh.screening.ground_track import column_or_place

    parent_path, _, column = text.rpartition(".")
    if parent_path:
        return column_or_place(subjects.series_of(Ref.resolve(parent_path, session.state.results)), column)
    if text in session.state.results:
        other = subjects.series_of(Ref.resolve(text, session.state.results))
        if len(other.columns) > 1:
            raise OrbshError(
                f"{text} has {len(other.columns)} columns", f"name one, as in {text}.{other.columns[0].name}"
            )
        return other
    record, whole = subjects.series_of(what), what.text.rpartition(".")[0]
    if len(record.columns) == 1 and what.text.endswith(f".{record.columns[0].name}"):
        record = subjects.series_of(Ref.resolve(whole, session.state.results))
    return column_or_place(record, column)


def _own_histogram(whats: Sequence[Ref]) -> Figure | None:
    result = whats[0].value
    return result.histogram() if len(whats) == 1 and isinstance(result, Result) and result.histogram else None


def _own_column(session: Session, whats: Sequence[Ref], against: str) -> str | None:
    """The column of what is plotted that --against names, or None if it names another record's."""
    owner, _, column = against.rpartition(".")
    if not owner:
        return None if against in session.state.results else against
    first = whats[0]
    is_same = len(whats) == 1 and owner in (first.text, first.text.rpartition(".")[0])
    return column if is_same and isinstance(first.held, ObservationResiduals) else None


def _scattered(
    each: Sequence[scatter.Points], by: str | None, against: str | None, limited: Callable[[Figure], Figure]
) -> Figure:
    """`limited` applies the span of time, and `against` is one of the points' own numbers."""
    window = limited(composing.overlaid({own.title: scatter.figure(own) for own in each})).window
    return composing.overlaid({own.title: scatter.figure(own, by, against, window) for own in each})


@command("plot", "viewing", "plot raw smooth --from 03:00 --for 20min", binds=False)
def plot(
    session: Session,
    *what: Annotated[Ref, "names, or parts such as arc.residuals.a or arc.areas (else the latest name)"],
    from_: Annotated[Epoch | None, "the first epoch shown"] = None,
    to: Annotated[Epoch | None, "the last epoch shown"] = None,
    for_: Annotated[Duration | None, "the length of time shown"] = None,
    y: Annotated[str | None, "LOW,HIGH of the values, with their unit (else SI); one may be left out"] = None,
    log: Annotated[bool, "a logarithmic axis of values"] = False,
    against: Annotated[str | None, "a column or part for the x axis instead of time, such as orb.latitude"] = None,
    column: Annotated[str | None, "only this column, or this key of a list"] = None,
    by: Annotated[str | None, "a curve for each station, satellite, pass, component or reason"] = None,
    hist: Annotated[bool, "histograms instead; of a comparison, those of its envelopes"] = False,
    save: _Save = None,
    title: _Title = None,
    xlabel: _XLabel = None,
    ylabel: _YLabel = None,
    size: _Size = None,
    force: Force = False,
) -> Result:
    """Plot records or results, several over each other. Dotted lines mark the limits of the areas.

    A fit's `areas` or `parameters` are drawn against time with their errors. Satellites and stations are ranked, worst
    first. However many rows there are, no extreme is lost.

    FIT.observations and any table, such as FIT.passes, can be drawn --against one of their own columns. FIT.covariance
    and FIT.correlations are drawn as the matrix of correlations.
    """
    if hist and against:
        raise OrbshError("a histogram has its own x axis", "give --hist or --against, not both")
    whats = what or (subjects.latest(session.state),)
    file, style = str(save.absolute()) if save else None, _style(title, xlabel, ylabel, size)
    matrix = subjects.correlations_of(whats[0], session.state) if len(whats) == 1 else None
    if matrix:
        unused(session, "--from --to --for --y --log --against --column --by --hist", "a matrix is drawn whole")
        views = _shown_or_saved(session, [lettering.styled(matrix, style)], save, force, style)
        return Result(Plotted(panels=("correlation",), file=file), views)
    has_span = from_ is not None or to is not None or for_ is not None

    def limited(figure: Figure) -> Figure:
        return composing.windowed(figure, from_, to, _length(for_, whats[0]) if for_ else None) if has_span else figure

    own_column = _own_column(session, whats, against) if against else None
    found = [subjects.points_of(own, session.state, column, by=by, against=own_column, hist=hist) for own in whats]
    each = [points for points in found if points]
    figure = _own_histogram(whats) if hist and not (has_span or column or by) else None
    if len(each) == len(whats):
        figure = _scattered(each, by, own_column, limited)
        figure = record_figures.histograms_of(figure) if hist else figure
        against = None if own_column else against
    elif figure is None and hist:
        figure = record_figures.histograms_of(composing.cropped(limited(subjects.columns_of(whats, column))))
    elif figure is None:
        figure = limited(subjects.overlay_of(whats, session.state, column))
    if against and against.lower() != figure.x_label:
        figure = composing.against(figure, _across(session, whats[0], against))
    if log:
        figure = composing.logarithmic(figure)
    figure = lettering.titled(figure, whats)
    if y:
        figure = composing.limited(figure, y)
    figure = lettering.styled(figure, style)
    plotted = Plotted(panels=tuple(panel.label for panel in figure.panels), file=file)
    return Result(plotted, _shown_or_saved(session, figure, save, force, style), figure=lambda: figure)


def _length(duration: Duration, what: Ref) -> float:
    from orbsh.signal.continuous import revolution

    return duration.seconds(revolution(subjects.series_of(what))) if duration.revolutions else duration.amount


def _bound(session: Session, what: Ref) -> str:
    """The viewer edits by name, so a file is loaded first."""
    if not what.from_file:
        return what.text
    return str(session.perform(f"load {quote(what.text)}").name)


@command("view", "viewing", "view acc", binds=False, logged=False)
def view(
    session: Session,
    *what: Annotated[Ref, "records with epochs, or a fit for its residuals (else the latest name)"],
    from_: Annotated[Epoch | None, "begin zoomed in, from this epoch"] = None,
    to: Annotated[Epoch | None, "begin zoomed in, up to this epoch"] = None,
) -> Result:
    """Look closer and edit, on the whole screen. `?` lists the keys, and `q` leaves.

    A cursor reads out epochs and values. Keys zoom, pan, jump to gaps and extremes, cut rows, change the areas and
    refit. Each edit is logged as an ordinary command, which replays and which `undo` takes back.
    """
    from orbsh.shell.viewer import app
    from orbsh.shell.viewer.state import Viewer

    viewer = Viewer(session, [_bound(session, ref) for ref in what or (subjects.latest(session.state, rows=True),)])
    if from_ is not None or to is not None:
        viewer.cursor.frame(*composing.windowed(viewer.figure, from_, to).window or viewer.cursor.whole)
    app.run(viewer)
    viewed = Viewed(cursor=Epoch(viewer.cursor.epoch), edits=tuple(viewer.edits))
    return Result(
        viewed,
        [*(Note(edit) for edit in viewed.edits), Note(f"the cursor was at {viewer.epoch_text(viewed.cursor)}", "dim")],
    )


def _line_table(found: "Spectrum", most: int) -> Table:
    rows = []
    for column, own in found.columns.items():
        for line in own[:most]:
            cycles = {"cycles a rev": line.cycles_per_rev} if found.revolution else {}
            rows.append({"column": column, "period": line.period, **cycles, "amplitude": line.amplitude})
    return Table("", rows)


def _density_note(found: "SpectralDensity") -> Note:
    medians = ", ".join(quantities.text(own.median) for own in found.columns.values())
    return Note(f"{found.segments} segments of {quantities.text(found.segment)}; median {medians}")


@command("spectrum", "viewing", "spectrum compare.differences.radial")
def spectrum(
    session: Session,
    what: Annotated[Ref, "any series, evenly sampled or not"],
    *,
    lines: Annotated[int, "how many lines to find and list for each column"] = 3,
    asd: Annotated[bool, "the amplitude spectral density instead, by Welch's method"] = False,
    segment: Annotated[Duration | None, "with --asd: the length of the segments (else about eight of them)"] = None,
    save: _Save = None,
    title: _Title = None,
    xlabel: _XLabel = None,
    ylabel: _YLabel = None,
    size: _Size = None,
    force: Force = False,
) -> Result:
    """Draw the amplitude spectrum, and list its strongest lines; or draw the amplitude spectral density.

    Amplitudes are drawn against cycles per revolution if the orbit's period is known. The density is drawn against
    hertz. It is one-sided, and is averaged over evenly sampled segments, none of which spans a gap. NAME.curve holds
    the whole spectrum, for `plot`, `stats` and `save`.
    """
    from orbsh.signal import spectra

    style, record = _style(title, xlabel, ylabel, size), subjects.series_of(what)
    found: Spectrum | SpectralDensity
    numbers: Note | Table
    if asd:
        unused(session, "--lines", "a spectral density lists no lines")
        found = spectra.spectrum(record, asd=True, segment=_length(segment, what) if segment else None)
        kind, numbers = "Amplitude spectral density", _density_note(found)
        beneath = 1
    else:
        unused(session, "--segment", "only --asd has segments")
        found = spectra.spectrum(record, lines)
        shown = lines if len(record.columns) == 1 or "--lines" in session.typed else 1
        kind, numbers = "Amplitude spectrum", _line_table(found, shown)
        beneath = len(numbers.rows) + _HEADING_LINES
    figure = lettering.styled(record_figures.of_spectrum(f"{kind}: {lettering.in_words(what)}", found.curve), style)
    drawn = _shown_or_saved(session, figure._replace(lines_beneath=beneath), save, force, style)
    return Result(found, [*drawn, numbers], figure=lambda: figure)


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
        return _shown_or_saved(session, views, file, force, style)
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
    title: _Title = None,
    xlabel: _XLabel = None,
    ylabel: _YLabel = None,
    size: _Size = None,
    force: Force = False,
) -> Result:
    """Draw the mean of a value in each cell of a world map, or of a sky plot.

    Without --limits the colours span the middle 96 % of the cells. If cells lie beyond them, the key says "clipped" and
    gives the whole range.
    """
    style = _style(title, xlabel, ylabel, size)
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
    return Result(mapped, [*_mapped(session, views, save, force, style), *rejected_notes(what.held)])
