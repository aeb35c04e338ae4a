"""The guard against the network. These tests raise mock audit events, and open no socket."""

import os
import subprocess
import sys

import pytest

ELSEWHERE = "archive.invalid"


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Another report than the one that would fail this test."""
    monkeypatch.setenv("ORBSH_TEST_CONNECTIONS", str(tmp_path / "mock report"))
    return tmp_path / "mock report"


@pytest.mark.parametrize(
    "event",
    [
        ("socket.connect", None, (ELSEWHERE, 80)),
        ("socket.sendto", None, (ELSEWHERE, 53)),
        ("socket.getaddrinfo", ELSEWHERE, 443, 0, 0, 0),
        ("socket.gethostbyname", ELSEWHERE),
    ],
    ids=lambda event: event[0],
)
def test_another_host_is_stopped_and_noted(report, event):
    with pytest.raises(PermissionError):
        sys.audit(*event)
    assert ELSEWHERE in report.read_text()


@pytest.mark.parametrize("address", [("127.0.0.1", 80), ("::1", 80), ("localhost", 80), "a/unix/socket"])
def test_loopback_passes(report, address):
    sys.audit("socket.connect", None, address)
    assert not report.exists()


@pytest.mark.parametrize("environment", [None, {}], ids=["inherited", "its own"])
def test_a_subprocess_is_guarded_whatever_its_environment(report, environment):
    code = f"import sys; sys.audit('socket.gethostbyname', '{ELSEWHERE}')"
    subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=False)
    assert ELSEWHERE in report.read_text()


def test_no_proxy_could_carry_a_request_away():
    assert [name for name in os.environ if name.lower().endswith("_proxy")] == []
