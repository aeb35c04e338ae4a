"""The connection to a Dask scheduler, for work that the user has sent there with `set cluster`.

Gravity recovery and the joint fit use it to build normal equations in parallel. Dask is an optional dependency.
"""

import asyncio
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from orbsh.errors import OrbshError, optional

_CONNECTION_TIMEOUT = 10  # s


async def _ask_identity(dask: Any, address: str) -> None:
    connection = dask.Security().get_connection_args("client")
    async with dask.rpc(address, connection_args=connection, timeout=_CONNECTION_TIMEOUT) as scheduler:
        await scheduler.identity()


def _check_answer(dask: Any, address: str) -> None:
    """Dask's own time limit covers only the connecting, so it would wait for ever on a port that stays silent."""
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
