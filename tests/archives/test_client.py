"""`load` of an address, against servers on the loopback interface that misbehave as the archives do."""

import gzip
import json
import os
import pickle
import resource
import shutil
import signal
import ssl
import subprocess
import sys
import threading
import time
from pathlib import Path

import ncompress
import pytest
from format_samples import SAMPLES
from servers import EDC_ERROR_PAGE, FtpServer, HttpServer, reply, serving, stall
from support import program

import orbsh
from orbsh import limits, progress
from orbsh.archives import addresses, cache, protocols

SP3 = SAMPLES["sp3"].encode()
CSV = SAMPLES["csv"].encode()


def leftovers():
    """What the cache holds besides its locks."""
    return [path.name for path in cache.folder().glob("*") if path.name != ".locks"]


def test_an_address_gives_what_its_file_gives(shell, server, write):
    server.files["/a/orbit.sp3.gz"] = gzip.compress(SP3)
    local, fetched = shell(f"load {write(SP3)}"), shell(f"load {server.address}/a/orbit.sp3.gz")
    assert fetched == local | {"sources": [f"{server.address}/a/orbit.sp3.gz"]}
    assert shell.last[-1]["name"] == "orbit"


def test_python_loads_an_address_too(server):
    server.files["/o.sp3"] = SP3
    assert len(orbsh.load(f"{server.address}/o.sp3", kind=orbsh.Orbit)) == 15


def test_load_can_be_sent_to_a_pool_of_processes():
    assert pickle.loads(pickle.dumps(orbsh.load)) is orbsh.load


def test_the_options_of_load_serve_to_recognise_a_table(shell, server):
    server.files["/t.txt"] = CSV.partition(b"z_m\n")[2]
    assert shell(f"load {server.address}/t.txt --columns time,x_m,y_m,z_m --frame itrf --time-scale UTC")["count"] == 15


def test_the_cache_serves_for_an_hour(shell, server, age):
    server.files["/o.sp3"] = SP3
    shell(f"load {server.address}/o.sp3; load {server.address}/o.sp3")
    assert len(server.requests) == 1
    age(3601)
    shell(f"load {server.address}/o.sp3")
    assert len(server.requests) == 2


def test_an_expired_copy_serves_when_the_server_is_gone_and_says_so(shell, server, age):
    server.files["/o.sp3"] = SP3
    shell(f"load {server.address}/o.sp3")
    age(3601)
    server.stop()
    assert shell(f"load {server.address}/o.sp3")["count"] == 15
    assert "the cache serves an older copy" in shell.warnings


def test_an_error_page_does_not_replace_a_good_copy(shell, server, age):
    server.files["/o.sp3"] = [SP3, EDC_ERROR_PAGE]
    shell(f"load {server.address}/o.sp3")
    age(3601)
    shell(f"load {server.address}/o.sp3")
    assert [entry.path.read_bytes() for entry in cache.entries()] == [SP3]


def test_a_copy_that_was_damaged_on_disk_is_fetched_again(shell, server):
    server.files["/o.sp3"] = SP3
    shell(f"load {server.address}/o.sp3")
    cache.entries()[0].path.write_bytes(SP3.replace(b"1", b"2"))
    shell(f"load {server.address}/o.sp3")
    assert [entry.path.read_bytes() for entry in cache.entries()] == [SP3]


def test_offline_uses_the_cache_and_never_the_network(orbsh, server, age):
    server.files |= {"/o.sp3": SP3, "/new.sp3": SP3}
    orbsh("-c", f"load {server.address}/o.sp3")
    age(3601)
    assert "offline, so the cache serves o.sp3" in orbsh("--offline", "-c", f"load {server.address}/o.sp3").stderr
    assert "is offline" in " ".join(orbsh("--offline", "-c", f"load {server.address}/new.sp3").stderr.split())
    assert orbsh("--offline", "-c", f"update --from {server.address}").returncode == 1
    assert server.requests == ["/o.sp3"]
    assert not addresses.is_offline()


@pytest.mark.parametrize(
    ("answer", "message", "requests"),
    [
        pytest.param(None, "is not there (404", 1, id="404"),
        pytest.param(EDC_ERROR_PAGE, "is not there", 1, id="EDC's page with status 200"),
        pytest.param(b"<html><body>Log in</body></html>", "HTML page", 1, id="a login page"),
        pytest.param(b"No GP data found", "is not there", 1, id="CelesTrak's words"),
        pytest.param(b"", "empty", 1, id="nothing"),
        pytest.param(b"Sorry.\nWe are down for\nmaintenance\n", "o.sp3", 1, id="other words"),
        pytest.param(reply(status=403), "refused (403", 1, id="403"),
        pytest.param(reply(status=429), "429", 3, id="429"),
        pytest.param(reply(status=429, Retry_After="3600"), "pause of 3600 s", 1, id="429 for an hour"),
        pytest.param(reply(status=503, Retry_After="Fri, 01 Jan 2100 00:00:00 GMT"), "pause of", 1, id="until a date"),
        pytest.param(reply(status=503, Retry_After="soon"), "503", 3, id="a pause that is not understood"),
        pytest.param(reply(SP3[:20], status=206), "206", 1, id="a part"),
        pytest.param(reply(SP3[:900], length=len(SP3)), "cut short", 3, id="less than announced"),
        pytest.param(SP3[: SP3.rindex(b"*")], "cut short", 3, id="cut between epochs, as announced"),
        pytest.param(SP3[: SP3.index(b"\n", SP3.rindex(b"*")) + 1], "cut short", 3, id="cut in the last epoch"),
        pytest.param(SP3[: SP3.rindex(b"EOF") - 20], "cut short", 3, id="cut in the last line"),
        pytest.param(gzip.compress(SP3)[:-30], "cut or damaged", 3, id="cut gzip, as announced"),
        pytest.param(ncompress.compress(CSV)[:-9], "cut short", 3, id="cut .Z, which unpacks without complaint"),
        pytest.param(reply(CSV[:-9], length=None), "cut short", 3, id="a table cut in a number"),
        pytest.param(reply(b"40\r\nabc", length=None, Transfer_Encoding="chunked"), "cut short", 3, id="a cut chunk"),
        pytest.param(reply(status=302, Location="/o.sp3"), "loop", 11, id="a loop"),
        pytest.param(reply(status=302, Location=Path(__file__).as_uri()), "no such redirect", 1, id="to a local file"),
        pytest.param(reply(length=2**40), "larger than the limit", 1, id="too large"),
        pytest.param(lambda request: request.wfile.write(b"hello\r\n"), "not understood", 1, id="not HTTP"),
    ],
)
def test_a_bad_answer_ends_in_a_clear_message_and_leaves_nothing(shell, server, answer, message, requests):
    server.files["/o.sp3"] = answer
    assert message in shell.error(f"load {server.address}/o.sp3")
    assert len(server.requests) == requests
    assert leftovers() == []


def test_an_sp3_file_with_all_its_epochs_needs_no_eof_line(shell, server):
    """The ILRS's combination of 19 March 2016 has none."""
    server.files["/o.sp3"] = SP3[: SP3.rindex(b"EOF")]
    assert shell(f"load {server.address}/o.sp3")["count"] == 15


def test_retries_are_spaced_and_follow_the_servers_wish(shell, server, pauses):
    server.files["/o.sp3"] = [reply(SP3[:99], length=len(SP3)), reply(status=429, Retry_After="7"), SP3]
    assert shell(f"load {server.address}/o.sp3")["count"] == 15
    assert pauses == [1, 7]


def test_two_redirects_to_another_server_are_followed(shell, server):
    with serving(HttpServer) as other:
        server.files["/o.sp3"] = reply(status=301, Location="/moved")
        server.files["/moved"] = reply(status=302, Location=f"{other.address}/bucket/x")
        other.files["/bucket/x"] = SP3
        assert shell(f"load {server.address}/o.sp3")["count"] == 15


def test_a_stall_ends_at_the_time_limit(shell, server, own_table):
    own_table("[servers.default]\ntimeout_seconds = 0.2")
    server.files["/o.sp3"] = stall(SP3[:99], len(SP3))
    assert "stalled" in shell.error(f"load {server.address}/o.sp3")
    assert leftovers() == []


@pytest.mark.parametrize(("limit", "value"), [("FILE_BYTES", 100), ("DOWNLOAD_SECONDS", -1)])
def test_a_body_of_unknown_length_ends_at_the_limits(shell, server, monkeypatch, limit, value):
    def answer(request):
        monkeypatch.setattr(limits, limit, value)
        reply(SP3, length=None)(request)

    server.files["/o.sp3"] = answer
    if limit == "FILE_BYTES":  # which is read before the request
        monkeypatch.setattr(limits, limit, value)
    assert "the limit of" in shell.error(f"load {server.address}/o.sp3")


def test_progress_is_reported_and_ctrl_c_leaves_nothing(server):
    class Impatient:
        def advance(self, task, done, total):
            if done and (task, total) == ("fetching o.sp3", len(SP3)):
                raise KeyboardInterrupt

    server.files["/o.sp3"] = SP3
    with pytest.raises(KeyboardInterrupt), progress.listening(Impatient()):
        orbsh.load(f"{server.address}/o.sp3")
    assert leftovers() == []


def test_a_full_disk_is_named_and_leaves_nothing(server):
    server.files["/o.sp3"] = SP3

    def fill_the_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    options = {"env": {"PYTHONDONTWRITEBYTECODE": "1"}, "preexec_fn": fill_the_disk}
    done = program("--json", "-c", f"load {server.address}/o.sp3", **options)
    assert "cannot write in the cache" in json.loads(done.stdout)["error"]
    assert leftovers() == []


def test_a_second_process_waits_its_turn_and_cleans_up_after_a_killed_one(shell, server):
    server.files["/o.sp3"] = [stall(SP3[:99], len(SP3)), SP3]
    first = subprocess.Popen([sys.executable, "-m", "orbsh", "-c", f"load {server.address}/o.sp3"])
    seen = []

    def kill():
        time.sleep(0.3)
        seen.append(len(server.requests))
        first.kill()

    assert server.stalling.wait(100)
    threading.Thread(target=kill).start()
    assert shell(f"load {server.address}/o.sp3")["count"] == 15
    first.wait()
    assert seen == [1]
    assert len(leftovers()) == 1


def test_two_that_want_one_file_download_it_once(server):
    server.files["/o.sp3"] = lambda request: (time.sleep(0.3), reply(SP3)(request))
    lengths = []
    threads = [
        threading.Thread(target=lambda: lengths.append(len(orbsh.load(f"{server.address}/o.sp3")))) for _ in range(2)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert lengths == [15, 15]
    assert len(server.requests) == 1


@pytest.mark.parametrize("path", ["/a/..%2F..%2F..%2Fout", "/?file=../../out", "/..", "/.about.json", "/" + "x" * 400])
def test_a_downloaded_name_stays_inside_its_folder_of_the_cache(shell, server, path):
    server.otherwise = reply(SP3, Content_Disposition='attachment; filename="../../out"')
    shell(f"load {server.address}{path}")
    (entry,) = cache.entries()
    assert entry.path.resolve().parent.parent == cache.folder().resolve()


def test_an_address_cannot_lead_out_of_a_mirrors_folder(shell, tmp_path):
    (tmp_path / "mirror").mkdir()
    (tmp_path / "private.sp3").write_bytes(SP3)
    assert "leads out" in shell.error("load https://archive.invalid/%2e%2e/%2e%2e/private.sp3")


@pytest.mark.parametrize("address", ["http://", "http://127.0.0.1:port/x", "http://me:secret@127.0.0.1/x", "ftp://[/"])
def test_a_bad_address_is_refused(shell, address):
    assert "address" in shell.error(f"load {address}")


def test_only_load_takes_an_address(shell):
    assert "only `load` downloads" in shell.error("look https://archive.invalid/o.sp3")


def test_a_mirror_gets_the_host_the_path_and_the_query(shell, mirror):
    mirror.files["/archive.invalid/pub/o?x=1"] = SP3
    assert shell("load ftp://archive.invalid/pub/o?x=1")["count"] == 15


@pytest.mark.parametrize("scheme", ["http", "ftp"])
def test_the_proxy_variables_are_followed(shell, server, monkeypatch, scheme):
    monkeypatch.setenv(f"{scheme}_proxy", server.address)
    server.files[f"{scheme}://archive.invalid/o.sp3"] = SP3
    assert shell(f"load {scheme}://archive.invalid/o.sp3")["count"] == 15


def test_loopback_and_no_proxy_bypass_a_proxy(monkeypatch):
    monkeypatch.setenv("http_proxy", "http://127.0.0.1:1")
    monkeypatch.setenv("no_proxy", "archive.invalid")
    assert [protocols._proxies(f"http://{host}/") for host in ("127.0.0.1", "localhost", "archive.invalid")] == [{}] * 3


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the server's certificate")
def test_https_checks_the_certificate(shell, server, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    outputs = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), *outputs], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    accept = server.socket.accept
    server.get_request = lambda: (context.wrap_socket(accept()[0], server_side=True), ("127.0.0.1", 0))
    server.files["/o.sp3"] = SP3
    line = f"load {server.address.replace('http', 'https')}/o.sp3"
    assert "SSL_CERT_FILE" in shell.error(line)
    monkeypatch.setenv("SSL_CERT_FILE", os.fspath(certificate))
    assert shell(line)["count"] == 15


@pytest.fixture
def ftp(monkeypatch):
    monkeypatch.delenv("ORBSH_MIRROR")
    with serving(FtpServer) as served:
        served.files["/pub/o.sp3.Z"] = ncompress.compress(SP3)
        yield served


def test_ftp_is_tried_again_after_too_many_connections(shell, ftp, pauses):
    ftp.refusals = 2
    assert shell(f"load {ftp.address}/pub/o.sp3.Z")["count"] == 15
    assert pauses == [1, 4]


@pytest.mark.parametrize(
    ("name", "trouble", "message"),
    [("none.Z", {}, "not there (550"), ("o.sp3.Z", {"refusals": 9}, "421"), ("o.sp3.Z", {"cut_at": 99}, "cut short")],
)
def test_a_failure_of_ftp_ends_in_a_clear_message_and_leaves_nothing(shell, ftp, name, trouble, message):
    vars(ftp).update(trouble)
    assert message in shell.error(f"load {ftp.address}/pub/{name}")
    assert leftovers() == []


def test_the_cache_is_listed_and_cleared(shell, server, age):
    server.files |= {"/a.sp3": SP3, "/b.sp3": SP3, "/c.sp3": SP3}
    shell(f"load {server.address}/a.sp3")
    age(3 * 86400)
    listed = shell(f"load {server.address}/b.sp3; load {server.address}/c.sp3; cache")
    assert (listed["count"], listed["bytes"]) == (3, 3 * len(SP3))
    assert [file["address"] for file in shell("cache clear --older-than 2d")["files"]] == [f"{server.address}/a.sp3"]
    assert [file["address"] for file in shell("cache clear b.sp3")["files"]] == [f"{server.address}/b.sp3"]
    shell("cache clear")
    assert leftovers() == []
