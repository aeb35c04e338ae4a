"""Progress: one line on standard error, redrawn in place.

rich lays out the bar and estimates the time left. Its live display is not used: that holds a lock on the stream, which
a forked worker process could inherit and wait on for ever.
"""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from orbsh.shell.output.screen import Screen, is_capable
from orbsh.shell.output.settings import Settings

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE = 0.3  # s before a bar appears
_PATIENCE_WITHOUT_STEPS = 1.0  # s before a command that reports no steps is shown to be at work
_REDRAW = 0.1  # s
_TICK = 0.5  # s


def _new_progress(task: str, total: int) -> "Progress":
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    name = TextColumn("{task.description}", markup=False)
    time_left = TimeRemainingColumn(compact=True), TextColumn("left")
    progress = Progress(name, BarColumn(), TaskProgressColumn(), *time_left, disable=True)
    progress.add_task(task, total=total)
    return progress


class Bar:
    """The progress bar shows the steps that a computation reports, and otherwise counts the seconds.

    A hidden one does neither. A plain one gives only the percentage, and so needs no rich.
    """

    def __init__(self, *, hidden: bool = False, plain: bool = False) -> None:
        self._hidden = hidden
        self._plain = plain
        self._began: float | None = None  # when the command reported its first step
        self._tasks: dict[str, Progress] = {}
        self._advanced = 0.0  # when a step was last drawn
        self._unfinished = ""  # the bar as last drawn, if steps were still to come
        self._visible = False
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

    @staticmethod
    def _screen() -> Screen:
        """The screen without its last column, at which some terminals begin a new line."""
        screen = Screen.current(Settings())
        return replace(screen, width=screen.width - 1)

    def _cut(self, text: str) -> str:
        screen = self._screen()
        return screen.fit(text)[: screen.width]

    def _line(self, task: str, done: int, total: int) -> str:
        if self._plain:
            return self._cut(f"{task}: {100 * done // total}%")
        if task not in self._tasks:
            self._tasks[task] = _new_progress(task, total)
        progress = self._tasks[task]
        progress.update(progress.task_ids[0], completed=done, total=total)
        return self._screen().rendered(progress.get_renderable())[0]

    def _count_seconds(self, command: str, finished: threading.Event) -> None:
        began = time.monotonic()
        while not finished.wait(_TICK):
            now = time.monotonic()
            with self._drawing:
                if not finished.is_set() and now - max(began, self._advanced) >= _PATIENCE_WITHOUT_STEPS:
                    working = self._cut(f"{command}: working for {now - began:.0f} s; Ctrl-C cancels")
                    self._put(self._unfinished or working)

    def start(self, command: str) -> None:
        self.clear()
        if self._enabled:
            self._finished = threading.Event()
            threading.Thread(target=self._count_seconds, args=(command, self._finished), daemon=True).start()

    def advance(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        if self._began is None:
            self._began = now
        if not done:
            self._tasks.pop(task, None)
        if done + 1 >= total:
            self._unfinished = ""
        too_soon = now - self._began < _PATIENCE or now - self._advanced < _REDRAW
        if too_soon or not total or not self._enabled:
            return
        text = self._line(task, done, total)
        with self._drawing:
            self._put(text)
            self._advanced = now
            self._unfinished = text if done + 1 < total else ""

    @contextlib.contextmanager
    def erased(self) -> Iterator[None]:
        """Keep the bar off the screen while a line is written. It then goes on below that line."""
        with self._drawing:
            self._erase()
            yield

    def _erase(self) -> None:
        if self._visible:
            self._put("")

    def clear(self) -> None:
        with self._drawing:
            self._finished.set()
            self._erase()
        self._began = None
        self._tasks.clear()
        self._unfinished = ""
