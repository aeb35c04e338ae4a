"""`update`, against a server on the loopback interface."""

import http.server
import threading
from functools import cache
from pathlib import Path

import astropy_iers_data
import numpy as np
import pytest

from orbsh import Epoch
from orbsh.reference import eop, weather


@cache
def newer_tables():
    rows = [row for row in Path(astropy_iers_data.IERS_A_FILE).read_bytes().splitlines()[-1500:] if row[57:58].strip()]
    days = np.datetime64("2035-01-01") + np.arange(30)
    sun = ["DATE,", *(f"{day}," + "5," * 23 + "150,150,OBS,150,150" for day in days)]
    return {
        "/finals2000A.all": b"\n".join(row[:16] + b"I" + row[17:] for row in rows),
        "/SW-All.txt": "\n".join(sun).encode(),
    }


@pytest.fixture
def server(monkeypatch):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            body = served.files.get(self.path)
            self.send_response(404 if body is None else 200)
            self.send_header("Content-Length", str(len(body or b"") + served.missing))
            self.end_headers()
            self.wfile.write(body or b"")

        def log_message(self, *_):
            """Quiet."""

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    served = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    served.files, served.missing, served.address = dict(newer_tables()), 0, f"http://127.0.0.1:{served.server_port}"
    threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
    yield served
    served.shutdown()
    served.server_close()
    eop.default_table.cache_clear()
    weather.default_table.cache_clear()


def test_update_brings_newer_tables_into_use(shell, server):
    before = eop.default_table().last_observed
    assert shell(f"update --from {server.address}")["weather"]["observed_until"] == "2035-01-30"
    assert eop.default_table().last_observed > before
    flux = weather.default_table().indices(np.array([Epoch.parse("2035-01-20"), Epoch.parse("2001-06-22")]))[0]
    assert flux.tolist() == [150, 200.3]


@pytest.mark.parametrize(
    ("name", "body", "missing", "message"),
    [
        ("/SW-All.txt", None, 0, "Not Found"),
        ("/SW-All.txt", b"<html>log in</html>", 0, "not a space-weather table"),
        ("/other", b"", 10, "cut short"),
        ("/finals2000A.all", slice(100_000), 0, "stale"),
    ],
)
def test_a_failed_update_keeps_the_old_tables(shell, server, tmp_path, name, body, missing, message):
    server.files[name], server.missing = server.files[name][body] if isinstance(body, slice) else body, missing
    assert message in shell.error(f"update --from {server.address}") and not (tmp_path / "share").exists()
