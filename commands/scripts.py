"""The commands `run`, `log` and `report`: running a script, and writing the session as a script or a web page."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from orbsh.errors import OrbshError, some, warn
from orbsh.results import SPREAD, Outcome
from orbsh.shell.language import paths
from orbsh.shell.language.arguments import Input, Output
from orbsh.shell.language.command import command
from orbsh.shell.language.syntax import Word
from orbsh.shell.output.cells import shortened, shortened_apart
from orbsh.shell.output.result import NEVER_HIDDEN, Note, Result, Table, View
from orbsh.shell.output.screen import Screen
from orbsh.shell.session import logbook
from orbsh.shell.session.logbook import PastLog
from orbsh.shell.session.runner import read_script, unused_arguments
from orbsh.shell.session.state import Session
from orbsh.storage import refuse_overwrite, write_atomically

from ._shared import Force

if TYPE_CHECKING:
    from orbsh.shell.output.report import Contents
    from orbsh.shell.session.each import Run, Runs

_RUNS_SHOWN = 12  # so that the failures below them stay on the screen
_FAILURES_SHOWN = 5
_SHORTEST_NAME = 12
_BESIDE_FILE, _VALUE_WIDTH = 22, 15  # characters of a run's row: its epoch, and each collected value
_BESIDE_LAST_COMMAND = 46  # characters of a log's row


@dataclass(frozen=True, kw_only=True, eq=False)
class Ran(Outcome):
    script: str


@dataclass(frozen=True, kw_only=True, eq=False)
class LogLines(Outcome):
    file: str | None
    lines: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Logs(Outcome):
    folder: str
    logs: tuple[PastLog, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Written(Outcome):
    file: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Reported(Written):
    bytes: int
    contents: "Contents" = field(metadata=SPREAD)


def _runs_table(runs: Sequence["Run"], width: int) -> Table:
    most_values = max(len(run.values) for run in runs)
    room = max(width - _BESIDE_FILE - _VALUE_WIDTH * most_values, _SHORTEST_NAME)
    names = [Path(run.file).name for run in runs]
    if len(set(names)) < len({run.file for run in runs}):  # only their folders tell them apart
        names = [run.file for run in runs]
    rows = [{"file": name, "epoch": run.epoch, **run.values} for name, run in zip(shortened_apart(names, room), runs)]
    return Table("", rows, most=_RUNS_SHOWN)


def _runs_result(found: "Runs", script: Path, width: int) -> Result:
    from orbsh.shell.session.each import figure

    views: list[View] = [Note(f"{script}: {found.succeeded} of {len(found.runs)} files ran well", "bold")]
    if found.skipped:
        views.append(Note(f"{found.skipped} of the files had been done before", "dim"))
    with_values = [run for run in found.runs if run.values]
    if with_values:
        views.append(_runs_table(with_values, width))
    failed = [run for run in found.runs if not run.ok]
    listed = failed if len(failed) <= _FAILURES_SHOWN + NEVER_HIDDEN else failed[:_FAILURES_SHOWN]
    views += [Note(f"{run.file} failed: {run.error}", "red") for run in listed]
    if len(listed) < len(failed):
        views.append(Note(f"and {len(failed) - len(listed)} more; the key `runs` has them all", "dim"))
    failure = f"{len(failed)} of {len(found.runs)} files failed: {some((run.file for run in failed), 3)}"
    return Result(found, views, record=found.series, figure=lambda: figure(found), failure=failure if failed else None)


@command("run", "shell", "run daily.orb days/*.sp3 --each --jobs 2 --collect look.decay")
def run(
    session: Session,
    script: Annotated[Input, "a script"],
    *arguments: Annotated[Word, "what $1, $2 and $@ stand for; with --each, files, patterns or folders"],
    each: Annotated[bool, "run it once for each file; $1 is the file, and ${1:stem} its bare name"] = False,
    jobs: Annotated[int, "with --each: how many files at a time"] = 1,
    collect: Annotated[str | None, "with --each: the parts to keep from each run, with commas between"] = None,
    new: Annotated[bool, "with --each: skip the files that earlier runs with --new have finished"] = False,
    force: Annotated[bool, "write again the outputs that exist"] = False,
    strict: Annotated[bool, "refuse inputs that changed since they were logged"] = False,
) -> Result:
    """Run a script in this session, or once for each file.

    Without --each, the script's commands are logged as if you had typed them, and `undo` takes back one at a time.

    With --each, every run begins with this session's names and model, changes nothing in it, and prints nothing. If the
    script fails on one file, the other files are still run, and the exit status reports the failure. NAME.runs lists
    each run's `file`, `ok`, `error` and `values`. The numbers that --collect names form a time series, dated by each
    file's first epoch, for `plot` and `save`. Under `set cluster` the files run on Dask.
    """
    policy = session.policy.tightened(force=force, strict=strict)
    if each:
        from orbsh.shell.session.each import run_each

        parts = [part.strip() for part in (collect or "").split(",") if part.strip()]
        state = replace(session.state, model=session.model)  # with the defaults of a log that is being replayed
        found = run_each(script, arguments, state, policy, jobs=jobs, parts=parts, new=new)
        return _runs_result(found, script, Screen.current(session.state.settings).width)
    if collect is not None or jobs != 1 or new:
        raise OrbshError("--new, --jobs and --collect go with --each", "add --each, or leave them out")
    warning = unused_arguments(script, read_script(script), arguments)
    if warning:
        warn(warning)
    session.run_script(script, arguments, policy)
    return Result(Ran(script=str(script.absolute())))


@command("log", "shell", "log", binds=False, logged=False)
def log(session: Session) -> Result:
    """Show the session's commands, and where they are logged."""
    lines = tuple(line for line in session.log.lines if not line.startswith(("# input", "# download", "# output")))
    path = session.log.path
    if path is None:
        where = "only interactive sessions are logged on disk; `log save FILE` writes this one"
    elif session.log.behind:
        where = f"not all of this could be written to {path}"
    else:
        where = f"logged in {path}"
    return Result(LogLines(file=str(path) if path else None, lines=lines), [*map(Note, lines), Note(where, "dim")])


@command("log save", "shell", "log save study.orb", binds=False, logged=False)
def log_save(session: Session, file: Annotated[Output, "the script to write"], *, force: Force = False) -> Result:
    """Write the session as a script, without the commands that failed.

    Its paths are relative to it, so it can be moved together with its data.
    """
    place = paths.absolute(Word(str(file), paths.working_folder()))
    write_atomically(file, session.log.script(place.parent), force)
    return Result(Written(file=str(place)), [Note(f"wrote {file}")])


@command("log list", "shell", "log list", binds=False, logged=False)
def log_list(session: Session) -> Result:
    """List the logs of interactive sessions, the newest first. `orbsh --resume NAME` goes on with one."""
    found = Logs(folder=str(logbook.logs_folder()), logs=logbook.past_logs())
    room = max(Screen.current(session.state.settings).width - _BESIDE_LAST_COMMAND, _SHORTEST_NAME)
    rows = [
        {"name": past.name, "state": past.state, "commands": past.commands, "last": shortened(past.last, room)}
        for past in found.logs
    ]
    where = f"in {found.folder}" if rows else f"there is no log in {found.folder}"
    return Result(found, [Table("", rows, whole=True), Note(where, "dim")])


@command("report", "viewing", "report study.html", binds=False)
def report(
    session: Session,
    file: Annotated[Output, "the .html file to write"],
    *,
    title: Annotated[str | None, "the page's heading (else the file's name)"] = None,
    force: Force = False,
) -> Result:
    """Write the session as one web page that needs no other file.

    It holds the commands with their tables and figures, the warnings and failed checks, the checksum of each input, and
    the versions of the programs and tables.
    """
    from orbsh.shell.output import report

    if file.suffix.lower() not in (".html", ".htm"):
        raise OrbshError(f"{file} is not the name of a web page", "end it with .html")
    if not session.transcript:
        raise OrbshError("there is nothing to report yet", "run some commands first, or `run` a script")
    refuse_overwrite(file, force)
    page, contents = report.report(title or file.stem, session.transcript, session.log.entries)
    data = page.encode()
    write_atomically(file, data, force)
    return Result(Reported(file=str(file.absolute()), bytes=len(data), contents=contents), [Note(f"wrote {file}")])
