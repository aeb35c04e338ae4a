"""A pool of forked worker processes that run numbered tasks. Each worker inherits all that this process has loaded.

Python's standard pools abandon every task when one worker dies, as it may when a file exhausts the memory. This pool
loses only that worker's task, and starts another worker. A worker sends its notices to this process, which shows them.
"""

import contextlib
import gc
import multiprocessing
import os
import signal
from collections.abc import Callable, Generator
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from orbsh import progress

T = TypeVar("T")

_PARENT_CHECK = 0.25  # s


@dataclass(frozen=True)
class _Notice:
    message: str


@dataclass
class _Worker:
    process: BaseProcess
    pipe: Connection
    task: int = -1

    def give(self, task: int) -> None:
        self.task = task
        with contextlib.suppress(OSError):  # if it has died, waiting for its answer will tell
            self.pipe.send(task)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def can_fork() -> bool:
    return "fork" in multiprocessing.get_all_start_methods()


def _end_with(parent: int) -> None:
    """End this process, even in the middle of a task, once its parent is gone. An orphan gets another parent.

    A timer does the checking, because a process that has threads cannot safely fork workers of its own.
    """

    def check(*_: object) -> None:
        if os.getppid() != parent:
            os._exit(1)

    signal.signal(signal.SIGALRM, check)
    signal.setitimer(signal.ITIMER_REAL, _PARENT_CHECK, _PARENT_CHECK)


def _serve(work: Callable[[int], Any], pipe: Connection, parents_end: Connection, parent: int) -> None:
    parents_end.close()
    _end_with(parent)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent takes Ctrl-C, and stops its workers
    gc.freeze()  # the collector need not scan inherited objects
    with contextlib.suppress(EOFError, OSError), progress.announcing(lambda message: pipe.send(_Notice(message))):
        while True:
            pipe.send(work(pipe.recv()))
            gc.collect()  # few objects hold a task's large arrays, so the collector would not wake by itself


def _start(work: Callable[[int], Any]) -> _Worker:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(work, theirs, ours, os.getpid()))
    process.start()
    theirs.close()
    return _Worker(process, ours)


def in_parallel(work: Callable[[int], T], count: int, jobs: int) -> Generator[tuple[int, T | None], None, None]:
    """Yield each number below `count` with `work(number)` as it is ready, or with None if its process died."""
    waiting = list(reversed(range(count)))
    workers: list[_Worker] = []
    try:
        while waiting or workers:
            while waiting and len(workers) < jobs:
                workers.append(_start(work))
                workers[-1].give(waiting.pop())
            ready = wait([worker.pipe for worker in workers])
            worker = next(worker for worker in workers if worker.pipe in ready)
            task = worker.task
            try:
                answer = worker.pipe.recv()
            except (EOFError, OSError):
                answer = None
            if isinstance(answer, _Notice):
                progress.notice(answer.message)
                continue
            if waiting and answer is not None:
                worker.give(waiting.pop())
            else:
                workers.remove(worker)
                worker.stop()
            yield task, answer
    finally:
        for worker in workers:
            worker.stop()
