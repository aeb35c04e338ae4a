"""Runs the arcs of a joint fit, on all cores or on a Dask cluster, and adds up their normal equations.

The first pass fits the arcs in batches, because an arc without a loaded orbit nearby must start from the end of a
fitted neighbour. The second pass fits them again under the first joint solution. Only the sum of each period's
equations is kept, so memory does not grow with the number of arcs' equations.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Key
from orbsh.records.orbit import Orbit
from orbsh.task_warnings import TaskWarnings
from orbsh.tracking.fit import parallel
from orbsh.tracking.fit.parallel import Attempt
from orbsh.tracking.joint.arcs import NEAR, Arc, loaded_start
from orbsh.tracking.joint.reduction import ArcTask, JointArc, ReducedArc, reduce_arc

_WARNINGS_SHOWN = 2


def _in_order(work: Sequence[ArcTask], what: str) -> Iterator[Attempt[ReducedArc]]:
    """Yield the outcomes in the order of the arcs, so that the rounding of their sum does not depend on timing."""
    ready: dict[int, Attempt[ReducedArc]] = {}
    wanted = 0
    for number, found in parallel.on_all_cores(lambda k: reduce_arc(work[k]), len(work), what):
        ready[number] = found
        while wanted in ready:
            yield ready.pop(wanted)
            wanted += 1


@dataclass(eq=False)
class Accumulator:
    """The summed normal equations of each period, and the results, failures and warnings of the arcs so far."""

    arcs: Sequence[Arc]
    period_of: Callable[[Arc], int]
    task_for: Callable[[Arc, Orbit], ArcTask]
    sums: dict[int, Equations] = field(default_factory=dict)
    tasks_done: dict[Arc, ArcTask] = field(default_factory=dict)
    ends: dict[Arc, Orbit] = field(default_factory=dict)
    results: dict[Arc, JointArc] = field(default_factory=dict)
    failures: dict[Arc, str] = field(default_factory=dict)
    warnings: TaskWarnings = field(default_factory=TaskWarnings)

    def _run(self, work: Sequence[ArcTask], what: str) -> None:
        for task, found in zip(work, _in_order(work, what)):
            if found.value is None:
                self.failures[task.arc] = found.error or ""
                continue
            period, equations = self.period_of(task.arc), found.value.equations
            self.sums[period] = self.sums[period] + equations if period in self.sums else equations
            self.tasks_done[task.arc] = replace(task, own=found.value.own)
            self.ends[task.arc] = found.value.ends
            if found.value.result:
                self.results[task.arc] = found.value.result
                self.warnings.add(task.arc.name, found.warnings)

    def _nearest_start(self, arc: Arc, loaded: Orbit | None) -> Orbit | None:
        """The nearest a-priori orbit: the loaded one, or an end of a fitted arc of the same satellite."""
        fitted = [ends for other, ends in self.ends.items() if other.satellite == arc.satellite]
        return min([*fitted, loaded] if loaded else fitted, key=arc.distance, default=None)

    def _next_batch(self, waiting: Mapping[Arc, Orbit | None]) -> list[ArcTask]:
        """The arcs to fit next: for each satellite, all that have a start nearby, or else the one with the nearest
        start.
        """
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
        """Fit every arc again, with the common parameters held at the values that `common_of` gives for it."""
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
        given_by = self.warnings.given_by
        commonest = sorted(given_by, key=lambda text: -len(given_by[text]))
        for text in commonest[:_WARNINGS_SHOWN]:
            warn(self.warnings.message(text, 1))
        if len(commonest) > _WARNINGS_SHOWN:
            warn(f"the arcs gave {len(commonest) - _WARNINGS_SHOWN} other warnings; NAME.notes lists them all")
