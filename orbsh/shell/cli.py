"""The `orbsh` program: its arguments and its exit status."""

import argparse
import gc
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from orbsh import __version__, limits
from orbsh.errors import OrbshError, unknown

if TYPE_CHECKING:
    from orbsh.shell.runner import Runner

_USAGE = """orbsh                      the prompt
       orbsh FILE...              load data, look at it, stay at the prompt
       orbsh SCRIPT.orb [ARG...]  replay a script; $1, $2 are its arguments
       orbsh -c "CMD; CMD"        run and leave (or give a script on stdin)
       orbsh demo [NAME]          list or replay the examples"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "orbsh",
        _USAGE,
        "A shell for satellite geodesy.",
        "Exit status: 0 done, 1 a command or an `expect` failed, 2 wrong usage.",
        allow_abbrev=False,
    )
    parser.add_argument("words", nargs="*", help=argparse.SUPPRESS)
    parser.add_argument("-c", metavar="COMMANDS", dest="commands", help="run these commands")
    parser.add_argument("-i", action="store_true", dest="stay", help="stay at the prompt afterwards")
    parser.add_argument("--json", action="store_true", help="print one line of JSON for each command")
    parser.add_argument("--resume", action="store_true", help="replay the last log, and go on")
    parser.add_argument("--version", action="version", version=f"orbsh {__version__}")
    return parser


def demos() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(str(resources.files("orbsh.sessions"))).glob("*.orb"))}


def _list_demos(runner: "Runner") -> None:
    from orbsh.shell.result import Facts, Result

    titles = {name: path.read_text().splitlines()[1].lstrip("# ") for name, path in demos().items()}
    shown = runner.output.prepare(
        Result({"demos": titles}, [Facts("orbsh demo NAME replays one of these", titles)]),
        runner.session.state.settings,
    )
    runner.output.success("demo", "demo", None, shown, [])


def _open_files(runner: "Runner", names: Sequence[str]) -> bool:
    """Files whose names differ only in their digits are one record."""
    from orbsh.shell.language import Word

    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(re.sub(r"\d+", "0", name), []).append(name)
    here, done = Path.cwd(), True
    for files in groups.values():
        loaded = runner.statement([Word("load", here), *(Word(name, here, True) for name in files)])
        done &= loaded and runner.statement([Word("look", here)])
    return done


def _work(runner: "Runner", options: argparse.Namespace, script: Path | None, files: Sequence[str]) -> bool:
    from orbsh.formats.source import decode
    from orbsh.shell import log
    from orbsh.shell.language import Word

    if options.resume:
        path = log.latest()
        if not runner.resume(path):
            return False
        runner.output.say(f"resumed {path}: {', '.join(runner.session.state.results) or 'no names'}")
    given = [Word(word, Path.cwd()) for word in options.words]
    if script and not runner.script(script, given):
        return False
    if files and not _open_files(runner, files):
        return False
    if options.commands is not None:
        return runner.text(options.commands, Path.cwd(), "-c", given)
    if not script and not sys.stdin.isatty():
        data = sys.stdin.buffer.read(limits.SCRIPT_BYTES + 1)
        if len(data) > limits.SCRIPT_BYTES:
            raise OrbshError(
                f"standard input is over the limit of {limits.SCRIPT_BYTES // 2**20} MiB", "it must hold a script"
            )
        return runner.text(decode(data), Path.cwd(), "stdin")
    return True


def _leave(number: int, _frame: object) -> None:
    raise SystemExit(128 + number)  # unwinding removes any half-written file


def _run(argv: Sequence[str] | None) -> int:
    parser = _parser()
    options = parser.parse_intermixed_args(argv)
    words, script, listing = options.words, None, options.words == ["demo"]
    if words[:1] == ["demo"] and not listing:
        if words[1] not in demos():
            parser.error(str(unknown("demo", words[1], demos())))
        script, options.words = demos()[words[1]], words[2:]
    elif words and words[0].lower().endswith(".orb"):
        script, options.words = Path(words[0]), words[1:]
        if not os.path.isfile(script):
            parser.error(f"there is no script {script}")
    interactive = sys.stdin.isatty() and not listing and (options.stay or not (script or options.commands is not None))

    from orbsh.shell import command, log
    from orbsh.shell.output import Output
    from orbsh.shell.runner import Runner

    runner = Runner(Output(options.json), log.new_path() if interactive or options.resume else None)
    for failure in command.load_plugins():
        runner.output.warning(failure)
    try:
        if listing:
            _list_demos(runner)
        else:
            done = _work(runner, options, script, [] if script else words)
            if done and script and options.stay and not interactive:
                runner.text(sys.stdin.read(), Path.cwd(), "stdin")
    except OrbshError as error:
        runner.fail("", "", error, "")
    if interactive and not runner.session.finished:
        from orbsh.shell.prompt import interact

        interact(runner)
        return 0
    return int(runner.failed or runner.output.lost)


def main(argv: Sequence[str] | None = None) -> int:
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is not signal.SIG_IGN:  # nohup ignores it
            signal.signal(getattr(signal, name), _leave)
    gc.set_threshold(100_000)  # imports and readers make many objects and few cycles
    try:
        return _run(argv)
    except KeyboardInterrupt:
        return 1
    finally:
        gc.freeze()  # nor is there any point in collecting them on the way out
