"""The viewer on a terminal, through prompt_toolkit."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

from prompt_toolkit.application import Application
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.keys import Keys
from prompt_toolkit.layout import FormattedTextControl, Layout, Window

from orbsh import progress
from orbsh.errors import OrbshError
from orbsh.shell.output.screen import Screen, is_capable
from orbsh.shell.viewer import drawing, keys
from orbsh.shell.viewer.state import Viewer

_NO_KEYS = (Keys.SIGINT, Keys.CPRResponse, Keys.Vt100MouseEvent, Keys.WindowsMouseEvent, Keys.Ignore)
_ATTRIBUTES = ("bold", "reverse")
_NARROWEST, _LOWEST = 30, 10  # characters that anything can be drawn in


@cache
def _style(words: str, *, colour: bool) -> str:
    """Translate a style from rich's words to prompt_toolkit's."""
    attributes = [word for word in words.split() if word in _ATTRIBUTES]
    colours = ["ansi" + word.replace("_", "") for word in words.split() if word not in _ATTRIBUTES]
    return " ".join(attributes + colours if colour else attributes)


def application(viewer: Viewer) -> Application[None]:
    def fragments() -> StyleAndTextTuples:
        size = app.output.get_size()
        screen = Screen.current(viewer.session.state.settings)
        screen = replace(screen, width=max(size.columns, _NARROWEST), height=max(size.rows, _LOWEST))
        pieces: StyleAndTextTuples = []
        for line in drawing.lines_of(viewer, screen):
            pieces += [(_style(style, colour=screen.colour), text) for text, style in line]
            pieces.append(("", "\n"))
        return pieces[:-1]

    def on_key(event: KeyPressEvent) -> None:
        key = event.key_sequence[0].key
        if key in _NO_KEYS:
            return
        if key == Keys.BracketedPaste:  # pasted text must never be taken for keys that edit
            if viewer.prompt is not None:
                viewer.prompt.text += " ".join(event.data.split())
            return
        name = key.value if isinstance(key, Keys) else key
        with progress.announcing(announce):
            keys.press(viewer, "space" if name == " " else name)
        if viewer.is_closed and not app.is_done:
            app.exit()

    def draw_now() -> None:
        app.render_counter += 1
        app.renderer.render(app, app.layout)

    def announce(notice: str) -> None:
        """Add the reason for a wait to the message at the foot of the screen."""
        if notice not in viewer.message:
            viewer.say("; ".join(filter(None, [viewer.message, notice])))
            draw_now()

    @contextmanager
    def busy() -> Iterator[None]:
        """Show the message now, and let Ctrl-C interrupt the work instead of waiting as a key."""
        draw_now()
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            with app.input.cooked_mode():
                yield
        except KeyboardInterrupt:
            raise OrbshError("cancelled") from None
        finally:
            signal.signal(signal.SIGINT, handler)
            app.renderer.clear()  # of whatever was typed meanwhile

    bindings = KeyBindings()
    for key in Keys:
        if key not in _NO_KEYS:
            bindings.add(key, eager=key != Keys.Any)(on_key)
    window = Window(FormattedTextControl(fragments), always_hide_cursor=True)
    app: Application[None] = Application(Layout(window), key_bindings=bindings, full_screen=True)
    app.ttimeoutlen = 0.2  # s before Esc counts as itself, and not as the start of an arrow key over a slow link
    viewer.busy = busy
    return app


def run(viewer: Viewer) -> None:
    if not (is_capable() and sys.stdin.isatty()):
        raise OrbshError("`view` needs a terminal", "in a script or a pipe use `plot` with --from and --to, and `cut`")
    application(viewer).run(set_exception_handler=False)
