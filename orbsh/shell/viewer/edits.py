"""The viewer's actions that change the session: cutting rows, editing area limits, refitting and undoing.

Each action runs the command that a user would type, so that it is logged and can be undone and replayed.
"""

from collections.abc import Sequence
from pathlib import Path

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import rms
from orbsh.records.base import Sampled
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell.language import syntax
from orbsh.shell.language.values import Ref
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import subjects
from orbsh.shell.output.render import render
from orbsh.shell.output.result import Figure, Image
from orbsh.shell.output.screen import Screen
from orbsh.shell.viewer import moves
from orbsh.shell.viewer.state import Prompt, Viewer

_NEED_THE_PROMPT = ("view", "quit", "exit", "run", "demo")


def _inputs(viewer: Viewer, name: str) -> list[str]:
    """The names of the records with epochs that a name was made from, as its command gave them before any option."""
    state = viewer.session.state
    origin = state.origins.get(name)
    found = []
    for word in syntax.statements(origin, Path())[0][1:] if origin else ():
        if word.text == "as" or word.text.startswith("--"):
            break
        result = state.results.get(word.text)
        if result is not None and isinstance(result.record, Sampled):
            found.append(word.text)
    return found


def _is_data(viewer: Viewer, what: Ref) -> bool:
    """Whether the rows shown are those that the name holds, and not something that an analysis made."""
    result = viewer.session.state.results[what.name]
    if not isinstance(result.record, Sampled) or "areas" in result.parts:
        return False
    key = what.text.partition(".")[2].lower()
    return not key or key in [column.name.lower() for column in result.record.columns]


def refittable(viewer: Viewer) -> list[str]:
    """The names in view that can be made again: analyses, and what was made from another name in view."""
    refs, names = viewer.refs, []
    for what in refs:
        inputs = _inputs(viewer, what.name)
        follows_another = any(other.name in inputs for other in refs)
        if inputs and what.name not in inputs and (follows_another or not _is_data(viewer, what)):
            names.append(what.name)
    return list(dict.fromkeys(names))


def name_to_cut(viewer: Viewer, first: int, last: int) -> str:
    """Name the record that a cut applies to. Where residuals are shown, it is the data behind them.

    Of several data sets, the one with a row at either end of the stretch is taken, or else the first.
    """
    what = viewer.current
    if _is_data(viewer, what):
        return what.name
    inputs = [name for name in _inputs(viewer, what.name) if name != what.name]
    if not inputs:
        raise OrbshError(f"the data behind {what.text} have no name", f"`cut {what.text} ... as NAME` cuts a copy")
    for name in inputs:
        epochs = subjects.series_of(Ref.resolve(name, viewer.session.state.results)).epochs
        if first in epochs or last in epochs:
            return name
    return inputs[0]


def cut(viewer: Viewer) -> None:
    """The marked stretch, or else the one sample under the cursor."""
    row = viewer.cursor.row
    if viewer.stretch is None and row is None:
        raise OrbshError("no sample is under the cursor", "space marks a stretch")
    first, last = viewer.stretch or (viewer.cursor.epoch, viewer.cursor.epoch)
    name = name_to_cut(viewer, first, last)
    line = f"cut {name} --from {Epoch(first)} --to {Epoch(last)}"
    stations = viewer.record.labels().get("station")
    if viewer.station is not None:
        line += f" --station {syntax.quote(viewer.station)}"
    elif stations is not None and row is not None and first == last:  # another may have measured at the same epoch
        line += f" --station {syntax.quote(str(stations[row]))}"
    done = viewer.perform(line)
    removed = done.result.parts["removed"]
    viewer.say(f"cut {removed} {'row' if removed == 1 else 'rows'} of {name}; u undoes", done.warnings)


def _set_limits(viewer: Viewer, line: str, limits: Sequence[int]) -> None:
    """Run `line` to change an area's limit. If the session has no areas yet, set all of `limits` instead."""
    if viewer.session.state.areas is None:
        line = "areas set " + " ".join(str(Epoch(limit)) for limit in limits)
    viewer.say(f"{line}; u undoes", viewer.perform(line).warnings)


def add_limit(viewer: Viewer) -> None:
    epoch = viewer.cursor.epoch
    _set_limits(viewer, f"areas add {Epoch(epoch)}", sorted({*(viewer.limits or viewer.cursor.whole), epoch}))


def _nearest_limit(viewer: Viewer) -> int:
    limits = moves.limits_in_data(viewer)
    in_view = [k for k, limit in limits.items() if viewer.cursor.first <= limit <= viewer.cursor.last]
    if not in_view:
        raise OrbshError("no area limit is in view", "[ and ] go to one, and a adds one")
    return min(in_view, key=lambda k: abs(limits[k] - viewer.cursor.epoch))


def remove_limit(viewer: Viewer) -> None:
    k = _nearest_limit(viewer)
    _set_limits(viewer, f"areas remove {k}", [*viewer.limits[:k], *viewer.limits[k + 1 :]])


def drop_limit(viewer: Viewer) -> None:
    k, epoch = viewer.carried, viewer.cursor.epoch
    if k is None or epoch == viewer.limits[k]:
        viewer.carried = None
        return
    _set_limits(viewer, f"areas move {k} {Epoch(epoch)}", [*viewer.limits[:k], epoch, *viewer.limits[k + 1 :]])


def move_limit(viewer: Viewer) -> None:
    """Pick up the nearest limit, or put down the one that is carried."""
    if viewer.carried is not None:
        drop_limit(viewer)
        return
    viewer.carried = _nearest_limit(viewer)
    viewer.anchor = viewer.station = None
    viewer.cursor.to_epoch(viewer.limits[viewer.carried])


def _rms_text(viewer: Viewer) -> str:
    return quantities.text(Quantity(rms(viewer.cursor.curve.y), viewer.panel.unit))


def refit(viewer: Viewer) -> None:
    """Run again the command that made what is shown."""
    drop_limit(viewer)
    names = refittable(viewer)
    if not names:
        raise OrbshError(f"{viewer.texts[0]} is no fit of named data, so there is nothing to refit")
    before, warnings = _rms_text(viewer), list[str]()
    seen = {warning for step in viewer.session.transcript for warning in step.warnings}
    for name in names:
        line = viewer.session.state.origins[name]
        viewer.say(f"{line} ...  Ctrl-C cancels")
        with viewer.busy():
            warnings += viewer.perform(line).warnings
    message = line
    if not _is_data(viewer, viewer.current):
        message = f"refitted: RMS of {viewer.panel.label} {_rms_text(viewer)}, was {before}"
    new = [warning for warning in warnings if warning not in seen]
    repeated = len(warnings) - len(new)
    if repeated:
        message += f"; {repeated} {'warning' if repeated == 1 else 'warnings'} as before"
    viewer.say(message, new)
    viewer.is_stale = False


def undo(viewer: Viewer) -> None:
    if viewer.undoable <= 0:
        raise OrbshError("nothing has been changed in this view", "`undo` at the prompt goes further back")
    viewer.say(f"undid: {viewer.perform('undo').result.parts['undone']}")


def ask_command(viewer: Viewer, begun: str = "") -> None:
    def run(line: str) -> None:
        statements = syntax.statements(line, Path())
        if len(statements) != 1:
            raise OrbshError("the viewer takes one command at a time", "press : for each")
        verb = statements[0][0].text.lower()
        if verb in _NEED_THE_PROMPT:
            raise OrbshError(f"`{verb}` needs the prompt", "q leaves the viewer")
        viewer.say(f"{line} ...  Ctrl-C cancels")
        with viewer.busy():
            done = viewer.perform(line)
        screen = Screen.current(viewer.session.state.settings)
        views = [view for view in done.result.views if not isinstance(view, Figure | Image)]
        text = render(views, Screen(screen.width, screen.height, ascii=screen.ascii, scale=screen.scale)).splitlines()
        viewer.page = text if len(text) > 1 else []
        viewer.say(text[0] if len(text) == 1 else line, done.warnings)

    viewer.prompt = Prompt(":", run, begun)


def ask_picture(viewer: Viewer) -> None:
    """Begin the command that saves what is on the screen, for the user to end with a file's name."""
    names = " ".join(syntax.quote(text) for text in viewer.texts)
    column = f" --column {syntax.quote(viewer.panel.label)}" if viewer.alone else ""
    ask_command(
        viewer, f"plot {names} --from {Epoch(viewer.cursor.first)} --to {Epoch(viewer.cursor.last)}{column} --save "
    )
