"""The connection to a Dask scheduler, for work that the user has sent there with `set cluster`.

Gravity recovery and the joint fit use it to build normal equations in parallel. Dask is an optional dependency.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from orbsh.errors import OrbshError, optional

_CONNECTION_TIMEOUT = 10  # s


@contextmanager
def cluster_client(address: str) -> Iterator[Any]:
    """`local` starts workers on this machine, and stops them afterwards."""
    dask = optional("distributed", "cluster")
    try:
        if address.lower() == "local":
            client = dask.Client(host="127.0.0.1", dashboard_address=None, threads_per_worker=1, silence_logs=50)
        else:
            client = dask.Client(address, timeout=_CONNECTION_TIMEOUT)
    except (OSError, ValueError, RuntimeError) as error:
        raise OrbshError(
            f"cannot reach the cluster {address}: {error}", "check the address, or `set cluster off`"
        ) from None
    with client:
        if not client.nthreads():
            raise OrbshError(f"the cluster {address} has no worker", "start one, or `set cluster off`")
        yield client
