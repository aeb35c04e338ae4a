"""`run --each`: running a script once for each file, and collecting values from the runs.

Every run begins from the session's state and leaves it unchanged, so runs can go on in parallel processes or on
a cluster. The collected numbers become a series against the first epoch of each run's data. With --new, those of
earlier days come from the script's `journal`.
"""

import contextlib
import os
import re
from collections import Counter
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from orbsh import cluster, progress, workers
from orbsh.archives import addresses, ledger
from orbsh.errors import OrbshError, some, warn
from orbsh.records.base import Column, Record, Series
from orbsh.reference.time import Epoch
from orbsh.results import INTERNAL, Outcome, Quantity, ShownAs
from orbsh.shell.language import paths, syntax, values
from orbsh.shell.language.epochs import span_of
from orbsh.shell.language.expectations import single_value
from orbsh.shell.language.syntax import Word
from orbsh.shell.language.values import Ref
from orbsh.shell.output import quantities
from orbsh.shell.output.result import Curve, Figure, Panel, Result
from orbsh.shell.output.writer import Output, Recording
from orbsh.shell.session.journal import Done, Journal
from orbsh.shell.session.policy import Policy
from orbsh.shell.session.runner import Runner, read_script
from orbsh.shell.session.state import State
from orbsh.task_warnings import TaskWarnings

MOST_JOBS = 256


@dataclass(frozen=True, kw_only=True, eq=False)
class Run(Outcome):
    """One file's run. `epoch` is the start of the first record that it made and kept."""

    file: str
    ok: bool
    error: str | None = None
    epoch: Epoch | None = None
    values: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    wrote: tuple[Path, ...] = field(default=(), metadata=INTERNAL)
    simulated: bool = field(default=False, metadata=INTERNAL)
    downloads: Mapping[str, str] = field(default_factory=dict, metadata=INTERNAL)  # the checksum for each address


@dataclass(frozen=True, kw_only=True, eq=False)
class Runs(Outcome):
    """`series` holds the collected numbers against time, if the runs have epochs that tell them apart."""

    script: str
    runs: tuple[Run, ...]
    succeeded: int
    failed: int
    skipped: int  # files that --new has done before
    series: Series | None = field(metadata=INTERNAL)
    earlier: tuple[Run, ...] = field(default=(), metadata=INTERNAL)  # what --new remembers, of any file


def _collected(part: str, bound: Mapping[str, Result]) -> dict[str, Any]:
    """A part's value, or each of those in a group."""
    value = Ref.resolve(part, bound).value
    if isinstance(value, Result | Record):
        raise OrbshError(
            f"{part} is a whole result or record", f"name one of its values; `show {part} --keys` lists them"
        )
    is_several = values.is_group(value) or isinstance(value, values.Across)
    found = values.leaves(value, part) if is_several else {part: value}
    return {key: single_value(leaf) for key, leaf in found.items() if not isinstance(leaf, Record)}


@dataclass(frozen=True, kw_only=True)
class _Job:
    """What all the runs share. Each begins from `state`, and leaves it alone."""

    script: Path
    files: Sequence[Word]
    parts: Sequence[str]
    state: State
    policy: Policy

    def _values(self, bound: Mapping[str, Result], errors: list[str]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for part in self.parts:
            try:
                found.update(_collected(part, bound))
            except OrbshError as error:
                errors.append(f"--collect {part}: {error}")
        return found

    def run(self, number: int) -> Run:
        file = self.files[number]
        output = Recording()
        runner = Runner(output, policy=self.policy)
        runner.session.state = self.state
        runner.session.defaults = self.state.model.defaults
        finished = runner.script(self.script, [file])
        if runner.interrupted:
            raise KeyboardInterrupt
        bound = runner.session.state.results
        found = self._values(bound, output.errors) if finished else {}
        made = [result for name, result in bound.items() if result is not self.state.results.get(name)]
        entries = runner.session.log.entries
        span = next(filter(None, map(span_of, made)), None)
        return Run(
            file=file.text,
            ok=not output.errors,
            error="; ".join(output.errors) or None,
            epoch=span[0] if span else None,
            values=found,
            warnings=tuple(dict.fromkeys(output.warnings)),
            wrote=tuple(path for entry in entries for path in entry.outputs),
            simulated=any(result.record and result.record.simulated for result in made),
            downloads={address: digest for entry in entries for address, digest in entry.downloads.items()},
        )

    def _for_cluster(self) -> Callable[[int], Run]:
        """A worker takes this process's working folder and mirror, and sends no work on to a cluster."""
        folder, mirror = paths.working_folder(), addresses.mirror()
        state = replace(self.state, settings=replace(self.state.settings, cluster=None))

        def run(number: int) -> Run:
            if not os.path.isdir(folder):
                error = f"the worker has no folder {folder}; workers must see the same files as this machine"
                return Run(file=self.files[number].text, ok=False, error=error)
            policy = replace(self.policy, again_since=cluster.earlier_attempt())
            with contextlib.chdir(folder), addresses.mirrored(mirror), Output().announcing():
                return replace(self, state=state, policy=policy).run(number)

        return run

    def runs(self, jobs: int, note: Callable[[Word, Run], None]) -> list[Run]:
        """`note` is told of each run as it ends."""
        count = len(self.files)
        answers: Generator[tuple[int, Run | None], None, None]
        if cluster.is_chosen() and count:
            answers = cluster.as_finished(self._for_cluster(), range(count))
        elif jobs > 1 and count > 1 and not cluster.is_worker():
            answers = workers.in_parallel(self.run, count, jobs)
        else:
            answers = ((number, self.run(number)) for number in range(count))
        done = {}
        with contextlib.closing(answers):
            for _ in progress.steps(self.files, f"running {self.script.name}"):
                number, run = next(answers)
                died = Run(file=self.files[number].text, ok=False, error="its process died, perhaps for lack of memory")
                done[number] = run or died
                note(self.files[number], done[number])
        return [done[number] for number in range(count)]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, Epoch)


def _unit(number: object) -> str:
    unit, shown = getattr(number, "unit", ""), getattr(number, "shown", None)
    return ShownAs(unit, shown) if shown else unit


def _columns(runs: Sequence[Run]) -> dict[str, Column]:
    """A column for each part that is a number. Its name has no dots, so that a path can reach it."""
    columns: dict[str, Column] = {}
    for run in runs:
        for part, value in run.values.items():
            if _is_number(value) and part not in columns:
                columns[part] = Column(re.sub(r"\W+", "_", part).strip("_"), _unit(value))
    return columns


def _series(runs: Sequence[Run], script: Path) -> Series | None:
    columns = _columns(runs)
    finished = [run for run in runs if run.values]
    usable = [
        run for run in finished if run.epoch is not None and all(_is_number(run.values.get(part)) for part in columns)
    ]
    if not columns:
        return None
    if len(usable) < len(finished):
        names = some((run.file for run in finished if run not in usable), 3)
        warn(f"the series leaves out {names}, for lack of an epoch or a value; `runs` has all that was collected")
    if len({run.epoch for run in usable}) < len(usable):
        warn("some files begin at the same epoch, so the values make no series; `runs` has them")
        return None
    if not usable:
        return None
    usable.sort(key=lambda run: run.epoch or 0)
    return Series(
        epochs=np.array([run.epoch for run in usable], np.int64),
        values=np.array([[run.values[part] for part in columns] for run in usable], float),
        names=tuple(columns.values()),
        sources=tuple(run.file for run in usable),
        steps=(f"run {script.name} --each",),
        simulated=any(run.simulated for run in usable),
    )


def _panel(runs: Sequence[Run], part: str) -> Panel:
    numbers = [run.values[part] for run in runs]
    unit = getattr(numbers[0], "unit", "")
    size = 1.0
    if getattr(numbers[0], "shown", None):  # as a decay is in m/d
        unit, size = quantities.display_unit(unit, (), numbers[0].shown)
    sigmas = np.array([getattr(number, "sigma", None) or 0.0 for number in numbers]) / size
    epochs = np.array([run.epoch for run in runs], np.int64)
    curve = Curve(epochs, np.array(numbers, float) / size, style="points", errors=sigmas if sigmas.any() else None)
    return Panel(part, unit, [curve])


def _nothing_to_draw(runs: Sequence[Run]) -> OrbshError:
    if _columns(runs):
        return OrbshError("the runs kept no record with epochs, so their numbers have no date", "`runs` lists them")
    if any(run.values for run in runs):
        return OrbshError("none of the collected values is a number", "`runs` lists them; --collect takes others")
    if runs and not any(run.ok for run in runs):
        cause = f"every run failed, so nothing was collected; {runs[0].file}: {runs[0].error}"
        return OrbshError(cause, "mend that, and run them again")
    return OrbshError("the runs collected nothing", "name the numbers with --collect")


def figure(found: Runs) -> Figure:
    """Each collected number against time, with its errors. Unlike the series, this can show runs of one epoch."""
    runs = (*found.earlier, *found.runs)
    dated = sorted((run for run in runs if run.epoch is not None), key=lambda run: run.epoch or 0)
    panels = [_panel([run for run in dated if _is_number(run.values.get(part))], part) for part in _columns(dated)]
    if not panels:
        raise _nothing_to_draw(runs)
    return Figure(Path(found.script).name, panels)


def _pass_on_warnings(runs: Sequence[Run]) -> None:
    """A warning that several files share is given once. One that names its file already is given as it is."""
    grouped = TaskWarnings()
    for run in runs:
        grouped.add(Path(run.file).name, run.warnings)
    for text, names in grouped.given_by.items():
        is_named = len(names) == 1 and re.search(rf"(?<![^\s/]){re.escape(names[0])}[:,;]?(?!\S)", text)
        warn(text if is_named else grouped.named(text, 1))
    writers = Counter(path for run in runs for path in set(run.wrote))
    shared = [paths.nearby(path) for path, count in writers.items() if count > 1]
    if shared:
        warn(f"several runs wrote {some(shared, 3)}, and only one of them is kept; name outputs with ${{1:stem}}")


def _enter_downloads(runs: Sequence[Run], has_skipped: bool) -> None:
    """The runs' downloads are logged as those of `run`. A replay that skips files, by --new, does not miss theirs."""
    downloads = ledger.current()
    if has_skipped:
        downloads.used.update(downloads.logged)
    for run in runs:
        downloads.used.update(run.downloads)


class _Memory:
    """For --new: the runs of earlier days that still count. A file that has changed since its run is new."""

    def __init__(self, script: Path, files: Sequence[Word], parts: Sequence[str]) -> None:
        self._journal, self._parts = Journal.of(script), parts
        self._checksums = {self._key(file): paths.checksum(paths.absolute(file)) for file in files}
        self._done = {
            key: done
            for key, done in self._journal.read().items()
            if self._checksums.get(key, done.sha256) == done.sha256 and set(parts) <= set(done.parts)
        }

    @staticmethod
    def _key(file: Word) -> str:
        return os.path.realpath(paths.absolute(file))

    def is_new(self, file: Word) -> bool:
        return self._key(file) not in self._done

    def note(self, file: Word, run: Run) -> None:
        key = self._key(file)
        digest = self._checksums[key]
        if run.ok and digest:
            numbers = {
                part: value if isinstance(value, Quantity) else Quantity(value)
                for part, value in run.values.items()
                if _is_number(value)
            }
            self._journal.add(
                Done(
                    file=key, sha256=digest, parts=self._parts, epoch=run.epoch, values=numbers, simulated=run.simulated
                )
            )

    def earlier(self, runs: Sequence[Run]) -> list[Run]:
        """A file that is gone stays in the series, unless a later one has its epoch, as a new version of it would."""
        taken = {run.epoch for run in runs}
        kept = []
        for done in reversed(self._done.values()):
            if done.epoch not in taken or os.path.exists(done.file):
                name, numbers = str(paths.nearby(Path(done.file))), done.values_of(self._parts)
                kept.append(Run(file=name, ok=True, epoch=done.epoch, values=numbers, simulated=done.simulated))
                taken.add(done.epoch)
        return kept[::-1]


def run_each(
    script: Path,
    files: Sequence[Word],
    state: State,
    policy: Policy,
    *,
    jobs: int = 1,
    parts: Sequence[str] = (),
    new: bool = False,
) -> Runs:
    """Run a script with each file as its $1. A run that fails stops no other."""
    if not files:
        raise OrbshError("--each has no file to run the script on", "name the files, or their folder, after the script")
    if not 1 <= jobs <= MOST_JOBS:
        raise OrbshError(f"--jobs cannot be {jobs}", f"give 1 to {MOST_JOBS}")
    if syntax.unused(read_script(script), files[:1]):
        warn(f"{script} never used its argument, so every run does the same; it takes each file as $1")
    if jobs > 1 and not workers.can_fork():
        warn("this system cannot fork processes, so the files are run one by one")
        jobs = 1
    memory = _Memory(script, files, parts) if new else None
    to_do = [file for file in files if memory is None or memory.is_new(file)]
    policy = replace(policy, downloads=ledger.current().logged)
    job = _Job(script=script, files=to_do, parts=parts, state=state, policy=policy)
    runs = job.runs(jobs, memory.note if memory else lambda *_: None)
    earlier = memory.earlier(runs) if memory else []
    _pass_on_warnings(runs)
    _enter_downloads(runs, has_skipped=len(to_do) < len(files))
    failed = sum(not run.ok for run in runs)
    return Runs(
        script=str(script.absolute()),
        runs=tuple(runs),
        succeeded=len(runs) - failed,
        failed=failed,
        skipped=len(files) - len(to_do),
        series=_series([*earlier, *runs], script),
        earlier=tuple(earlier),
    )
