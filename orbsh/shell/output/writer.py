"""Writing each statement's result to standard output, as text or as a line of JSON.

Warnings and errors go to standard error, or with `--json` into that line. `Recording` collects them instead, for the
runs of `--each`.

Warnings follow their result, and a figure is drawn lower to leave room for short ones. Where longer ones would overflow
a terminal, they come before the result's headline, so that its main figures and its verdict stay on the screen.
A last line says what has scrolled away, and how to see it again.
"""

import errno
import json
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, NamedTuple, TextIO

from orbsh import progress
from orbsh.errors import abridged
from orbsh.formats.registry import plain
from orbsh.shell.language import values
from orbsh.shell.output import tables
from orbsh.shell.output.progress_bar import Bar
from orbsh.shell.output.result import Bare, Facts, Note, Result, Table, View
from orbsh.shell.output.screen import Screen, is_capable
from orbsh.shell.output.settings import Settings

_MOST_WARNINGS = 8
_LONGEST_ECHO = 300  # characters
_PROMPT_LINES = 2  # the prompt and the status bar
_SHORT_WARNINGS = 4  # lines; so few are never scrolled off the screen to make room for their result


class _Text(NamedTuple):
    """A result as text, split before its headline."""

    details: str  # the tables and figures that stand above the headline
    main: str
    begins_with_text: bool  # which `show` repeats, as it does not a figure


@dataclass(frozen=True, kw_only=True)
class Reply:
    """The output of one statement. A command that failed in part has both `shown` and an `error`."""

    command: str
    line: str
    name: str | None = None
    shown: Any = None  # what `Output.prepare` gave
    warnings: Sequence[str] = ()
    error: str | None = None

    def as_json(self) -> str:
        message: dict[str, Any] = {"command": self.command, "line": self.line, "ok": self.error is None}
        if self.shown is not None:
            message.update(name=self.name, result=self.shown, warnings=list(self.warnings))
        if self.error is not None:
            message.update(error=self.error)
        return json.dumps(message) + "\n"


def _as_text(views: Iterable[View], screen: Screen) -> str:
    text = ""
    for view in views:
        if isinstance(view, Bare):
            text += view.text + "\n"
        elif isinstance(view, Note | Facts | Table):
            text += "\n".join([*tables.lines(view, screen), ""])
        else:
            from orbsh.shell.output.render import render  # late, since most commands draw nothing

            text += render([view], screen)
    return text


def _listed(warnings: Sequence[str]) -> list[str]:
    """The warnings that are written. The last is among them, since it gives the reasons for a bad verdict."""
    if len(warnings) <= _MOST_WARNINGS:
        return list(warnings)
    others = f"and {len(warnings) - _MOST_WARNINGS} more; --json lists them all"
    return [*warnings[: _MOST_WARNINGS - 1], warnings[-1], others]


class Output:
    """Text for people, or with `as_json` one line a command and nothing else on standard output.

    With `only_bare`, standard output gets what `print` writes and nothing else.
    """

    def __init__(self, as_json: bool = False, *, only_bare: bool = False) -> None:
        self.as_json = as_json
        self.only_bare = only_bare
        self.echoing = False  # whether each statement is printed before its result, as in a script
        self.quiet = False
        self.interactive = False
        self.lost = False  # output could not be written
        self.progress = Bar(plain=as_json)
        self._settings = Settings()

    def _write(self, stream: TextIO, text: str) -> None:
        encoding = stream.encoding or "ascii"
        try:
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
            stream.flush()
        except OSError as error:  # the work goes on, so that `| head` does not cost a script its saved files
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if error.errno != errno.EPIPE and stream is sys.stdout:
                self.lost = True
                self._write(sys.stderr, f"error: cannot write the output: {error.strerror}\n")

    def say(self, text: str, style: str = "", *, error: bool = False) -> None:
        stream = sys.stderr if error or self.as_json or self.only_bare else sys.stdout
        screen = Screen.current(self._settings)
        self.progress.clear()
        note = Note(plain(text), style, verbatim=error and not stream.isatty())  # a log file wants one line a message
        colour = screen.colour and stream.isatty() and not self.as_json
        self._write(stream, _as_text([note], replace(screen, colour=colour)))

    def warning(self, text: str) -> None:
        self.say(f"warning: {text}", "yellow", error=True)

    def announcing(self) -> AbstractContextManager[None]:
        """Inside this block, each different reason for waiting is written once to standard error."""
        said: set[str] = set()

        def say_once(message: str) -> None:
            if message not in said:
                said.add(message)
                with self.progress.erased():
                    self._write(sys.stderr, f"{message}\n")

        return progress.announcing(say_once)

    def echo(self, text: str) -> None:
        if self.echoing and not (self.as_json or self.quiet or self.only_bare):
            self.say(f"> {abridged(text, _LONGEST_ECHO)}", "bold green")

    def _shares_one_screen(self) -> bool:
        """Whether one command's result and warnings are read together on a terminal, and not in a script or a file."""
        return not self.echoing and is_capable() and is_capable(sys.stderr)

    def _warning_lines(self, warnings: Sequence[str]) -> int:
        """How many lines the warnings take on the screen that shows their result. In a script or a file, none."""
        if not self._shares_one_screen():
            return 0
        notes = [Note(plain(f"warning: {own}")) for own in _listed(warnings)]
        return _as_text(notes, Screen.current(self._settings)).count("\n")

    def prepare(self, result: Result, settings: Settings, warnings: Sequence[str] = ()) -> Any:
        """Format a result for `reply`. This precedes the binding of its name, so a failure here stores nothing."""
        self._settings = settings
        if self.quiet:
            return None
        if self.as_json:
            return values.to_json(result.parts, settings.scale)
        views = [view for view in result.views if isinstance(view, Bare) or not self.only_bare]
        screen, warning_lines = Screen.current(settings), self._warning_lines(warnings)
        if warning_lines <= _SHORT_WARNINGS:
            screen = replace(screen, height=screen.height - warning_lines)
        details = list(takewhile(lambda view: not isinstance(view, Note | Facts), views))
        begins_with_text = bool(views) and isinstance(views[0], Note | Facts | Table)
        return _Text(_as_text(details, screen), _as_text(views[len(details) :], screen), begins_with_text)

    def _paged(self, text: str) -> bool:
        """Page what was typed at the prompt and overflows the screen; False if it is still to be written."""
        wanted = self.interactive and not self.echoing and self._settings.pager and is_capable()
        if not wanted or text.count("\n") < Screen.current(Settings()).height:
            return False
        from orbsh.shell.output.pager import page

        return page(text)

    def _warn(self, warnings: Sequence[str]) -> None:
        for text in _listed(warnings):
            self.warning(text)

    def _write_with_warnings(self, text: _Text, warnings: Sequence[str], name: str | None, *, pageable: bool) -> None:
        whole = text.details + text.main
        if pageable and self._paged(whole):
            self._warn(warnings)
            return
        room = Screen.current(self._settings).height - _PROMPT_LINES
        warning_lines = self._warning_lines(warnings)
        overflows = self._shares_one_screen() and whole.count("\n") + warning_lines > room
        can_repeat = bool(name) and text.begins_with_text
        pointer_lines = 1 if can_repeat else 0
        hides_warnings = text.main.count("\n") + warning_lines + pointer_lines > room
        keeps_short_warnings = hides_warnings and warning_lines <= _SHORT_WARNINGS
        warnings_first = overflows and bool(warning_lines and text.main) and not keeps_short_warnings
        self._write(sys.stdout, text.details if warnings_first else whole)
        self._warn(warnings)
        if warnings_first:
            self._write(sys.stdout, text.main)
        if warnings_first and hides_warnings:
            count = "a warning stands" if len(warnings) == 1 else f"{len(warnings)} warnings stand"
            if can_repeat and text.details:
                self.say(f"{count} above, and a table is off the screen; `show {name}` lists it", "yellow", error=True)
            else:
                self.say(f"{count} above this result; scroll up for what is off the screen", "yellow", error=True)
        elif overflows and can_repeat:
            self.say(f"the top of this result is off the screen; `show {name}` shows it again", "yellow", error=True)

    def reply(self, reply: Reply, *, pageable: bool = False) -> None:
        if isinstance(reply.shown, _Text):
            self._write_with_warnings(reply.shown, reply.warnings, reply.name, pageable=pageable)
        else:
            if self.as_json and (reply.error or not self.quiet):
                self._write(sys.stdout, reply.as_json())
            if reply.shown is None:  # or else the line of JSON holds them
                self._warn(reply.warnings)
        if reply.error:
            self.say(f"error: {reply.error}", "red", error=True)


class Recording(Output):
    """Prints nothing, and keeps the warnings and errors."""

    def __init__(self) -> None:
        super().__init__()
        self.quiet = True
        self.progress = Bar(hidden=True)
        self.warnings: list[str] = []
        self.errors: list[str] = []

    def warning(self, text: str) -> None:
        self.warnings.append(text)

    def announcing(self) -> AbstractContextManager[None]:
        """The notices go on to the command that began these runs."""
        return nullcontext()

    def reply(self, reply: Reply, *, pageable: bool = False) -> None:
        self.warnings += reply.warnings
        if reply.error:
            self.errors.append(reply.error)
