"""Running work on a Dask cluster, where the user has sent it with `set cluster`.

`as_finished` runs tasks there, as `workers.in_parallel` does in forked processes. The arcs of a joint fit, daily arcs,
the satellites of a constellation, the files of `run --each` and the sums of gravity recovery all go through it. Dask is
an optional dependency, and its workers must have orbsh too.
"""

import contextvars
import pickle
import queue
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from orbsh.archives.addresses import is_offline
from orbsh.errors import OrbshError, optional

T = TypeVar("T")
Item = TypeVar("Item")

_PATIENCE = 30.0  # s without any worker, after which the work is given up; Dask restarts a dead one sooner
_POLL = 1.0  # s
_CONNECTION_TIMEOUT = 10  # s


async def _ask_identity(dask: Any, address: str) -> None:
    connection = dask.Security().get_connection_args("client")
    async with dask.rpc(address, connection_args=connection, timeout=_CONNECTION_TIMEOUT) as scheduler:
        await scheduler.identity()


def _check_answer(dask: Any, address: str) -> None:
    """Dask's own time limit covers only the connecting, so it would wait for ever on a port that stays silent."""
    import asyncio  # late, since every command imports this module

    question = asyncio.wait_for(_ask_identity(dask, address), _CONNECTION_TIMEOUT)
    thread = ThreadPoolExecutor(1)  # this thread may already run an event loop, as in a notebook
    try:
        thread.submit(asyncio.run, question).result()
    except TimeoutError:
        raise OSError(f"no Dask scheduler answered within {_CONNECTION_TIMEOUT:g} s") from None
    finally:
        thread.shutdown(wait=False)


@contextmanager
def cluster_client(address: str) -> Iterator[Any]:
    """`local` starts workers on this machine, and stops them afterwards."""
    if is_offline() and address.lower() != "local":
        raise OrbshError(
            f"the cluster {address} is not used, because orbsh is offline", "use `set cluster local`, or off"
        )
    dask = optional("distributed", "cluster")
    try:
        if address.lower() == "local":
            client = dask.Client(host="127.0.0.1", dashboard_address=None, threads_per_worker=1, silence_logs=50)
        else:
            _check_answer(dask, address)
            client = dask.Client(address, timeout=_CONNECTION_TIMEOUT)
    except (OSError, ValueError, RuntimeError) as error:
        raise OrbshError(
            f"cannot reach the cluster {address}: {error}", "check the address, or `set cluster off`"
        ) from None
    with client:
        if not client.nthreads():
            raise OrbshError(f"the cluster {address} has no worker", "start one, or `set cluster off`")
        yield client


@dataclass
class _Cluster:
    """It connects when it is first needed, so a command that has no use for it never does."""

    address: str
    cleanup: ExitStack
    _clients: list[Any] = field(default_factory=list)

    @property
    def client(self) -> Any:
        if not self._clients:
            self._clients.append(self.cleanup.enter_context(cluster_client(self.address)))
        return self._clients[0]


_chosen: contextvars.ContextVar[_Cluster | None] = contextvars.ContextVar("cluster", default=None)
_task: contextvars.ContextVar[tuple[str, int] | None] = contextvars.ContextVar("task of a cluster", default=None)
_one_at_a_time = threading.Lock()


@contextmanager
def using(address: str | None) -> Iterator[None]:
    """Send the parallel work inside this block to a cluster. None keeps it on this machine."""
    with ExitStack() as cleanup:
        cleanup.callback(_chosen.reset, _chosen.set(_Cluster(address, cleanup) if address else None))
        yield


def is_chosen() -> bool:
    return _chosen.get() is not None


def worker_count() -> int:
    """How many workers the chosen cluster has."""
    cluster = _chosen.get()
    assert cluster is not None
    return len(cluster.client.nthreads())


def is_worker() -> bool:
    """Whether this code runs as a task of a cluster. It must then start no processes of its own."""
    return _task.get() is not None


def earlier_attempt() -> float | None:
    """When this task was first begun, in Unix time, if Dask is repeating it because its worker died.

    The scheduler keeps the time, so a task that cares must ask at its start.
    """
    task = _task.get()
    if task is None:
        return None
    client = optional("distributed", "cluster").get_client()
    key = [task[0], str(task[1])]
    began = client.get_metadata(key, None)
    if began is None:
        client.set_metadata(key, time.time())
    return began


def _packed(value: object) -> bytes:
    """cloudpickle, which comes with Dask, also packs closures."""
    try:
        return optional("cloudpickle", "cluster").dumps(value)
    except (TypeError, pickle.PicklingError) as error:
        raise OrbshError(f"the work cannot be sent to or from a cluster: {error}", "use `set cluster off`") from None


def _run_task(work: bytes, item: bytes, job: str, number: int) -> bytes:
    """A worker's threads take turns, because the warnings and the working folder belong to the whole process."""

    def run() -> bytes:
        _task.set((job, number))
        _chosen.set(None)
        return _packed(pickle.loads(work)(pickle.loads(item)))

    with _one_at_a_time:
        return contextvars.copy_context().run(run)


def _next_finished(finished: queue.SimpleQueue[int], cluster: _Cluster) -> int:
    last_seen = time.monotonic()
    while time.monotonic() - last_seen < _PATIENCE:
        try:
            return finished.get(timeout=_POLL)
        except queue.Empty:
            if cluster.client.nthreads():
                last_seen = time.monotonic()
    raise OrbshError(f"the cluster {cluster.address} has lost all its workers", "start some, or `set cluster off`")


def _preferred_workers(client: Any, count: int) -> list[str | None]:
    """Deal the first tasks out to the workers in turn, and leave the rest to Dask.

    Dask would give one worker as many tasks as it has threads. Those take turns, while the other workers stand idle.
    """
    threads = client.nthreads()
    addresses, dealt = list(threads), sum(threads.values())
    return [addresses[number % len(addresses)] if number < dealt else None for number in range(count)]


def as_finished(
    work: Callable[[Item], T], items: Sequence[Item], *, in_order: bool = False
) -> Generator[tuple[int, T | None], None, None]:
    """Yield the number of each item with `work(item)` as it is ready. An item is sent to its own worker only.

    With `in_order`, a result that is ready before its turn waits on the cluster. Dask repeats the task of a worker that
    dies. A task that kills one worker after another gives None.
    """
    cluster = _chosen.get()
    assert cluster is not None
    dask, client, job = optional("distributed", "cluster"), cluster.client, f"orbsh-{uuid.uuid4().hex}"
    # The work is sent once. As tasks, and not as scattered data, it and the items outlive the worker that holds them.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(bytes, _packed(work), key=job)
        futures = {}
        for number, worker in enumerate(_preferred_workers(client, len(items))):
            placing = {"workers": worker, "allow_other_workers": True} if worker else {}
            item = _packed(items[number])
            futures[number] = client.submit(_run_task, shared, item, job, number, key=(job, number), **placing)
    common: queue.SimpleQueue[int] = queue.SimpleQueue()
    queues = [queue.SimpleQueue() if in_order else common for _ in items]  # where each task says that it has finished
    for number, future in futures.items():
        future.add_done_callback(lambda _, number=number: queues[number].put(number))
    try:
        for finished in queues:
            number = _next_finished(finished, cluster)
            try:
                answer = pickle.loads(futures.pop(number).result())
            except dask.KilledWorker:
                answer = None
            yield number, answer
        client.set_metadata([job], None)
    except (CancelledError, OSError):
        raise OrbshError(f"the connection to the cluster {cluster.address} was lost", "check its scheduler") from None
