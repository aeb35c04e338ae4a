"""The interactive prompt.

It appears before numpy and the commands are loaded, which happens in a thread while the user types. So this module
imports none of the library until the runner is ready, however many commands there are. That thread then has the
numerical kernels compiled, if the cache lacks any.
"""

import os
import re
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

from prompt_toolkit import PromptSession
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.history import FileHistory
from prompt_toolkit.lexers import Lexer
from prompt_toolkit.output import ColorDepth
from prompt_toolkit.styles import Style

from orbsh import __version__
from orbsh.shell.language.paths import working_folder
from orbsh.shell.output.screen import is_capable, wants_colour
from orbsh.storage import state_folder

if TYPE_CHECKING:
    from orbsh.shell.session.runner import Runner
    from orbsh.shell.session.state import Session

PROMPT = "orbsh> "
_HINT = "`help` lists the commands"
_STYLE = {
    "prompt": "ansigreen bold",
    "verb": "bold",
    "option": "ansicyan",
    "number": "ansimagenta",
    "name": "ansiyellow",
    "comment": "ansibrightblack",
    "unknown": "ansired",
}
_MENU_LINES = 6


class _Loading:
    """A runner that is made in the background, together with all the commands."""

    def __init__(self, make_runner: Callable[[], "Runner"]) -> None:
        self._make_runner = make_runner
        self._future: Future[Runner] | None = None

    def _load(self) -> "Runner":
        from orbsh import precompile
        from orbsh.shell.language.command import load_plugins

        runner = self._make_runner()
        load_plugins()
        precompile.start(precompile.Kernels.ALL)
        return runner

    def start(self, then: Callable[[], None] = lambda: None) -> "Future[Runner]":
        if self._future is None:
            pool = ThreadPoolExecutor(1)
            self._future = pool.submit(self._load)
            self._future.add_done_callback(lambda _: then())
            pool.shutdown(wait=False)
        return self._future

    def wait(self) -> "Runner":
        return self.start().result()

    @property
    def session(self) -> "Session | None":
        """None until it is ready."""
        return self.wait().session if self._future and self._future.done() else None


class _Completer(Completer):
    def __init__(self, loading: _Loading) -> None:
        self.loading = loading

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        bound = self.loading.wait().session.state.results
        from orbsh.shell.language.completion import candidates

        typed, found = candidates(document.text_before_cursor, bound)
        for text, hint in found.items():
            if text.isprintable():
                last_part = re.sub(r".*/(?=.)", "", text.strip("'"))
                yield Completion(text, -len(typed), display=last_part, display_meta=hint)


def _style_of(words: list[str], names: Collection[str], commands: Collection[str]) -> str:
    """That of the last word of a statement."""
    word = words[-1]
    if word.startswith("#"):
        return "comment"
    if word.startswith("--"):
        return "option"
    so_far = " ".join(words).lower()
    if word == "as" or any(command.startswith(so_far) for command in commands):
        return "verb"
    if len(words) == 1:
        return "unknown"
    if re.split(r"[.\[]", word)[0] in names:
        return "name"
    return "number" if re.match(r"[+-]?\.?\d|MJD", word) else ""


def highlight(line: str, names: Collection[str], commands: Collection[str]) -> StyleAndTextTuples:
    fragments: StyleAndTextTuples = []
    words: list[str] = []
    for piece in re.findall(r"\s+|;|#.*|[^\s;]+", line):
        style = ""
        if piece == ";":
            words = []
        elif not piece.isspace():
            words.append(piece)
            style = _style_of(words, names, commands)
        fragments.append((f"class:{style}" if style else "", piece))
    return fragments


class _Lexer(Lexer):
    def __init__(self, loading: _Loading) -> None:
        self.loading = loading

    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        session = self.loading.session
        if session is None:
            return lambda number: [("", document.lines[number])]
        from orbsh.shell.language.command import all_commands

        return lambda number: highlight(document.lines[number], session.state.results, all_commands())

    def invalidation_hash(self) -> bool:
        return self.loading.session is None


class _History(FileHistory):
    """A history that cannot be read or written is only a lost convenience; the log says when the folder is at fault."""

    def load_history_strings(self) -> Iterable[str]:
        return super().load_history_strings() if os.access(self.filename, os.R_OK) else []

    def store_string(self, string: str) -> None:
        try:
            Path(os.fsdecode(self.filename)).parent.mkdir(parents=True, exist_ok=True)
            super().store_string(string)
        except (OSError, UnicodeError):
            return


def status(session: "Session | None") -> str:
    if session is None:
        return f" {_HINT}"
    from orbsh.formats.registry import plain

    state = session.state
    model = session.model
    parts = [
        model.satellite_name or "no satellite",
        f"{model.source_field.name} to {model.field_degree}",
        f"{len(state.areas or ())} areas",
        " ".join(reversed(list(state.results))) or _HINT,
    ]
    return " " + plain(" | ".join(parts))


def _reader(loading: _Loading) -> Callable[[], str]:
    if not is_capable():
        loading.start()
        return lambda: input(PROMPT)
    colour = wants_colour()
    reader: PromptSession[str] = PromptSession(
        [("class:prompt", PROMPT)],
        history=_History(state_folder() / "history"),
        auto_suggest=AutoSuggestFromHistory() if colour else None,  # only its colour tells it from what was typed
        completer=_Completer(loading),
        complete_while_typing=False,
        reserve_space_for_menu=_MENU_LINES,
        lexer=_Lexer(loading),
        style=Style.from_dict(_STYLE),
        color_depth=None if colour else ColorDepth.MONOCHROME,
        bottom_toolbar=lambda: status(loading.session),
    )
    reader.app.renderer.cpr_not_supported_callback = None

    def load_once_drawn(_app: object) -> None:
        loading.start(then=reader.app.invalidate)

    reader.app.after_render += load_once_drawn
    return reader.prompt


def interact(make_runner: Callable[[], "Runner"], greet: Callable[["Runner"], None]) -> "Runner":
    """Ctrl-C drops the line or cancels the command; Ctrl-D and `quit` leave. `greet` comes before the first command."""
    loading = _Loading(make_runner)
    print(f"orbsh {__version__}. {_HINT}; Tab completes.", flush=True)
    read = _reader(loading)
    while True:
        try:
            line = read()
            runner = loading.wait()
            if not runner.output.interactive:
                runner.output.interactive = True
                greet(runner)
            runner.text(line, working_folder())
            if runner.session.finished:
                return runner
        except KeyboardInterrupt:
            continue
        except EOFError:
            return loading.wait()
