"""The connection to a Dask scheduler."""

import socket

import pytest

from orbsh import OrbshError, cluster


def test_a_port_that_accepts_and_stays_silent_is_an_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECTION_TIMEOUT", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with (
            pytest.raises(OrbshError, match=r"no Dask scheduler answered within 0\.3 s"),
            cluster.cluster_client(address),
        ):
            pass
