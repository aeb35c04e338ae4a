import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from servers import HttpServer, serving

from orbsh.archives import cache, transfer


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses between attempts are noted, and not made."""
    made = []
    monkeypatch.setattr(transfer, "time", SimpleNamespace(monotonic=transfer.time.monotonic, sleep=made.append))
    return made


@pytest.fixture
def server(monkeypatch):
    """An HTTP server that is reached by its own address."""
    monkeypatch.delenv("ORBSH_MIRROR")
    with serving(HttpServer) as served:
        yield served


@pytest.fixture
def mirror(monkeypatch):
    """An HTTP server that stands for every archive."""
    with serving(HttpServer) as served:
        monkeypatch.setenv("ORBSH_MIRROR", served.address)
        yield served


@pytest.fixture
def age():
    """Makes all that is in the cache so many seconds older."""

    def by(seconds):
        for about in cache.folder().glob("*/.about.json"):
            known = json.loads(about.read_text())
            about.write_text(json.dumps(known | {"fetched": known["fetched"] - seconds}))

    return by


@pytest.fixture
def own_table():
    """Writes the user's archives.toml."""

    def write(text):
        path = Path(os.environ["XDG_CONFIG_HOME"]) / "orbsh/archives.toml"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    return write
