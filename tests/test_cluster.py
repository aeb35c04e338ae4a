"""The connection to a Dask scheduler, and the work that is sent to one on the loopback interface."""

import os
import signal
import socket
from dataclasses import dataclass, replace

import numpy as np
import pytest
from support import DAY, HIGH, START, flown, kepler

import orbsh as library
from orbsh import Constellation, Force, OrbshError, cluster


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


def test_offline_forbids_a_scheduler(monkeypatch):
    monkeypatch.setenv("ORBSH_OFFLINE", "1")
    with pytest.raises(OrbshError, match="offline"), cluster.cluster_client("tcp://127.0.0.1:1"):
        pass


@pytest.mark.parametrize("several", ["arcs", "satellites"])
def test_pythons_fit_orbit_goes_to_the_cluster_that_it_is_given(monkeypatch, several):
    monkeypatch.setenv("ORBSH_OFFLINE", "1")  # so that turning to the cluster shows as a refusal
    pytest.importorskip("distributed")
    orbit = kepler(0.5)
    both = Constellation(orbits={name: replace(orbit, satellite=name) for name in ("L91", "L92")})
    data, options = (orbit, {"arc": 21600.0}) if several == "arcs" else (both, {})
    model = library.Model(degree=4, drag=False, radiation=False)
    with pytest.raises(OrbshError, match=r"the cluster tcp://127\.0\.0\.1:1 is not used"):
        library.fit_orbit(data, model, cluster="tcp://127.0.0.1:1", **options)


@pytest.fixture(scope="module")
def scheduler():
    """Two workers in processes of their own, which Dask starts again when they die."""
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, **options) as started:
        yield started.scheduler_address


def test_a_few_tasks_are_spread_over_workers_that_have_several_threads():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, processes=False, **options) as started,
        cluster.using(started.scheduler_address),
    ):
        workers = dict(cluster.as_finished(lambda _: distributed.get_worker().address, range(2)))
    assert workers[0] != workers[1]


def fatal_force(mark):
    """A force of zero that kills the first worker to evaluate it. Its class is local, so that it is sent whole."""
    home = os.getpid()

    @dataclass(frozen=True)
    class Fatal(Force):
        def acceleration(self, track):
            if os.getpid() != home:
                try:
                    mark.touch(exist_ok=False)
                except FileExistsError:
                    return np.zeros_like(track.position)
                os.kill(os.getpid(), signal.SIGKILL)
            return np.zeros_like(track.position)

    return Fatal()


def on_the_cluster(shell, scheduler, line):
    """The result of a command on the cluster, during which a worker is killed."""
    mark = shell.folder / "killed"
    shell.runner.session.add_force(fatal_force(mark))
    found = shell(f"set cluster {scheduler}; {line}")
    assert mark.exists()
    return found


@pytest.mark.long
def test_each_gives_the_same_values_though_a_worker_is_killed_after_it_saved(shell, scheduler, write, tmp_path):
    for day in range(4):
        library.save(kepler(0.01, start=START + day * DAY), tmp_path / f"day{day}.csv")
    write("load $1 as orb\nsave orb out/${1:stem}.csv\npropagate orb --for 1h as p\nstats p\n", "s.orb")
    line = "run s.orb day?.csv --each --collect stats.x.mean"
    here = shell(f"model set degree=4 drag=off radiation=off; load day0.csv as held; look held; {line}")
    for path in (tmp_path / "out").iterdir():
        path.unlink()
    assert on_the_cluster(shell, scheduler, line) == here
    assert shell.lines(line)[0]["result"]["failed"] == 4  # outputs that exist are as safe as without a cluster


@pytest.mark.long
@pytest.mark.parametrize("line", ["fit orbit orb --arc 6h", "fit orbit both"], ids=["arcs", "constellation"])
def test_fits_give_the_same_orbits_though_a_worker_is_killed(shell, scheduler, line):
    orbit = library.simulate_orbit(flown(0.75, 4, HIGH, 120.0)[0], 0.01)
    both = Constellation(orbits={name: replace(orbit, satellite=name) for name in ("L91", "L92")})
    shell.bind(orb=orbit, both=both)
    here = shell(f"model set degree=4 third_bodies=off tides=off relativity=off drag=off radiation=off; {line}")
    there = on_the_cluster(shell, scheduler, line)
    assert there["count"] == here["count"]
    assert there["rms"] == pytest.approx(here["rms"], abs=1e-6)
