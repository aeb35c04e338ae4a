"""The interactive prompt."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.auto_suggest import AutoSuggestFromHistory
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.history import FileHistory
from prompt_toolkit.lexers import Lexer
from prompt_toolkit.styles import Style

from orbsh import __version__
from orbsh.formats.registry import plain
from orbsh.shell import completion
from orbsh.shell.command import all_commands
from orbsh.shell.runner import Runner
from orbsh.shell.screen import is_capable
from orbsh.shell.session import Session
from orbsh.storage import state_folder

PROMPT = "orbsh> "
_STYLE = {
    "prompt": "ansigreen bold",
    "verb": "bold",
    "option": "ansicyan",
    "number": "ansimagenta",
    "name": "ansiyellow",
    "comment": "ansibrightblack",
    "unknown": "ansired",
}


class _Completer(Completer):
    def __init__(self, session: Session) -> None:
        self.session = session

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        typed, found = completion.candidates(document.text_before_cursor, self.session.state.results)
        for text, hint in found.items():
            if text.isprintable():
                yield Completion(text, -len(typed), re.sub(r".*/(?=.)", "", text.strip("'")), hint)


def highlight(line: str, names: Iterable[str]) -> StyleAndTextTuples:
    fragments: StyleAndTextTuples = []
    words: list[str] = []
    for piece in re.findall(r"\s+|;|#.*|[^\s;]+", line):
        words = [] if piece == ";" else words if piece.isspace() else [*words, piece]
        typed = " ".join(words).lower()
        if piece.isspace() or piece == ";":
            style = ""
        elif piece.startswith(("#", "--")):
            style = "comment" if piece[0] == "#" else "option"
        elif piece == "as" or (len(words) <= 2 and any(name.startswith(typed) for name in all_commands())):
            style = "verb"
        elif len(words) == 1:
            style = "unknown"
        else:
            style = (
                "name"
                if re.split(r"[.\[]", piece)[0] in names
                else "number"
                if re.match(r"[+-]?\.?\d|MJD", piece)
                else ""
            )
        fragments.append((f"class:{style}" if style else "", piece))
    return fragments


class _Lexer(Lexer):
    def __init__(self, session: Session) -> None:
        self.session = session

    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        return lambda number: highlight(document.lines[number], self.session.state.results)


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


def status(session: Session) -> str:
    state = session.state
    field = f"{state.model.gravity.name if state.model.gravity else 'EGM2008'} to {state.model.field_degree}"
    parts = [state.model.satellite or "no satellite", plain(field), f"{len(state.areas or ())} areas"]
    return " " + " | ".join([*parts, " ".join(reversed(list(state.results))) or "`help` lists the commands"])


def _reader(session: Session) -> Callable[[], str]:
    if not is_capable() or os.environ.get("NO_COLOR"):
        return lambda: input(PROMPT)
    reader: PromptSession[str] = PromptSession(
        [("class:prompt", PROMPT)],
        history=_History(state_folder() / "history"),
        auto_suggest=AutoSuggestFromHistory(),
        completer=_Completer(session),
        complete_while_typing=False,
        reserve_space_for_menu=6,
        lexer=_Lexer(session),
        style=Style.from_dict(_STYLE),
        bottom_toolbar=lambda: status(session),
    )
    reader.app.renderer.cpr_not_supported_callback = None
    return reader.prompt


def interact(runner: Runner) -> None:
    """Ctrl-C drops the line or cancels the command; Ctrl-D and `quit` leave."""
    read = _reader(runner.session)
    runner.output.say(f"orbsh {__version__}. `help` lists the commands; Tab completes.", "dim")
    while not runner.session.finished:
        try:
            runner.text(read(), Path.cwd())
        except KeyboardInterrupt:
            continue
        except EOFError:
            break
    if (path := runner.session.log.path) and path.exists():
        runner.output.say(f"logged in {path}", "dim")
