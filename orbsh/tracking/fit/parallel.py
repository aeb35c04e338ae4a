"""Runs many independent fits on all cores, in forked processes, or on the Dask cluster that the user has chosen.

Each task's warnings and its error are returned with its result, so that one failure does not stop the others.
"""

import gc
import os
import threading
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Generic, TypeVar

from threadpoolctl import threadpool_limits

from orbsh import cluster, progress, workers
from orbsh.errors import OrbshError, OrbshWarning, warn
from orbsh.forces.packaged_fields import screening_field, screening_with
from orbsh.reference import eop
from orbsh.task_warnings import TaskWarnings

T = TypeVar("T")
Name = TypeVar("Name", int, str)
_DIED = "its process died, perhaps for want of memory"
_TASKS_NAMED = 6  # in one warning
_warm = threading.Event()


@dataclass(frozen=True)
class Attempt(Generic[T]):
    """The outcome of a task: either a value or an error, and its warnings."""

    value: T | None
    error: str | None = None
    warnings: tuple[str, ...] = ()


def attempt(work: Callable[[int], T], number: int) -> Attempt[T]:
    """Run `work(number)`, and catch its warnings and any `OrbshError`."""
    with warnings.catch_warnings(record=True) as caught, progress.listening(None):
        warnings.simplefilter("always", OrbshWarning)
        try:
            value, error = work(number), None
        except OrbshError as failure:
            value, error = None, str(failure)
    said = [str(warning.message) for warning in caught if issubclass(warning.category, OrbshWarning)]
    return Attempt(value, error, tuple(dict.fromkeys(said)))


def pass_on_warnings(attempts: Mapping[Name, Attempt[T]], known: Collection[str] = (), prefix: str = "") -> None:
    """Give each warning once, after the names of the tasks that raised it. Those in `known` are reported elsewhere."""
    grouped = TaskWarnings()
    for name, own in attempts.items():
        grouped.add(str(name), own.warnings)
    for text in grouped.given_by:
        if text not in known:
            warn(grouped.message(text, _TASKS_NAMED, prefix))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_thread() -> AbstractContextManager[object]:
    """Limit linear algebra to one thread. Each core has its own fit, and results then do not depend on their number."""
    return threadpool_limits(1)


def _attempts(work: Callable[[int], T], count: int) -> Iterator[tuple[int, Attempt[T]]]:
    """The first task of a session runs in this process, so that the workers inherit its compiled kernels and tables."""
    alone = min(cores(), count) < 2 or not workers.can_fork() or cluster.is_worker()
    here = count if alone else int(not _warm.is_set())
    for number in range(here):
        yield number, attempt(work, number)
        gc.collect()  # as a worker does
        _warm.set()
    for k, found in workers.in_parallel(lambda k: attempt(work, here + k), count - here, cores()):
        yield here + k, found or Attempt(None, _DIED)


def _attempts_on_cluster(work: Callable[[int], T], count: int) -> Iterator[tuple[int, Attempt[T]]]:
    """A worker gets the Earth orientation and the field for screening that a forked process would inherit."""
    table, field = eop.current(), screening_field().name

    def remote(number: int) -> Attempt[T]:
        with one_thread(), eop.using(table), screening_with(field):
            return attempt(work, number)

    for number, found in cluster.as_finished(remote, range(count)):
        yield number, found or Attempt(None, _DIED)


def on_all_cores(work: Callable[[int], T], count: int, task: str) -> Iterator[tuple[int, Attempt[T]]]:
    """Run `work(number)` for each number below `count`, and yield the outcomes in the order in which they finish."""
    with one_thread():
        found = _attempts_on_cluster(work, count) if cluster.is_chosen() else _attempts(work, count)
        for _ in progress.steps(range(count), task):
            yield next(found)
