"""Running statements and scripts: the one place that catches errors, binds names and writes the log."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from orbsh import cluster, limits, progress, storage
from orbsh.archives import ledger
from orbsh.errors import OrbshError, OrbshWarning, abridged, some
from orbsh.formats.source import decode, read_bytes
from orbsh.records.base import Record
from orbsh.reference import eop
from orbsh.shell.language import arguments, paths, syntax, values
from orbsh.shell.language.arguments import Call
from orbsh.shell.language.syntax import Word
from orbsh.shell.output.result import Facts, Note, Result, Table
from orbsh.shell.output.writer import Output, Reply
from orbsh.shell.session import log
from orbsh.shell.session.policy import Policy
from orbsh.shell.session.replay import Replay
from orbsh.shell.session.state import Performed, Session, Step


class _Stopped(Exception):
    """A script ended at an error that has been reported."""


@dataclass(frozen=True)
class _Done:
    call: Call
    result: Result
    checksums: dict[Path, str]
    downloads: dict[str, str]
    notes: list[str]  # warnings of the replay and the log, as against those of the command
    said: list[str]
    delegated: bool  # it ran statements of its own, which are logged and undone one by one

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(self.notes + self.said))


def _is_interruption(error: BaseException) -> bool:
    """numba wraps one that arrives while a kernel runs."""
    return isinstance(error, KeyboardInterrupt) or isinstance(error.__cause__, KeyboardInterrupt)


def _explain(error: BaseException) -> str:
    if isinstance(error, OrbshError):
        return str(error)
    if _is_interruption(error):
        return "cancelled; nothing was changed"
    if isinstance(error, MemoryError):
        return "out of memory; take a shorter span, a longer step or a lower degree"
    if isinstance(error, OSError) and error.strerror:
        cause = f"{error.strerror}: {error.filename}" if error.filename else error.strerror
        return f"{cause}; nothing was changed"
    if os.environ.get("ORBSH_DEBUG"):
        raise error
    return (
        f"orbsh failed unexpectedly ({type(error).__name__}: {abridged(str(error), 200)}); nothing was changed. "
        "Please report it with the log; ORBSH_DEBUG=1 shows where it happened"
    )


def _placed(place: str, message: str) -> str:
    return f"{place}: {message}" if place else message


def _typed(words: Sequence[Word]) -> str:
    return " ".join(syntax.quote(word.text) for word in words)


def _is_all_text(result: Result) -> bool:
    return all(isinstance(view, Note | Facts | Table) for view in result.views)


def _own_folders(replay: Replay) -> list[Path]:
    """Where a script may make folders for its outputs. One missing elsewhere may be a disk that is not mounted."""
    if not replay.policy.depth:  # a typed command, whose slip is mended at once
        return []
    return [folder for folder in (replay.folder, paths.working_folder()) if folder != folder.parent]


def read_script(path: Path) -> str:
    return decode(read_bytes(path, limits.SCRIPT_BYTES))


def unused_arguments(script: Path, text: str, given: Sequence[Word]) -> str | None:
    """A warning, if there are any."""
    unused = syntax.unused(text, given)
    if not unused:
        return None
    return (
        f"{script} never used the argument{'s' if len(unused) > 1 else ''} {some((word.text for word in unused), 3)}; "
        "it takes them as $1, $2 or $@, and --each runs it once for each file"
    )


class Runner:
    def __init__(self, output: Output, log_path: Path | None = None, policy: Policy | None = None) -> None:
        self.output = output
        self.policy = policy or Policy()
        self.session = Session(log.Log(log_path), self._nested_script, self._perform)
        self.failed = False
        self.interrupted = False
        self._resuming = False
        self._delegations = 0  # how often a command has run a script or a statement
        self._log_trouble: str | None = None

    def _call(self, call: Call, replay: Replay, listener: progress.Listener | None) -> Result:
        """Run a command, unless all that it would do is write a file that the replay keeps."""
        session = self.session
        session.typed = frozenset(key for key, own in call.command.options.items() if own.name in call.options)
        session.result_name = call.name
        if replay.forces(call):
            call.options["force"] = True
        call.kept = replay.keeps_outputs(call)
        if call.kept:
            if not call.command.binds:
                return Result()
            call.options = {name: value for name, value in call.options.items() if not isinstance(value, Path)}
        session.policy = replay.inner_policy()
        with (
            eop.using(None),  # a script's command must not inherit the table of the `run` that began it
            session.model.in_use(),
            cluster.using(session.state.settings.cluster),
            progress.listening(listener),
            storage.making_folders(_own_folders(replay)),
        ):
            result = call.command.function(session, *call.positional, **call.command.keywords_of(call.options))
        values.check_finite(result.parts, call.command.name)
        if not isinstance(result.data, Record):  # a fit is its own record
            values.check_finite(result.record, f"{call.command.name}.record")
        return result

    def _execute(self, words: Sequence[Word], replay: Replay, listener: progress.Listener | None) -> _Done:
        session = self.session
        before = session.state
        delegations = self._delegations
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", OrbshWarning)
            with eop.using(session.model.eop), progress.listening(listener):  # an argument may be a file to read
                call = arguments.parse(words, before.results, replay)
            checksums = {path: digest for path in call.inputs if (digest := paths.checksum(path))}
            replay.check_inputs(checksums)
            with ledger.keeping(replay.downloads) as downloads:
                result = self._call(call, replay, listener)
            replay.check_downloads(downloads.used)
        call.log_options(result.logged_options)
        if result.logged_folder:
            call.logged = [paths.LoggedPath(result.logged_folder)]
        delegated = self._delegations != delegations
        if call.command.binds and not delegated:
            call.name = call.name or result.name or call.command.name.split()[0]
        if call.name:
            session.bind(call.name, result, log.command_line(call.words))
        replay.follow(call, before, session.state)
        said = [str(warning.message) for warning in caught]
        return _Done(
            call, result, checksums, downloads.used, notes=replay.next_command(), said=said, delegated=delegated
        )

    @contextlib.contextmanager
    def _transaction(self, line: str) -> Iterator[None]:
        """A change can be undone, and a failure changes nothing. What a command's own statements did stands."""
        from orbsh.shell.session import interrupts

        session = self.session
        before = replace(session)
        delegations = self._delegations
        try:
            with interrupts.at_safe_places():
                yield
        except BaseException:
            if self._delegations == delegations:
                session.state = before.state
                session.history = before.history
                session.undone = before.undone
            raise
        keeps_its_own_history = session.history is not before.history
        if session.state is not before.state and not keeps_its_own_history:
            session.remember(line, before.state)

    def _record(self, done: _Done, line: str) -> None:
        """Put a command into the log and the transcript."""
        call, result = done.call, done.result
        if done.delegated or not call.command.logged:
            return
        scale = self.session.state.settings.scale
        self.session.transcript.append(Step(line, result.views, scale, done.warnings, result.failure))
        if result.failure and not call.name:
            trouble = self.session.log.add_failure(line, result.failure)
        else:
            entry = log.Entry(call.words, done.checksums, call.outputs, self.session.defaults, done.downloads)
            trouble = self.session.log.add(entry)
        self._note_log_trouble(trouble, done.notes)

    def _note_log_trouble(self, trouble: str | None, among: list[str]) -> None:
        """Add a fault in writing the log to the warnings, once and not after every command."""
        if trouble and trouble != self._log_trouble:
            among.append(trouble)
        self._log_trouble = trouble

    def fail(self, name: str, line: str, error: BaseException, place: str) -> None:
        self.failed = True
        self.interrupted = _is_interruption(error)
        message = _explain(error)
        said: list[str] = []
        if line:
            self._note_log_trouble(self.session.log.add_failure(line, message), said)
        self.output.reply(Reply(command=name, line=line, warnings=said, error=_placed(place, message)))

    def statement(self, words: Sequence[Word], place: str = "", replay: Replay | None = None) -> bool:
        """Run one statement; False if a script must stop here."""
        replay = replay or Replay(self.session.folder, self.policy)
        name, line = words[0].text, _typed(words)
        try:
            words = arguments.with_help_spelt_out(words)
            command = arguments.find_command(words)
            name = command.name
            self.output.echo(line)
            if command.logged:  # the others are quick, or take over the screen
                self.output.progress.start(name)
            with self._transaction(line), self.output.announcing():
                done = self._execute(words, replay, self.output.progress)
                shown = self.output.prepare(done.result, self.session.state.settings, done.warnings)
        except _Stopped:
            return False
        except (Exception, KeyboardInterrupt) as error:
            self.fail(name, line, error, place)
            return False
        finally:
            self.output.progress.clear()
        self._record(done, line)
        reply = Reply(command=name, line=line, name=done.call.name, shown=shown, warnings=done.warnings)
        if self._resuming:  # the user has seen all the rest
            reply = replace(reply, warnings=done.notes)
        elif done.result.failure:
            self.failed = True
            reply = replace(reply, error=_placed(place, done.result.failure), shown=shown if reply.name else None)
        self.output.reply(reply, pageable=not command.binds and _is_all_text(done.result))
        return True

    def _perform(self, line: str) -> Performed:
        self._delegations += 1
        folder = self.session.folder
        try:
            (words,) = syntax.statements(line, folder)
            with self._transaction(line):
                done = self._execute(words, Replay(folder), listener=None)
        except (Exception, KeyboardInterrupt) as error:
            raise OrbshError(_explain(error)) from None
        self._record(done, line)
        return Performed(done.call.name, done.result, tuple(done.warnings))

    def _line(self, line: str, place: str, given: Sequence[Word], replay: Replay) -> bool:
        try:
            replay.read(line)
            self.session.defaults = replay.defaults or self.session.defaults
            for typed in syntax.split(line):
                words = syntax.words_of(typed, self.session.folder, given)  # one by one, since `cd` moves the folder
                if words and not self.statement(words, place, replay):
                    return False
                if self.session.finished:
                    break
        except OrbshError as error:
            self.fail("", abridged(line.strip(), 200), error, place)
            return False
        return True

    def text(
        self, text: str, folder: Path, source: str = "", given: Sequence[Word] = (), policy: Policy | None = None
    ) -> bool:
        """Run lines until one fails or quits; False if one failed."""
        self.session.folder = folder
        replay = Replay(folder, policy or self.policy)
        for number, line in enumerate(text.split("\n"), 1):
            if not self._line(line, f"{source}:{number}" if source else "", given, replay):
                return False
            if self.session.finished:
                break
        return True

    @contextlib.contextmanager
    def _within_script(self, policy: Policy) -> Iterator[None]:
        """A script echoes its commands. Its `cd` ends with it, and so do its default models, unless it is resumed."""
        defaults = self.session.defaults
        echoing = self.output.echoing
        folder = self.session.folder
        working = paths.working_folder()
        self.output.echoing = True
        try:
            yield
        finally:
            self.output.echoing = echoing
            self.session.folder = folder
            if policy.depth or not policy.resuming:
                self.session.defaults = defaults
            with contextlib.suppress(OSError):
                os.chdir(working)

    def script(self, path: Path, given: Sequence[Word] = (), policy: Policy | None = None) -> bool:
        policy = policy or self.policy
        try:
            if policy.depth >= limits.SCRIPT_DEPTH:
                raise OrbshError(
                    f"scripts are nested over the limit of {limits.SCRIPT_DEPTH} deep", f"does {path.name} run itself?"
                )
            text = read_script(path)
        except OrbshError as error:
            self.fail("run", f"run {path}", error, "")
            return False
        if policy.resuming and not policy.depth and "\n" in text:  # a crash may have left half a line
            text = text[: text.rfind("\n") + 1]
        folder = Path(os.path.abspath(path)).parent
        with self._within_script(policy):
            return self.text(text, folder, str(path), given, replace(policy, depth=policy.depth + 1))

    def _nested_script(self, path: Path, given: Sequence[Word], policy: Policy) -> None:
        self._delegations += 1
        self.output.progress.clear()
        if not self.script(path, given, replace(policy, repeated=False)):
            raise _Stopped

    def resume(self, path: Path) -> bool:
        """Replay a log with no output but errors, and warnings of what has changed."""
        self.output.quiet = self._resuming = True
        try:
            return self.script(path, policy=replace(self.policy, resuming=True))
        finally:
            self.output.quiet = self._resuming = False
