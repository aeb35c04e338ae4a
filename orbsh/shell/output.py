"""Where results, warnings, errors and progress go."""

import errno
import json
import os
import sys
import time
from dataclasses import replace
from typing import Any, TextIO

from orbsh.formats.registry import plain
from orbsh.shell import values
from orbsh.shell.result import Note, Result
from orbsh.shell.screen import Screen, is_capable
from orbsh.shell.session import Settings

_PATIENCE = 0.3  # s before a bar appears
_MOST_WARNINGS = 8


class Bar:
    """One line on standard error, redrawn in place."""

    def __init__(self) -> None:
        self._began: dict[str, float] = {}
        self._drawn = 0.0
        self._said: set[str] = set()

    def advance(self, task: str, done: int, total: int) -> None:
        now = time.monotonic()
        if not done:
            self._began[task] = now
        if (
            now - min(self._began.values()) < _PATIENCE
            or now - self._drawn < 0.1
            or not (sys.stderr.isatty() and is_capable())
        ):
            return
        screen, spent = Screen.current(Settings()), now - self._began[task]
        text = f" {100 * done // total:3d}%" + (
            f", {spent * (total - done) / done:.0f} s left" if done and spent > 1 else ""
        )
        room = max(min(screen.width - len(task) - 20, 40), 4)
        filled = room * done // total
        if not os.environ.get("NO_COLOR"):
            sys.stderr.write(
                "\r" + screen.fit(f"{task} {'━' * filled}{'·' * (room - filled)}{text}")[: screen.width - 1] + "\x1b[K"
            )
            sys.stderr.flush()
            self._drawn = now

    def notice(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._erase()
            sys.stderr.write(f"{message}\n")

    def _erase(self) -> None:
        if self._drawn:
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()
        self._drawn = 0.0

    def clear(self) -> None:
        self._erase()
        self._began.clear()


class Output:
    """Text for people, or with `as_json` one line a command and nothing else on standard output."""

    def __init__(self, as_json: bool = False) -> None:
        self.as_json = as_json
        self.echoing = False
        self.quiet = False
        self.lost = False  # output could not be written
        self.progress = Bar()
        self._settings = Settings()

    def _write(self, stream: TextIO, text: str) -> None:
        try:
            stream.write(text.encode(stream.encoding or "ascii", "backslashreplace").decode(stream.encoding or "ascii"))
            stream.flush()
        except OSError as error:  # the work goes on, so that `| head` does not cost a script its saved files
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if error.errno != errno.EPIPE and stream is sys.stdout:
                self.lost = True
                self._write(sys.stderr, f"error: cannot write the output: {error.strerror}\n")

    def say(self, text: str, style: str = "", error: bool = False) -> None:
        from orbsh.shell.render import render

        stream, screen = sys.stderr if error or self.as_json else sys.stdout, Screen.current(self._settings)
        self.progress.clear()
        note = Note(plain(text), style, verbatim=error and not stream.isatty())  # a log file wants one line a message
        self._write(stream, render([note], replace(screen, colour=screen.colour and stream.isatty())))

    def warning(self, text: str) -> None:
        self.say(f"warning: {text}", "yellow", error=True)

    def echo(self, text: str) -> None:
        if self.echoing and not self.as_json and not self.quiet:
            self.say(f"> {text[:300]}", "bold green")

    def prepare(self, result: Result, settings: Settings) -> Any:
        """What `success` will print. This is done first, so that a failure in it binds nothing."""
        self._settings = settings
        if self.quiet:
            return ""
        if self.as_json:
            return values.to_json(result.parts, settings.scale)
        from orbsh.shell.render import render

        return render(result.views, Screen.current(settings))

    def success(self, command: str, line: str, name: str | None, shown: Any, warnings: list[str]) -> None:
        if self.as_json and not self.quiet:
            message = {
                "command": command,
                "line": line,
                "ok": True,
                "name": name,
                "result": shown,
                "warnings": warnings,
            }
            self._write(sys.stdout, json.dumps(message) + "\n")
            return
        self._write(sys.stdout, shown)
        for text in warnings[:_MOST_WARNINGS]:
            self.warning(text)
        if len(warnings) > _MOST_WARNINGS:
            self.warning(f"and {len(warnings) - _MOST_WARNINGS} more; --json lists them all")

    def failure(self, command: str, line: str, message: str) -> None:
        if self.as_json:
            self._write(
                sys.stdout, json.dumps({"command": command, "line": line, "ok": False, "error": message}) + "\n"
            )
        self.say(f"error: {message}", "red", error=True)
