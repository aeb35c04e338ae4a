"""Help, scripts, the log, settings, checks and the table update."""

import operator
import re
from dataclasses import asdict, replace
from typing import Annotated, Any

from orbsh.errors import OrbshError, unknown
from orbsh.reference import time
from orbsh.results import Quantity
from orbsh.shell import manual, units
from orbsh.shell.arguments import Input, Output
from orbsh.shell.command import all_commands, command
from orbsh.shell.epochs import parse_epoch
from orbsh.shell.language import Word
from orbsh.shell.result import Facts, Note, Result
from orbsh.shell.session import Session, Settings
from orbsh.shell.values import Ref
from orbsh.storage import write_atomically

from ._shared import Force
from .model import switch

_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
}
_EXPECTATION = re.compile(
    r"(?P<path>[^\s<>=!]+)\s*(?:(?P<test><=|>=|==|!=|<|>|=)\s*(?P<limit>.+?)(?:\s*(?:\+-|\+/-|±)\s*(?P<margin>.+))?)?"
)
_RANGES = {"width": (30, 1000), "height": (10, 500), "rows": (2, 10**6)}


@command(
    "help",
    "shell",
    "help fit arc",
    binds=False,
    logged=False,
    words=lambda: sorted({w for name in all_commands() for w in name.split()}),
)
def help_(session: Session, *topic: Annotated[str, "a command"]) -> Result:
    """List the commands, or explain one."""
    commands, name = all_commands(), " ".join(topic).lower()
    found = [item for key, item in sorted(commands.items()) if not name or key == name or key.startswith(name + " ")]
    if not found:
        raise unknown("command", name, commands)
    data = {"commands": [{"name": c.name, "usage": c.usage, "summary": c.summary, "example": c.example} for c in found]}
    related = Facts("", {item.name: item.summary for item in found if item.name != name})
    return Result(
        data, manual.overview() if not name else [*(manual.page(commands[name]) if name in commands else []), related]
    )


@command("run", "shell", "run daily.orb today.sp3", binds=False, logged=False)
def run(
    session: Session, script: Annotated[Input, "a script"], *arguments: Annotated[Word, "what $1, $2 and $@ stand for"]
) -> Result:
    """Run a script in this session. Its commands are logged one by one."""
    session.run_script(script, arguments)
    return Result({"script": str(script)})


@command("log", "shell", "log", binds=False, logged=False)
def log(session: Session) -> Result:
    """Show the session's commands, and where they are logged."""
    lines, path = [line for line in session.log.lines if not line.startswith(("# input", "# output"))], session.log.path
    if path is None:
        where = "only interactive sessions are logged on disk; `log save FILE` writes this one"
    else:
        where = f"not all of this could be written to {path}" if session.log.behind else f"logged in {path}"
    return Result({"file": path and str(path), "lines": lines}, [*(Note(line) for line in lines), Note(where, "dim")])


@command("log save", "shell", "log save study.orb", binds=False, logged=False)
def log_save(session: Session, file: Annotated[Output, "the script to write"], *, force: Force = False) -> Result:
    """Write the session as a script, without the commands that failed."""
    write_atomically(file, session.log.tidy().encode(errors="surrogateescape"), force)
    return Result({"file": str(file)}, [Note(f"wrote {file}")])


def _setting(key: str, text: str) -> Any:
    if key not in asdict(Settings()):
        raise unknown("setting", key, asdict(Settings()))
    if text.lower() in ("auto", "default") or (key == "cluster" and text.lower() in ("off", "none")):
        return getattr(Settings(), key)
    if key in _RANGES:
        low, high = _RANGES[key]
        if not (text.isdecimal() and len(text) < 9 and low <= int(text) <= high):
            raise OrbshError(f"{key} cannot be '{text[:30]}'", f"give a whole number from {low} to {high}, or auto")
        return int(text)
    return switch(key, text) if key == "ascii" else time.scale_name(text) if key == "scale" else text


@command("set", "shell", "set scale GPS", binds=False, words=lambda: list(asdict(Settings())))
def set_(session: Session, *words: Annotated[str, "KEY VALUE, or KEY=VALUE"]) -> Result:
    """Show or change the settings.

    scale: the time scale in which epochs are shown (typed ones stay UTC unless they name another). ascii: on, off or
    auto. width, height: of the output, or auto. rows: where long tables are cut. cluster: the address of a Dask
    scheduler, `local` or off, for the gravity commands.
    """
    parts = [part for word in words for part in word.split("=", 1) if part]
    if len(parts) % 2:
        raise OrbshError(f"'{parts[-1][:30]}' has no value", "write `set KEY VALUE`")
    changes = {key.lower(): _setting(key.lower(), text) for key, text in zip(parts[::2], parts[1::2])}
    if changes:
        session.change(settings=replace(session.state.settings, **changes))
    data = asdict(session.state.settings)
    shown = {
        key: ("off" if key == "cluster" else "auto") if data[key] is None else data[key] for key in changes or data
    }
    return Result(data, [Facts("", shown)])


@command("quit", "shell", "quit", binds=False, logged=False)
def quit_(session: Session) -> Result:
    """Leave the shell. Ctrl-D does the same."""
    session.finished = True
    return Result()


def _apart(a: Any, b: Any) -> float:
    return abs(float(a - b))


def _limit(session: Session, value: Any, text: str) -> Any:
    """The other side, read as the same kind of thing."""
    if re.split(r"[.\[]", text)[0] in session.state.results and re.search(r"[.\[]", text):
        return Ref.resolve(text, session.state.results).value
    if isinstance(value, bool):
        return switch("the expected value", text)
    if isinstance(value, time.Epoch):
        return parse_epoch(text, session.state.results)
    return text if isinstance(value, str) else units.parse(text, getattr(value, "unit", ""), bare=True)


@command("expect", "validation", "expect arc.rms.a < 45m", binds=False)
def expect(
    session: Session, *check: Annotated[str, "PART, a test (< <= > >= == !=) and a value; == may end in +- MARGIN"]
) -> Result:
    """Check a result. A failure sets the exit status to 1, and the script goes on.

    A number without a unit is SI. A list stands for its length, and a part alone must be true. The value may be another
    part.
    """
    text = " ".join(check)
    if not (match := _EXPECTATION.fullmatch(text)) or (match["margin"] and match["test"] not in ("=", "==")):
        raise OrbshError(
            f"'{text[:60]}' is not a check", "write `expect arc.rms.a < 45m` or `expect x.mean == 0 +- 2mm`"
        )
    value = Ref.resolve(match["path"], session.state.results).value
    value = len(value) if isinstance(value, list | tuple) else value
    if value is None:
        return Result(failure=f"expected {text}, but it has no value: it is undetermined or absent")
    if not isinstance(value, int | float | str) or not (match["test"] or isinstance(value, bool)):
        raise OrbshError(
            f"{match['path']} is not a single value, or has no test", f"`show {match['path']}` lists its parts"
        )
    limit = _limit(session, value, match["limit"] or "true")
    if not isinstance(limit, str if isinstance(value, str) else int | float) or (
        isinstance(value, str) and match["margin"]
    ):
        raise OrbshError(f"{match['limit']} cannot be compared with {match['path']}", "compare like with like")
    if match["margin"]:
        dated = isinstance(value, time.Epoch)
        unit = "s" if dated else "" if match["margin"].endswith("%") else getattr(value, "unit", "")
        margin = units.parse(match["margin"], unit, bare=True)
        passed = _apart(value, limit) <= margin * (
            1e9 if dated else _apart(limit, 0) if match["margin"].endswith("%") else 1
        )
    else:
        passed = _TESTS[match["test"] or "=="](value, limit)
    shown = (
        units.text(value)
        if isinstance(value, Quantity)
        else units.number(value)
        if isinstance(value, float)
        else str(value)
    )
    return Result(
        {"passed": passed, "value": value, "limit": limit},
        [Note(f"ok: {text} (it is {shown})", "green")],
        failure=None if passed else f"expected {text}, but it is {shown}",
    )


@command("update", "shell", "update", binds=False, logged=False)
def update(
    session: Session,
    *,
    eop: Annotated[str | None, "the address of finals2000A.all (else the IERS's)"] = None,
    weather: Annotated[str | None, "the address of SW-All.txt (else CelesTrak's)"] = None,
    from_: Annotated[str | None, "the address of a folder that holds both, such as a mirror"] = None,
) -> Result:
    """Fetch newer Earth-orientation and space-weather tables.

    No other command uses the network, unless a cluster is set.

    With --eop or --weather alone, only that table is fetched. Nothing is replaced until every table has been read
    whole.
    """
    from orbsh.reference.update import update_tables

    tables = update_tables(eop, weather, from_)
    return Result(
        tables,
        [
            Facts(
                "", {name: f"observed until {row['observed_until']}, in {row['file']}" for name, row in tables.items()}
            )
        ],
    )
