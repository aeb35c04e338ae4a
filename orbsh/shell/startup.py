"""The work that the program's arguments ask for, before any prompt appears.

In order: resume a log; run a script, or load and look at files; run the commands of `-c`; and read a script from
standard input. A step that fails ends the work.
"""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from orbsh import limits
from orbsh.errors import OrbshError
from orbsh.formats.source import decode
from orbsh.results import Outcome
from orbsh.shell.language.paths import working_folder
from orbsh.shell.language.syntax import Word
from orbsh.shell.output.result import Facts, Result
from orbsh.shell.output.writer import Reply
from orbsh.shell.request import Request, demos
from orbsh.shell.session import logbook
from orbsh.shell.session.runner import Runner, read_script, unused_arguments


@dataclass(frozen=True, kw_only=True, eq=False)
class Demos(Outcome):
    demos: Mapping[str, str]  # the title of each


def _list_demos(runner: Runner) -> None:
    titles = {name: path.read_text("utf-8").splitlines()[1].lstrip("# ") for name, path in demos().items()}
    result = Result(Demos(demos=titles), [Facts("orbsh demo NAME replays one of these", titles)])
    shown = runner.output.prepare(result, runner.session.state.settings)
    runner.output.reply(Reply(command="demo", line="demo", shown=shown))


def _resume(runner: Runner, name: str) -> bool:
    path = logbook.to_resume(name)
    if not runner.resume(path):
        return False
    logbook.mark_resumed(path)
    runner.output.say(f"resumed {path}: {', '.join(runner.session.state.results) or 'no names'}")
    return True


def _open_files(runner: Runner, names: Sequence[str]) -> bool:
    """Files whose names differ only in their digits are one record."""
    here = working_folder()
    groups: dict[str, list[Word]] = {}
    for name in names:
        groups.setdefault(re.sub(r"\d+", "0", name), []).append(Word(name, here, quoted=True))
    opened = [
        runner.statement([Word("load", here), *files]) and runner.statement([Word("look", here)])
        for files in groups.values()
    ]
    return all(opened)


def _run_script(runner: Runner, script: Path, given: Sequence[Word], request: Request) -> bool:
    here = working_folder()
    if request.each:
        files = [Word(text, here, quoted=True) for text in (str(script), *request.words)]
        return runner.statement([Word("run", here), *files, *(Word(option, here) for option in request.each)])
    warning = unused_arguments(script, f"{read_script(script)}\n{request.commands or ''}", given) if given else None
    if warning:
        runner.output.warning(warning)
    return runner.script(script, given)


def _standard_input() -> str:
    data = sys.stdin.buffer.read(limits.SCRIPT_BYTES + 1)
    if len(data) > limits.SCRIPT_BYTES:
        raise OrbshError(
            f"standard input is over the limit of {limits.SCRIPT_BYTES // 2**20} MiB", "it must hold a script"
        )
    return decode(data)


def _work(request: Request, runner: Runner) -> None:
    """Each step is taken only if those before it succeeded."""
    if request.resume is not None and not _resume(runner, request.resume):
        return
    given = [Word(word, working_folder()) for word in request.words]
    if request.script:
        went_well = _run_script(runner, request.script, given, request)
    else:
        went_well = _open_files(runner, request.words)
    if went_well and request.commands is not None:
        went_well = runner.text(request.commands, working_folder(), "-c", given)
    reads_input = request.stay if request.script else request.commands is None
    if went_well and reads_input and not sys.stdin.isatty():
        runner.text(_standard_input(), working_folder(), "stdin")


def carry_out(request: Request, runner: Runner) -> None:
    if request.list_demos:
        _list_demos(runner)
        return
    try:
        _work(request, runner)
    except OrbshError as error:
        runner.fail("", "", error, "")
