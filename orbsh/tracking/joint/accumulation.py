"""Running the arcs of a joint fit, on all cores or on a Dask cluster, and adding up their equations."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from orbsh import progress
from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Key
from orbsh.records.orbit import Orbit
from orbsh.tracking.fit import tasks
from orbsh.tracking.fit.tasks import Attempt
from orbsh.tracking.joint.arcs import NEAR, Arc, loaded_start
from orbsh.tracking.joint.reduction import JointArc, Reduced, Task, reduce_arc

_WARNINGS_SHOWN = 2


def _attempt(task: Task) -> Attempt[Reduced]:
    with tasks.one_thread():
        return tasks.attempt(lambda _: reduce_arc(task), 0)


def _in_order(work: Sequence[Task], client: Any, what: str) -> Iterator[Attempt[Reduced]]:
    """Sums are taken in the order of the arcs, so that they do not depend on who finishes first."""
    if client:
        futures = [client.submit(partial(_attempt, task), pure=False) for task in work]
        for _ in progress.steps(range(len(work)), what):
            yield futures.pop(0).result()
        return
    ready: dict[int, Attempt[Reduced]] = {}
    wanted = 0
    for number, found in tasks.on_all_cores(lambda k: reduce_arc(work[k]), len(work), what):
        ready[number] = found
        while wanted in ready:
            yield ready.pop(wanted)
            wanted += 1


@dataclass(eq=False)
class Runner:
    """What the arcs have given so far. Only the sum of each period's equations is kept."""

    arcs: Sequence[Arc]
    period_of: Callable[[Arc], int]
    task_for: Callable[[Arc, Orbit], Task]
    client: Any = None
    sums: dict[int, Equations] = field(default_factory=dict)
    tasks_done: dict[Arc, Task] = field(default_factory=dict)
    ends: dict[Arc, Orbit] = field(default_factory=dict)
    results: dict[Arc, JointArc] = field(default_factory=dict)
    failures: dict[Arc, str] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def _run(self, work: Sequence[Task], what: str) -> None:
        for task, found in zip(work, _in_order(work, self.client, what)):
            if found.value is None:
                self.failures[task.arc] = found.error or ""
                continue
            period, equations = self.period_of(task.arc), found.value.equations
            self.sums[period] = self.sums[period] + equations if period in self.sums else equations
            self.tasks_done[task.arc] = replace(task, own=found.value.own)
            self.ends[task.arc] = found.value.ends
            if found.value.result:
                self.results[task.arc] = found.value.result
                for text in found.warnings:
                    self.warnings[text].append(task.arc.name)

    def _beside(self, arc: Arc, loaded: Orbit | None) -> Orbit | None:
        """The nearest of its loaded orbit and the ends of its satellite's fitted arcs."""
        fitted = [ends for other, ends in self.ends.items() if other.satellite == arc.satellite]
        return min([*fitted, loaded] if loaded else fitted, key=arc.distance, default=None)

    def _next_wave(self, waiting: Mapping[Arc, Orbit | None]) -> list[Task]:
        """For each satellite the arcs that have a start near by, or else the one whose start is nearest."""
        by_satellite: dict[str, list[Task]] = defaultdict(list)
        for arc, loaded in waiting.items():
            start = self._beside(arc, loaded)
            if start:
                by_satellite[arc.satellite].append(self.task_for(arc, start))
        wave = []
        for own in by_satellite.values():
            near = [task for task in own if task.arc.distance(task.start) <= NEAR]
            wave += near or [min(own, key=lambda task: task.arc.distance(task.start))]
        return wave

    def first_pass(self, orbits: Sequence[Orbit]) -> None:
        waiting = {arc: loaded_start(arc, orbits) for arc in self.arcs}
        startless = {arc.satellite for arc in waiting} - {arc.satellite for arc, start in waiting.items() if start}
        if startless:
            raise OrbshError(
                f"there is no orbit to start {some(name or 'the data' for name in sorted(startless))} from",
                "load a prediction or one state of each satellite, within 30 days of its data",
            )
        while waiting:
            wave = self._next_wave(waiting)
            if not wave:
                self.failures |= dict.fromkeys(waiting, "no arc of its satellite was fitted to start it from")
                break
            self._run(wave, f"fitting arcs ({len(waiting)} to go)")
            for task in wave:
                del waiting[task.arc]

    def second_pass(self, common_of: Callable[[Arc], Mapping[Key, float]]) -> None:
        done = self.tasks_done
        work = [replace(done[arc], common=common_of(arc)) for arc in self.arcs if arc in done]
        self.sums = {}
        self._run(work, "fitting arcs under the joint solution")

    def check_any(self) -> None:
        if not self.sums:
            arc, cause = next(iter(self.failures.items()))
            raise OrbshError(f"no arc could be fitted. Of {arc.name}: {cause}")

    def report(self) -> None:
        for arc, cause in self.failures.items():
            warn(f"{arc.name} is left out: {cause}")
        commonest = sorted(self.warnings.items(), key=lambda item: -len(item[1]))
        for text, arcs in commonest[:_WARNINGS_SHOWN]:
            warn(text if len(arcs) == len(self.results) else f"{some(arcs, 1)}: {text}")
        if len(commonest) > _WARNINGS_SHOWN:
            warn(f"the arcs gave {len(commonest) - _WARNINGS_SHOWN} other warnings; NAME.notes lists them all")
