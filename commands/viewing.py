"""The commands `plot` and `view`.

`plot` describes a figure, which `orbsh.shell.output.figures` draws as text or saves as a picture. `view` opens the
full-screen viewer of `orbsh.shell.viewer`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from orbsh.errors import OrbshError
from orbsh.records.base import Sampled
from orbsh.records.observations import ObservationResiduals
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, Outcome
from orbsh.shell.language.command import command
from orbsh.shell.language.syntax import quote
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output.figures import composing, lettering, record_figures, scatter, subjects
from orbsh.shell.output.result import Figure, Note, Result
from orbsh.shell.session.state import Session

from ._figures import Save, StyleOptions, seconds_of, shown_or_saved
from ._shared import Force, rejected_notes, unused


@dataclass(frozen=True, kw_only=True, eq=False)
class Plotted(Outcome):
    panels: tuple[str, ...]
    file: str | None = field(metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class Viewed(Outcome):
    cursor: Epoch
    edits: tuple[str, ...]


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
    each: Sequence[scatter.Points],
    by: str | None = None,
    against: str | None = None,
    window: tuple[int, int] | None = None,
) -> Figure:
    """`against` is one of the points' own numbers, and `window` is the span of time."""
    return composing.overlaid({own.title: scatter.figure(own, by, against, window) for own in each})


def _rejected_in_groups(whats: Sequence[Ref], start: int | None, end: int | None) -> list[Note]:
    """The curves of --by do not set rejected rows apart, so a line for each name says whether they are drawn."""
    notes = []
    for what in whats:
        owner = f"{what.text}: " if len(whats) > 1 else ""
        notes += [Note(owner + own.text, own.style) for own in rejected_notes(what, start, end, labelled=True)]
    return notes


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
    by: Annotated[str | None, "a curve for each station, satellite, pass, component or reason for rejection"] = None,
    hist: Annotated[bool, "histograms instead; for `compare`, of the once-per-revolution amplitude"] = False,
    alone: Annotated[bool, "only the record itself: after `filter`, without the data before it"] = False,
    save: Save = None,
    styling: StyleOptions,
    force: Force = False,
) -> Result:
    """Plot records or results, several over each other. Dotted lines mark the limits of the areas.

    A fit's `areas` or `parameters` are drawn against time with their errors. Satellites and stations are ranked, worst
    first. A long series is thinned for drawing, but its highest and lowest values are always shown.

    A filtered record is drawn over the data before the filter, unless --alone is given. The legend of an overlay shows
    the names as you type them.

    FIT.observations and any table, such as FIT.passes, can be drawn --against one of their own columns. FIT.covariance
    and FIT.correlations are drawn as the matrix of correlations.

    With --by, a fit stands for the measurements that it used. FIT.observations also holds those that it rejected.
    """
    if hist and against:
        raise OrbshError("a histogram has its own x axis", "give --hist or --against, not both")
    whats = what or (subjects.latest(session.state),)
    file, style = str(save.absolute()) if save else None, styling.style()
    matrix = subjects.correlations_of(whats[0], session.state) if len(whats) == 1 else None
    if matrix:
        unused(session, "--from --to --for --y --log --against --column --by --hist --alone", "a matrix is drawn whole")
        views = shown_or_saved(session, [lettering.styled(matrix, style)], save, force, style)
        return Result(Plotted(panels=("correlation",), file=file), views)
    has_span = from_ is not None or to is not None or for_ is not None

    def limited(figure: Figure) -> Figure:
        return (
            composing.windowed(figure, from_, to, seconds_of(for_, whats[0]) if for_ else None) if has_span else figure
        )

    own_column = _own_column(session, whats, against) if against else None
    found = [subjects.points_of(own, session.state, column, by=by, against=own_column, hist=hist) for own in whats]
    each = [points for points in found if points]
    figure = _own_histogram(whats) if hist and not (has_span or column or by or alone) else None
    notes: list[Note] = []
    if len(each) == len(whats):
        window = limited(_scattered(each)).window
        figure = _scattered(each, by, own_column, window)
        if by:  # a limit that was left open also admits the rejected rows beyond the first or last used one
            start = window[0] if window and (from_ is not None or (for_ and to is not None)) else None
            end = window[1] if window and (to is not None or for_) else None
            notes = _rejected_in_groups(whats, start, end)
        figure = record_figures.histograms_of(figure) if hist else figure
        against = None if own_column else against
    elif figure is None and hist:
        figure = record_figures.histograms_of(composing.cropped(limited(subjects.columns_of(whats, column))))
    elif figure is None:
        draw = subjects.rows_overlaid if alone else subjects.overlay_of
        figure = limited(draw(whats, session.state, column))
    if against and against.lower() != figure.x_label:
        figure = composing.against(figure, _across(session, whats[0], against))
    if log:
        figure = composing.logarithmic(figure)
    figure = lettering.titled(figure, whats)
    if y:
        figure = composing.limited(figure, y)
    figure = lettering.styled(figure, style)
    plotted = Plotted(panels=tuple(panel.label for panel in figure.panels), file=file)
    above_notes = figure._replace(lines_beneath=figure.lines_beneath + len(notes))
    return Result(plotted, [*shown_or_saved(session, above_notes, save, force, style), *notes], figure=lambda: figure)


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
    for_: Annotated[Duration | None, "begin zoomed in, on this length of time"] = None,
) -> Result:
    """Inspect and edit a record in a full-screen plot. `?` lists the keys, and `q` leaves.

    A cursor reads out epochs and values. Keys zoom, pan, jump to gaps and extremes, cut rows, change the areas and
    refit. Each edit is logged as an ordinary command, which replays and which `undo` takes back.
    """
    from orbsh.shell.viewer import app
    from orbsh.shell.viewer.state import Viewer

    whats = what or (subjects.latest(session.state, rows=True),)
    viewer = Viewer(session, [_bound(session, ref) for ref in whats])
    if from_ is not None or to is not None or for_ is not None:
        length = seconds_of(for_, whats[0]) if for_ else None
        viewer.cursor.frame(*composing.windowed(viewer.figure, from_, to, length).window or viewer.cursor.whole)
    app.run(viewer)
    viewed = Viewed(cursor=Epoch(viewer.cursor.epoch), edits=tuple(viewer.edits))
    return Result(
        viewed,
        [*(Note(edit) for edit in viewed.edits), Note(f"the cursor was at {viewer.epoch_text(viewed.cursor)}", "dim")],
    )
