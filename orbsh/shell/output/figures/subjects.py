"""Choosing the figure that `plot NAME` or `view NAME` shows.

A result may have a figure of its own. Otherwise a record gets its figure from `record_figures`, and a list within a
result gets one from `result_figures`. A fit's observations, and tables that neither of them can draw, go to `scatter`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from orbsh.errors import OrbshError, unknown
from orbsh.records.base import Sampled, Series, as_series
from orbsh.records.covariance import Covariance
from orbsh.records.elements import Elements
from orbsh.records.field import Field
from orbsh.records.gnss import Clocks
from orbsh.records.observations import ObservationResiduals
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.results import parts_of
from orbsh.shell.language.values import Ref
from orbsh.shell.output.figures import composing, record_figures, result_figures, scatter
from orbsh.shell.output.result import CorrelationMatrix, Figure, Result
from orbsh.shell.session.state import State


class NothingToPlot(OrbshError):
    """A name that holds neither rows with epochs nor a list that can be drawn."""


def series_of(what: Ref) -> Sampled:
    """The rows that a name holds. A fit stands for its residuals."""
    if isinstance(what.held, Sampled):
        return what.held
    residuals = what.value.parts.get("residuals") if isinstance(what.value, Result) else None
    if isinstance(residuals, Sampled):
        return residuals
    return what.find(Series) or what.record(Sampled)


def _used_observations(what: Ref) -> ObservationResiduals | None:
    """The observations that a fit used. They are its residuals, with their labels and directions."""
    found = (what.value.parts if isinstance(what.value, Result) else parts_of(what.value)).get("observations")
    return found.take(found.is_used) if isinstance(found, ObservationResiduals) else None


def labelled_rows_of(what: Ref) -> Sampled:
    """As `series_of`, but a fit stands for the observations that it used."""
    return _used_observations(what) or series_of(what)


def _points(what: Ref) -> scatter.Points | None:
    record = _used_observations(what) or what.held
    if isinstance(record, Sampled):
        return scatter.of_record(what.text, record)
    return scatter.of_table(what.text, what.value)


def _points_of_whole(what: Ref, state: State, column: str | None) -> scatter.Points | None:
    """A column such as FIT.passes.rms stands for its whole table or record, of which only that column is drawn."""
    parent_path, _, key = what.text.rpartition(".")
    is_part = bool(parent_path) and not what.from_file
    whole = _points(Ref.resolve(parent_path, state.results)) if is_part else None
    points = whole.showing(key) if whole and key in whole.numbers else _points(what)
    return points.showing(column) if points and column else points


def points_of(
    what: Ref, state: State, column: str | None, *, by: str | None, against: str | None, hist: bool
) -> scatter.Points | None:
    """The rows to draw one by one, where a name or the options of `plot` call for that; otherwise None."""
    is_table = isinstance(what.value, list | tuple | Mapping)
    used = _used_observations(what) if against else None
    only_in_observations = used and against in dict(used.columns) and against not in dict(series_of(what).columns)
    if by or only_in_observations or isinstance(what.held, ObservationResiduals) or (is_table and (against or hist)):
        return _points_of_whole(what, state, column) or scatter.of_record(what.text, series_of(what))
    return None


def correlations_of(what: Ref, state: State) -> CorrelationMatrix | None:
    """The matrix that FIT.covariance and FIT.correlations stand for. None for any other name, or without parameters."""
    parent_path, _, key = what.text.rpartition(".")
    found = what.held
    if key.lower() == "correlations" and parent_path and not what.from_file:
        found = Ref.resolve(parent_path, state.results).find(Covariance)
    if not isinstance(found, Covariance) or not len(found):
        return None
    return CorrelationMatrix(f"Correlations of {parent_path or what.text}", found.names, found.correlation)


def latest(state: State, *, rows: bool = False) -> Ref:
    """The last name that was made and can be plotted; with `rows`, the last that holds rows with epochs."""
    for name, result in reversed(list(state.results.items())):
        what = Ref(name, name, result)
        if what.find(Sampled) or (not rows and (result.figure or what.find(Field) or _by_satellite(what, None))):
            return what
    raise NothingToPlot("no name holds anything to plot", "`load` a file first")


def _by_satellite(what: Ref, column: str | None) -> Figure | None:
    satellites = what.value.parts.get("satellites") if isinstance(what.value, Result) else None
    return result_figures.of_rows(what.text, satellites, column)


def _from_keys(what: Ref, state: State, column: str | None) -> Figure | None:
    """A list within a result, or one key of all its items: `arc.areas.drag` is the key `drag` of `arc.areas`."""
    parent_path, _, key = what.text.rpartition(".")
    if key.lower() == "parameters":
        parent = Ref.resolve(parent_path, state.results).value
        figure = result_figures.of_parameters(
            what.text, parent.parts if isinstance(parent, Result) else parts_of(parent)
        )
        return figure and _only(figure, column)
    figure = result_figures.of_rows(what.text, what.value, column)
    while figure is None and isinstance(what.value, list | tuple) and "." in parent_path:
        figure = result_figures.of_rows(what.text, Ref.resolve(parent_path, state.results).value, key)
        parent_path, _, outer = parent_path.rpartition(".")
        key = f"{outer}.{key}"
    return figure


def _only(figure: Figure, column: str | None) -> Figure:
    if column is None:
        return figure
    panels = [panel for panel in figure.panels if f"{panel.label}.".lower().startswith(f"{column}.".lower())]
    if not panels:
        raise unknown("column", column, [panel.label for panel in figure.panels])
    return figure._replace(panels=panels)


def of_rows(title: str, record: Sampled, state: State, column: str | None = None) -> Figure:
    """A record's usual figure, or one of its columns, with its own area limits or else those of the session."""
    marks = getattr(record, "marks", ()) or (state.areas.limits if state.areas else ())
    if column in dict(record.columns):
        return record_figures.of_record(title, as_series(record).only(str(column)), marks)
    return _only(record_figures.of_record(title, record, marks), column)


def _nothing_to_plot(what: Ref, state: State) -> NothingToPlot:
    """For a single number, the error names the series beside it, such as rho.ratio_series for rho.ratio."""
    if not result_figures.is_number(what.value):
        return NothingToPlot(f"{what.text} holds nothing to plot", f"`show {what.text}` tells what it holds")
    cause = f"{what.text} is a single number, so there is nothing to plot"
    try:
        series = Ref.resolve(f"{what.text}_series", state.results)
    except OrbshError:
        return NothingToPlot(cause, f"`show {what.text}` prints it, and `show {what.name} --keys` lists the other keys")
    return NothingToPlot(cause, f"`plot {series.text}` draws it against time")


def figure_of(what: Ref, state: State, column: str | None = None) -> Figure:
    ranking = _by_satellite(what, column)
    if ranking:
        return ranking
    if isinstance(what.value, Result) and what.value.figure:
        own = what.value.figure()
        has_no_panel = column not in [panel.label for panel in own.panels]
        if isinstance(what.held, Sampled) and column in dict(what.held.columns) and has_no_panel:
            return of_rows(what.text, what.held, state, column)
        return _only(own, column)
    spectrum = what.find(SpectrumCurve)
    if spectrum:
        return _only(record_figures.of_spectrum(what.text, spectrum), column)
    if isinstance(what.held, Field):
        return _only(record_figures.degrees(what.text, what.held), column)
    if what.find(Sampled) or isinstance(what.held, Constellation):
        return of_rows(what.text, series_of(what), state, column)
    if isinstance(what.held, Clocks):
        raise NothingToPlot(f"{what.text} holds several clocks", f"name one, as in {what.text}.{min(what.held.clocks)}")
    figure = _from_keys(what, state, column)
    if figure is not None:
        return figure
    points = _points_of_whole(what, state, column)
    if points is None:
        raise _nothing_to_plot(what, state)
    return scatter.figure(points)


def usual_figure(what: Ref, state: State, column: str | None = None) -> Figure:
    """What `plot` draws of one name, with no option but the column."""
    points = points_of(what, state, column, by=None, against=None, hist=False)
    return scatter.figure(points) if points else figure_of(what, state, column)


def _comparable(record: Sampled, among: Sequence[object]) -> Sampled:
    """Convert a record to the frame of the overlay's first record of its kind, and drop its osculating elements."""
    if isinstance(record, Orbit | Elements):
        record = record.to_frame(next(other for other in among if isinstance(other, type(record))).frame)
    return replace(record, osculating=None) if isinstance(record, Elements) else record


def overlay_of(whats: Sequence[Ref], state: State, column: str | None = None) -> Figure:
    """One figure of all. In an overlay a filtered record stands for itself, not for its before and after."""
    if len(whats) == 1:
        return figure_of(whats[0], state, column)
    each = {}
    for what in whats:
        if isinstance(what.held, Sampled):
            each[what.text] = of_rows(what.text, _comparable(what.held, [own.held for own in whats]), state, column)
        else:
            each[what.text] = figure_of(what, state, column)
    return composing.overlaid(each)


def rows_overlaid(whats: Sequence[Ref], state: State, column: str | None = None) -> Figure:
    """The rows that the names hold, whatever figures their results have of their own."""
    records = [series_of(what) for what in whats]
    each = {
        what.text: of_rows(what.text, _comparable(own, records), state, column) for what, own in zip(whats, records)
    }
    return composing.overlaid(each)


def columns_of(whats: Sequence[Ref], column: str | None = None) -> Figure:
    """The columns as they are, with nothing derived from them."""
    each = {
        what.text: _only(record_figures.overlay(what.text, {"": as_series(series_of(what))}), column) for what in whats
    }
    return composing.overlaid(each)
