"""The table of the viewer's keys. Each entry gives the keys, their actions and their line of help."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from orbsh.errors import OrbshError
from orbsh.shell.viewer import edits, moves, passes
from orbsh.shell.viewer.state import Prompt, Viewer

Action = Callable[[Viewer], None]
_STRIDE = 8  # columns that the cursor goes with Shift


class Keys(NamedTuple):
    """`actions` are by prompt_toolkit's names of keys; several names with blanks between do the same."""

    shown: str
    help: str
    actions: Mapping[str, Action]


def _both_ways(back: str, forth: str, action: Callable[[Viewer, int], None], amount: int = 1) -> dict[str, Action]:
    return {back: lambda viewer: action(viewer, -amount), forth: lambda viewer: action(viewer, amount)}


def _to_end(viewer: Viewer, direction: int) -> None:
    viewer.cursor.to_row(len(viewer.cursor.curve.x) if direction > 0 else 0)


def _leave(viewer: Viewer) -> None:
    viewer.is_closed = True


def _show_help(viewer: Viewer) -> None:
    viewer.page = help_lines()


LOOKING = (
    Keys("left right", "a column (also h l)", _both_ways("left h", "right l", moves.sideways)),
    Keys("H L", "eight columns (or Shift)", _both_ways("s-left H", "s-right L", moves.sideways, _STRIDE)),
    Keys(", .", "one sample", _both_ways(",", ".", lambda viewer, way: viewer.cursor.by_row(way))),
    Keys("Home End", "first, last sample", _both_ways("home", "end", _to_end)),
    Keys("t", "go to an epoch", {"t": moves.ask_epoch}),
    Keys("+ -", "zoom in, out (also z Z)", {"+ = z": moves.zoom_in, "- _ Z": lambda viewer: viewer.cursor.zoom_out()}),
    Keys("0", "show all", {"0": lambda viewer: viewer.cursor.frame(*viewer.cursor.whole)}),
    Keys("< >", "pan (or PgUp PgDn)", _both_ways("< pageup", "> pagedown", lambda viewer, way: viewer.cursor.pan(way))),
    Keys("e E", "next extreme, and back", _both_ways("E", "e", moves.to_extreme)),
    Keys("s S", "next short spike, back", _both_ways("S", "s", moves.to_spike)),
    Keys("^ v", "highest, lowest in view", _both_ways("v", "^", moves.to_highest)),
    Keys("g G", "next, previous gap", _both_ways("G", "g", moves.to_gap)),
    Keys("[ ]", "previous, next limit", _both_ways("[", "]", moves.to_limit)),
    Keys(
        "up down",
        "another panel (also k j)",
        _both_ways("up k s-tab", "down j c-i", lambda viewer, way: viewer.choose(viewer.chosen + way, viewer.layer)),
    ),
    Keys("o", "only this panel, or all", {"o": moves.toggle_alone}),
    Keys("n", "next curve of an overlay", {"n": lambda viewer: viewer.choose(viewer.chosen, viewer.layer + 1)}),
)
EDITING = (
    Keys("space", "mark from here on", {"space": moves.mark}),
    Keys("p", "mark the peak here", {"p": moves.mark_peak}),
    Keys("b B", "mark this pass, this station", {"b": passes.mark_pass, "B": passes.mark_station}),
    Keys("x", "cut the mark, or a sample", {"x delete": edits.cut}),
    Keys("a", "add an area limit here", {"a": edits.add_limit}),
    Keys("m", "move the nearest limit", {"m": edits.move_limit}),
    Keys("Enter", "put the limit down", {"c-m c-j": edits.drop_limit}),
    Keys("d", "remove the nearest limit", {"d": edits.remove_limit}),
    Keys("r", "refit", {"r": edits.refit}),
    Keys("u", "undo", {"u": edits.undo}),
    Keys("Esc", "drop the mark or the move", {"escape": moves.clear_marks}),
    Keys("w", "save this as a picture", {"w": edits.ask_picture}),
    Keys(":", "type any command", {":": edits.ask_command}),
    Keys("?", "these keys", {"?": _show_help}),
    Keys("q", "leave; the edits stay", {"q Q c-c c-d": _leave}),
)
_ACTIONS = {
    name: action for keys in (*LOOKING, *EDITING) for names, action in keys.actions.items() for name in names.split()
}


def help_lines() -> list[str]:
    """Two columns, which fill 80 by 24."""
    left = ["LOOK", *(f"{keys.shown:<11} {keys.help}" for keys in LOOKING)]
    right = ["EDIT", *(f"{keys.shown:<6} {keys.help}" for keys in EDITING)]
    right += [""] * (len(left) - len(right))
    note = "Each edit is logged as a command. On residuals, x cuts the data behind the fit."
    return [*(f"{first:<41}{second}" for first, second in zip(left, right)), "", note]


def _type(viewer: Viewer, prompt: Prompt, key: str) -> None:
    if key in ("c-m", "c-j", "escape", "c-c"):
        viewer.prompt = None
        if key in ("c-m", "c-j") and prompt.text.strip():
            prompt.accept(prompt.text.strip())
    elif key == "c-h":
        prompt.text = prompt.text[:-1]
    elif key == "c-u":
        prompt.text = ""
    elif key == "space" or (len(key) == 1 and key.isprintable()):
        prompt.text += " " if key == "space" else key


def press(viewer: Viewer, key: str) -> None:
    """What cannot be done is said at the foot of the screen."""
    if viewer.page:
        viewer.page = []
        return
    viewer.say("")
    try:
        if viewer.prompt is not None:
            _type(viewer, viewer.prompt, key)
        elif key in _ACTIONS:
            _ACTIONS[key](viewer)
        else:
            viewer.say("that key does nothing; ? lists the keys")
    except OrbshError as error:
        viewer.message, viewer.is_error = str(error), True
