"""Running statements and scripts: the one place that catches errors, binds names and writes the log."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from orbsh import limits, progress
from orbsh.errors import OrbshError, OrbshWarning
from orbsh.formats.source import decode, read_bytes
from orbsh.reference import eop
from orbsh.shell import arguments, language, log, values
from orbsh.shell.language import Word
from orbsh.shell.output import Output
from orbsh.shell.result import Result
from orbsh.shell.session import UNDO_DEPTH, Performed, Session


class _Stopped(Exception):
    """A script ended at an error that has been reported."""


@dataclass
class _Marks:
    """What a log's comments say about the command that follows them."""

    checksums: dict[str, str] = field(default_factory=dict)
    outputs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def read(self, line: str) -> None:
        if not (mark := log.MARK.match(line)):
            return
        if mark[1] == "orbsh script" and mark[2].isdigit() and int(mark[2]) > log.VERSION:
            raise OrbshError(
                f"the script is of version {mark[2]}, and this orbsh reads version {log.VERSION}", "upgrade orbsh"
            )
        if mark[1] == "tables:" and mark[2].startswith("EGM2008") and mark[2] != log.table_versions():
            self.warnings.append(f"the data tables have changed since this was logged with {mark[2]}")
        if mark[1] == "input sha256":
            digest, _, path = mark[2].partition(" ")
            self.checksums[path] = digest
        if mark[1] == "output":
            self.outputs.append(mark[2])

    def check(self, paths: Sequence[Path]) -> None:
        for path in paths:
            if str(path) in self.checksums and path.is_file() and log.checksum(path) != self.checksums[str(path)]:
                self.warnings.append(f"{path} has changed since it was logged, so the numbers may differ")


def _explain(error: BaseException) -> str:
    if isinstance(error, OrbshError):
        return str(error)
    if isinstance(error, KeyboardInterrupt) or isinstance(error.__cause__, KeyboardInterrupt):
        return "cancelled; nothing was changed"
    if isinstance(error, MemoryError):
        return "out of memory; take a shorter span, a longer step or a lower degree"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}{f': {error.filename}' if error.filename else ''}; nothing was changed"
    if os.environ.get("ORBSH_DEBUG"):
        raise error
    return (
        f"orbsh failed unexpectedly ({type(error).__name__}: {str(error)[:200]}); nothing was changed. "
        "Please report it with the log; ORBSH_DEBUG=1 shows where it happened"
    )


class Runner:
    def __init__(self, output: Output, log_path: Path | None = None) -> None:
        self.output = output
        self.session = Session(log.Log(log_path), self._nested_script, self._perform)
        self.failed = False
        self.resuming = False
        self._depth = 0
        self._performed = 0
        self._log_trouble: str | None = None

    def _call(self, call: arguments.Call, marks: _Marks) -> Result:
        marks.check(call.inputs)
        kept = [path for path in call.outputs if str(path) in marks.outputs and path.exists()]
        if kept and (self.resuming or not call.options.get("force")):
            marks.warnings.append(f"{kept[0]} exists, so the replay leaves it as it is")
            if not call.command.binds:
                return Result()
            call.options = {name: value for name, value in call.options.items() if not isinstance(value, Path)}
        with eop.using(self.session.model.eop), progress.listening(self.output.progress):
            result = call.command.function(self.session, *call.positional, **call.options)
        values.check_finite({"record": result.record, **result.parts}, call.command.name)
        if call.command.binds:
            call.name = call.name or result.name or call.command.name.split()[0]
        if call.name:
            self.session.bind(call.name, result, call.line)
        return result

    def _report_log(self, trouble: str | None) -> None:
        if trouble and trouble != self._log_trouble:
            self.output.warning(trouble)
        self._log_trouble = trouble

    def fail(self, name: str, text: str, error: BaseException, place: str) -> None:
        self.failed = True
        message = _explain(error)
        self.output.failure(name, text, f"{place}: {message}" if place else message)
        self._report_log(self.session.log.add_failure(text, message) if text else None)

    def statement(self, words: Sequence[Word], place: str = "", marks: _Marks | None = None) -> bool:
        """Run one statement; False if a script must stop here."""
        session, marks = self.session, marks or _Marks()
        before, history, performed = session.state, list(session.history), self._performed
        name, text = words[0].text, " ".join(language.quote(word.text) for word in words)
        try:
            name = arguments.find_command(words).name
            self.output.echo(text)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("ignore")
                warnings.simplefilter("always", OrbshWarning)
                call = arguments.parse(words, before.results)
                result = self._call(call, marks)
            shown = self.output.prepare(result, session.state.settings)
        except _Stopped:
            return False
        except (Exception, KeyboardInterrupt) as error:
            if name != "run" and performed == self._performed:  # what a script has done so far is logged, and stands
                session.state, session.history = before, history
            self.fail(name, text, error, place)
            return False
        finally:
            self.output.progress.clear()
        if session.state is not before and name not in ("undo", "run") and performed == self._performed:
            session.history = [*history, (text, before)][-UNDO_DEPTH:]
        if result.failure:
            self.fail(name, text, OrbshError(result.failure), place)
            return True
        trouble = session.log.add(call.line, call.inputs, call.outputs) if call.command.logged else self._log_trouble
        notes = list(dict.fromkeys([*marks.warnings, *(str(warning.message) for warning in caught)]))
        self.output.success(name, text, call.name, shown, notes)
        self._report_log(trouble)
        return True

    def _perform(self, line: str) -> Performed:
        session = self.session
        before, history = session.state, list(session.history)
        self._performed += 1
        try:
            (words,) = language.statements(line, Path.cwd())
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("ignore")
                warnings.simplefilter("always", OrbshWarning)
                call = arguments.parse(words, before.results)
                result = self._call(call, _Marks())
        except (Exception, KeyboardInterrupt) as error:
            session.state, session.history = before, history
            raise OrbshError(_explain(error)) from None
        if session.state is not before and call.command.name != "undo":
            session.history = [*history, (line, before)][-UNDO_DEPTH:]
        if call.command.logged:
            session.log.add(call.line, call.inputs, call.outputs)
        return Performed(call.name, result, tuple(str(warning.message) for warning in caught))

    def text(self, text: str, folder: Path, source: str = "", given: Sequence[Word] = ()) -> bool:
        """Run lines until one fails or quits; False if one failed."""
        marks = _Marks()
        for number, line in enumerate(text.split("\n"), 1):
            place = f"{source}:{number}" if source else ""
            try:
                marks.read(line)
                statements = language.statements(line, folder, given)
            except OrbshError as error:
                self.fail("", line.strip()[:200], error, place)
                return False
            for words in statements:
                if not self.statement(words, place, marks):
                    return False
                marks = _Marks()
                if self.session.finished:
                    return True
        return True

    def script(self, path: Path, given: Sequence[Word] = ()) -> bool:
        try:
            if self._depth >= limits.SCRIPT_DEPTH:
                raise OrbshError(
                    f"scripts are nested over the limit of {limits.SCRIPT_DEPTH} deep", f"does {path.name} run itself?"
                )
            text = decode(read_bytes(path, limits.SCRIPT_BYTES))
        except OrbshError as error:
            self.fail("run", f"run {path}", error, "")
            return False
        if self.resuming:  # a crash may have left half a line
            text = text[: text.rfind("\n") + 1]
        self._depth += 1
        echoing, self.output.echoing = self.output.echoing, True
        try:
            return self.text(text, path.absolute().parent, str(path), given)
        finally:
            self._depth -= 1
            self.output.echoing = echoing

    def _nested_script(self, path: Path, given: Sequence[Word]) -> None:
        if not self.script(path, given):
            raise _Stopped

    def resume(self, path: Path) -> bool:
        self.resuming = self.output.quiet = True
        try:
            return self.script(path)
        finally:
            self.resuming = self.output.quiet = False
