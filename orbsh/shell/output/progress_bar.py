"""Progress: one line on standard error, redrawn in place."""

import contextlib
import os
import sys
import threading
import time

from orbsh.shell.output.screen import Screen, is_capable
from orbsh.shell.output.settings import Settings

_PATIENCE = 0.3  # s before a bar appears
_PATIENCE_WITHOUT_STEPS = 1.0  # s before a command that reports no steps is shown to be at work
_REDRAW = 0.1  # s
_TICK = 0.5  # s
_ESTIMATE_AFTER = 1.0  # s; before that, the time left is a poor guess
_WIDEST, _NARROWEST = 40, 4
_ROOM_FOR_FIGURES = len("  100%, 1000 s left ")


class Bar:
    """It shows the steps that a computation reports, and otherwise counts the seconds. A hidden one does neither."""

    def __init__(self, *, hidden: bool = False) -> None:
        self._hidden = hidden
        self._began: dict[str, float] = {}
        self._advanced = 0.0  # when a step was last drawn
        self._unfinished = ""  # the bar as last drawn, if steps were still to come
        self._visible = False
        self._said: set[str] = set()
        self._drawing = threading.Lock()
        self._finished = threading.Event()

    @property
    def _enabled(self) -> bool:
        return not self._hidden and is_capable(sys.stderr)

    def _put(self, text: str) -> None:
        """This bypasses the stream's buffer, whose lock a forked worker could otherwise inherit."""
        with contextlib.suppress(OSError):
            os.write(sys.stderr.fileno(), f"\r{text}\x1b[K".encode(sys.stderr.encoding, "replace"))
        self._visible = bool(text)

    def _draw(self, text: str) -> None:
        screen = Screen.current(Settings())
        self._put(screen.fit(text)[: screen.width - 1])

    def _count_seconds(self, command: str, finished: threading.Event) -> None:
        began = time.monotonic()
        while not finished.wait(_TICK):
            now = time.monotonic()
            with self._drawing:
                if not finished.is_set() and now - max(began, self._advanced) >= _PATIENCE_WITHOUT_STEPS:
                    self._draw(self._unfinished or f"{command}: working for {now - began:.0f} s; Ctrl-C cancels")

    def start(self, command: str) -> None:
        self.clear()
        if self._enabled:
            self._finished = threading.Event()
            threading.Thread(target=self._count_seconds, args=(command, self._finished), daemon=True).start()

    def advance(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        if not done or task not in self._began:
            self._began[task] = now
        if done + 1 >= total:
            self._unfinished = ""
        too_soon = now - min(self._began.values()) < _PATIENCE or now - self._advanced < _REDRAW
        if too_soon or not total or not self._enabled:
            return
        room = max(min(Screen.current(Settings()).width - len(task) - _ROOM_FOR_FIGURES, _WIDEST), _NARROWEST)
        filled = room * done // total
        text = f"{task} {'━' * filled}{'·' * (room - filled)} {100 * done // total:3d}%"
        spent = now - self._began[task]
        if done and spent > _ESTIMATE_AFTER:
            text += f", {spent * (total - done) / done:.0f} s left"
        with self._drawing:
            self._draw(text)
            self._advanced = now
            self._unfinished = text if done + 1 < total else ""

    def notice(self, message: str) -> None:
        if self._hidden or message in self._said:
            return
        self._said.add(message)
        with self._drawing:
            self._erase()
            print(message, file=sys.stderr, flush=True)

    def _erase(self) -> None:
        if self._visible:
            self._put("")

    def clear(self) -> None:
        with self._drawing:
            self._finished.set()
            self._erase()
        self._began.clear()
        self._unfinished = ""
