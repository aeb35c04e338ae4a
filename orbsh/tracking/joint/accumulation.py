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
from orbsh.tracking.fit import parallel
from orbsh.tracking.fit.parallel import Attempt
from orbsh.tracking.joint.arcs import NEAR, Arc, loaded_start
from orbsh.tracking.joint.reduction import ArcTask, JointArc, ReducedArc, reduce_arc

_WARNINGS_SHOWN = 2


def _attempt(task: ArcTask) -> Attempt[ReducedArc]:
    with parallel.one_thread():
        return parallel.attempt(lambda _: reduce_arc(task), 0)


def _in_order(work: Sequence[ArcTask], client: Any, what: str) -> Iterator[Attempt[ReducedArc]]:
    """Sums are taken in the order of the arcs, so that they do not depend on who finishes first."""
    if client:
        futures = [client.submit(partial(_attempt, task), pure=False) for task in work]
        for _ in progress.steps(range(len(work)), what):
            yield futures.pop(0).result()
        return
    ready: dict[int, Attempt[ReducedArc]] = {}
    wanted = 0
    for number, found in parallel.on_all_cores(lambda k: reduce_arc(work[k]), len(work), what):
        ready[number] = found
        while wanted in ready:
            yield ready.pop(wanted)
            wanted += 1


@dataclass(eq=False)
class Accumulator:
    """What the arcs have given so far. Only the sum of each period's equations is kept."""

    arcs: Sequence[Arc]
    period_of: Callable[[Arc], int]
    task_for: Callable[[Arc, Orbit], ArcTask]
    client: Any = None
    sums: dict[int, Equations] = field(default_factory=dict)
    tasks_done: dict[Arc, ArcTask] = field(default_factory=dict)
    ends: dict[Arc, Orbit] = field(default_factory=dict)
    results: dict[Arc, JointArc] = field(default_factory=dict)
    failures: dict[Arc, str] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def _run(self, work: Sequence[ArcTask], what: str) -> None:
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

    def _nearest_start(self, arc: Arc, loaded: Orbit | None) -> Orbit | None:
        """The nearest of its loaded orbit and the ends of its satellite's fitted arcs."""
        fitted = [ends for other, ends in self.ends.items() if other.satellite == arc.satellite]
        return min([*fitted, loaded] if loaded else fitted, key=arc.distance, default=None)

    def _next_batch(self, waiting: Mapping[Arc, Orbit | None]) -> list[ArcTask]:
        """For each satellite the arcs that have a start near by, or else the one whose start is nearest."""
        by_satellite: dict[str, list[ArcTask]] = defaultdict(list)
        for arc, loaded in waiting.items():
            start = self._nearest_start(arc, loaded)
            if start:
                by_satellite[arc.satellite].append(self.task_for(arc, start))
        batch = []
        for own in by_satellite.values():
            near = [task for task in own if task.arc.distance(task.start) <= NEAR]
            batch += near or [min(own, key=lambda task: task.arc.distance(task.start))]
        return batch

    def first_pass(self, orbits: Sequence[Orbit]) -> None:
        waiting = {arc: loaded_start(arc, orbits) for arc in self.arcs}
        startless = {arc.satellite for arc in waiting} - {arc.satellite for arc, start in waiting.items() if start}
        if startless:
            raise OrbshError(
                f"there is no orbit to start {some(name or 'the data' for name in sorted(startless))} from",
                "load a prediction or one state of each satellite, within 30 days of its data",
            )
        while waiting:
            batch = self._next_batch(waiting)
            if not batch:
                self.failures |= dict.fromkeys(waiting, "no arc of its satellite was fitted to start it from")
                break
            self._run(batch, f"fitting arcs ({len(waiting)} to go)")
            for task in batch:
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
