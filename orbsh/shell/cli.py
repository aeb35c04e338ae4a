"""The `orbsh` program: its arguments and its exit status. The library is imported late, to show the prompt first."""

import argparse
import contextlib
import gc
import os
import signal
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from orbsh import __version__
from orbsh.archives.addresses import staying_offline
from orbsh.errors import unknown
from orbsh.shell.request import Request, demos
from orbsh.shell.session import logbook

if TYPE_CHECKING:
    from orbsh.shell.session.runner import Runner

_USAGE = """orbsh                        the prompt
       orbsh FILE...                load data, look at it, stay at the prompt
       orbsh SCRIPT.orb [ARG...]    replay a script; $1, $2 are its arguments
       orbsh SCRIPT --each FILE...  run a script once for each file
       orbsh -c "CMD; CMD"          run and leave (or give a script on stdin)
       orbsh demo [NAME]            list or replay the examples"""
_OBJECTS_BETWEEN_COLLECTIONS = 250_000  # more than the imports make, which are no garbage; readers too make few cycles
# An idle thread of OpenBLAS spins for 2^n cycles before it sleeps. With its own default, two sessions that share the
# same cores take twice as long as they need to, or longer.
_BLAS_SPIN_EXPONENT = "16"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="orbsh",
        usage=_USAGE,
        description="A shell for satellite geodesy.",
        epilog="Exit status: 0 done, 1 a command, an `expect` or a file of --each failed, 2 wrong usage.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("words", nargs="*", help=argparse.SUPPRESS)
    add("-c", metavar="COMMANDS", dest="commands", help="run these commands")
    add("-i", action="store_true", dest="stay", help="stay at the prompt afterwards")
    add("--json", action="store_true", help="print one line of JSON for each command")
    add("--quiet", action="store_true", help="write only what `print` gives to standard output")
    add("--resume", nargs="?", const="", metavar="LOG", help="replay a log (else one cut off, or the last), and go on")
    add("--force", action="store_true", help="write again the outputs that exist")
    add("--strict", action="store_true", help="refuse inputs that changed since they were logged")
    add("--offline", action="store_true", help="forbid the network; downloads come from the cache")
    add("--each", action="store_true", help="run the script once for each file, as its $1")
    add("--jobs", type=int, metavar="N", help="with --each: how many files at a time")
    add("--collect", metavar="PART,...", help="with --each: the values to keep from each run")
    add("--new", action="store_true", help="with --each: only the files that the script has not done")
    add("--version", action="version", version=f"orbsh {__version__}")
    return parser


def _each_options(parser: argparse.ArgumentParser, options: argparse.Namespace) -> list[str]:
    given = {"--jobs": options.jobs, "--collect": options.collect}
    words = [f"{name}={value}" for name, value in given.items() if value is not None]
    if options.new:
        words.append("--new")
    if words and not options.each:
        parser.error("--new, --jobs and --collect go with --each")
    return ["--each", *words] if options.each else []


def _request(argv: Sequence[str] | None) -> Request:
    parser = _parser()
    options = parser.parse_intermixed_args(argv)
    words: list[str] = options.words
    if options.resume and not logbook.means_a_log(options.resume):  # `--resume FILE` resumes, and then opens FILE
        words.insert(0, options.resume)
        options.resume = ""
    if options.quiet and options.json:
        parser.error("give --quiet or --json, not both")
    list_demos = words == ["demo"]
    script = None
    if words[:1] == ["demo"] and not list_demos:
        if words[1] not in demos():
            parser.error(str(unknown("demo", words[1], demos())))
        script = demos()[words[1]]
        words = words[2:]
    elif words and words[0].lower().endswith(".orb"):
        script = Path(words.pop(0))
        if not os.path.isfile(script):
            parser.error(f"there is no script {script}")
    if options.each and not (script and words):
        parser.error("--each needs a script and its files: orbsh SCRIPT.orb --each FILE...")
    return Request(
        list_demos=list_demos,
        resume=options.resume,
        script=script,
        words=words,
        each=_each_options(parser, options),
        commands=options.commands,
        stay=options.stay,
        as_json=options.json,
        quiet=options.quiet,
        force=options.force,
        strict=options.strict,
        offline=options.offline,
    )


def _make_runner(request: Request, log: Path | None) -> "Runner":
    from orbsh.shell.output.writer import Output
    from orbsh.shell.session.policy import Policy
    from orbsh.shell.session.runner import Runner

    return Runner(
        Output(request.as_json, only_bare=request.quiet), log, Policy(force=request.force, strict=request.strict)
    )


def _warn_of_plugins(runner: "Runner") -> None:
    from orbsh.shell.language.command import plugin_failures

    for failure in plugin_failures():
        runner.output.warning(failure)


def _share_compiling(request: Request) -> None:
    """The first command of the README meets an empty cache, so a second core compiles some of its kernels."""
    if request.script and request.script.name == "champ.orb" and request.script == demos()["champ"]:
        from orbsh import precompile

        precompile.start(precompile.Kernels.LONG_ARC_SHARE)


def _session(request: Request, log: Path | None) -> int:
    if request.only_the_prompt:
        from orbsh.shell.prompt import interact

        runner = interact(lambda: _make_runner(request, log), greet=_warn_of_plugins)
    else:
        _share_compiling(request)
        from orbsh.shell.startup import carry_out

        started = _make_runner(request, log)
        _warn_of_plugins(started)
        carry_out(request, started)
        if not request.interactive or started.session.finished:
            return int(started.failed or started.output.lost)
        from orbsh.shell.prompt import interact

        runner = interact(lambda: started, greet=lambda _: None)
    if log and log.exists():
        runner.output.say(f"logged in {log}", "dim")
    return 0


def _leave(number: int, _frame: object) -> None:
    raise SystemExit(128 + number)  # unwinding removes any half-written file


def main(argv: Sequence[str] | None = None) -> int:
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is not signal.SIG_IGN:  # nohup ignores it
            signal.signal(getattr(signal, name), _leave)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _BLAS_SPIN_EXPONENT)  # read when numpy is imported
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        request = _request(argv)
        log = logbook.new_path() if request.interactive or request.resume is not None else None
        with logbook.running(log) if log else contextlib.nullcontext(), staying_offline(request.offline):
            return _session(request, log)
    except KeyboardInterrupt:
        return 1
    finally:
        gc.freeze()  # there is no point in collecting objects on the way out
