"""The field as parameters, and many arcs in one solution, on simulated ranges."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import DAY, SAMPLES, START, kepler, only_field

import orbsh
from orbsh import Choice, OrbshError, OrbshWarning, fit_joint, load, propagate

SATELLITES = {"lageos1": (1.227e7, 0.004, 0, 1.917, 0.5, 0), "ajisai": (7.87e6, 0.001, 0, 0.873, 2.0, 1.0)}
MODEL = only_field(4, gravity="EGM2008")
CHANGE = 3e-10  # of C22
MOVE = (0.06, -0.02, 0.0)  # of TLSA, in m
pytestmark = pytest.mark.filterwarnings("ignore:the data fix only", "ignore:the coefficients come from one")


@cache
def network():
    whole = load(SAMPLES / "doris_beacons_1993.csv")
    return replace(whole, solutions=whole.solutions[::3])


@cache
def world():
    """Two days of each satellite in a changed field, seen from a network in which one station has moved."""
    coefficients = np.array(MODEL.source_field.truncated(4).coefficients)
    coefficients[0, 2, 2] += CHANGE
    true = replace(MODEL, gravity=replace(MODEL.source_field, coefficients=coefficients))
    orbits, ranges = [], []
    for name, x in SATELLITES.items():
        orbits.append(propagate(kepler(0, x=x, satellite=name), true, START, START + 2 * DAY - 10**11, 120.0))
        options = {"laser": True, "sigma": 0.003, "every": 240.0, "moved": {"TLSA": MOVE}}
        ranges.append(orbsh.simulate_tracking(orbits[-1], network(), true, **options))
    return orbits, ranges


def joint(data, **options):
    starts = [orbit.take(slice(1)) for orbit in world()[0]]  # so that each second arc starts from the first
    return fit_joint(
        data,
        options.pop("model", MODEL),
        stations=options.pop("stations", network()),
        starts=starts,
        arc=86400.0,
        **{"field": 2, **options},
    )


@cache
def solved():
    return joint(world()[1], per=86400.0)


def test_the_field_and_a_moved_station_come_back():
    fit = solved()
    assert fit.good and [arc.satellite for arc in fit.arcs] == ["lageos1"] * 2 + ["ajisai"] * 2
    assert max(arc.rms for arc in fit.arcs) < 0.0035  # m
    found = fit.field.coefficients[0, 2, 2] - MODEL.source_field.coefficients[0, 2, 2]
    assert (
        found == pytest.approx(CHANGE, abs=3 * fit.coefficients["C22"].sigma) and fit.coefficients["C22"].sigma < 3e-11
    )
    shift = fit.shifts["TLSA"]
    assert [shift.east, shift.north, shift.up] == pytest.approx(MOVE, abs=0.008)  # m
    assert len(fit.solutions) == len(fit.series) == 2 and fit.field.degree == MODEL.source_field.degree


def test_the_network_is_saved_and_gives_the_same_residuals(tmp_path):
    (orbit, _), (ranges, _) = world()
    orbsh.save(solved().stations, tmp_path / "net.snx")
    given, kept, loaded = (
        orbsh.residuals(ranges, orbit, net, MODEL) for net in (network(), solved().stations, load(tmp_path / "net.snx"))
    )
    assert loaded.residuals.values == pytest.approx(kept.residuals.values, abs=1e-5)  # m
    assert kept.stations["TLSA"].rms < 0.006 and given.stations["TLSA"].rejected > kept.stations["TLSA"].rejected


def test_a_later_day_adds_to_saved_equations(tmp_path):
    first, second = ([ranges.select(*span) for ranges in world()[1]] for span in ((None, START + DAY), (START + DAY,)))
    orbsh.save(joint(first).normals, tmp_path / "first.neq")
    earlier = load(tmp_path / "first.neq")
    added, whole = joint([earlier, *second]), joint([solved().normals])
    assert added.count == whole.count == 4 and len(added.arcs) == 2
    for name, value in whole.coefficients.items():
        assert added.coefficients[name] == pytest.approx(value, abs=0.3 * value.sigma)
    for data, options, message in (
        ([earlier, *first], {}, "in the solution twice"),
        ([earlier], {"field": 3}, "the degree solved was 2"),
        ([earlier], {"model": replace(MODEL, sun=True)}, "sun was off"),
        ([earlier], {"stations": solved().stations}, "another model: station"),
    ):
        with pytest.raises(OrbshError, match=message):
            joint(data, **options)


def test_a_minimal_datum_leaves_no_net_motion():
    fit = joint([solved().normals], datum="minimal")
    steady = [code for code in fit.shifts if code != "TLSA"]
    moves = np.array([fit.stations.monument(code, START) - network().monument(code, START) for code in steady])
    assert np.abs(moves.mean(axis=0)).max() < 3e-4 < np.abs(moves).max()  # m
    assert fit.shifts["TLSA"].east == pytest.approx(MOVE[0], abs=0.008)


def test_an_arc_that_fails_is_named_and_left_out():
    ranges = world()[1][0]
    with pytest.warns(OrbshWarning, match="lageos1 from 2019-09-04 is left out: .* too few"):
        fit = joint([ranges.take(slice(np.searchsorted(ranges.epochs, START + DAY) + 2))])
    assert len(fit.arcs) == len(fit.failed) == 1 and not fit.good


def test_bad_input_is_refused():
    ranges = world()[1]
    with pytest.raises(OrbshError, match="no orbit to start ajisai from"):
        fit_joint(ranges, MODEL, stations=network(), starts=world()[0][:1])
    with pytest.raises(OrbshError, match="cannot be solved to degree 50"):
        joint(ranges, field=50)


def test_one_orbit_fit_tunes_the_field_and_validates_itself():
    orbit, ranges = world()[0][1], world()[1][1]
    options = {"stations": solved().stations, "start": orbit, "validate": True}
    plain, tuned = (orbsh.fit_orbit(ranges, MODEL, choices=own, **options) for own in ((), [Choice("field[2]", True)]))
    assert plain.field is None and tuned.rms < tuned.predicted.rms < 0.004 < plain.predicted.rms  # m
    again = orbsh.fit_orbit(ranges, replace(MODEL, gravity=tuned.field), **options)
    assert again.rms == pytest.approx(tuned.rms, abs=2e-4)


def test_the_command_takes_names_and_files(shell, tmp_path):
    orbsh.save(solved().normals, tmp_path / "week.neq")
    shell.bind(net=network())
    shell("model set degree=4 third_bodies=off tides=off relativity=off drag=off radiation=off")
    found = shell("fit joint week.neq --stations net --field 2 as j")
    assert found["stations"]["kind"] == "stations" and found["count"] == 4
    assert shell("save j.stations j.snx; save j.normals j.neq; model set gravity=j.field")["gravity"] == "EGM2008_tuned"


@pytest.mark.long
def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed():
    import os
    import signal
    import threading

    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, **options) as cluster, distributed.Client(cluster) as client:
        whole = joint(world()[1], per=86400.0, cluster=cluster.scheduler_address)
        victim = next(iter(client.run(os.getpid).values()))
        killer = threading.Timer(0.3, os.kill, (victim, signal.SIGKILL))
        killer.start()
        wounded = joint(world()[1], per=86400.0, cluster=cluster.scheduler_address)
        killer.join()
        assert victim not in client.run(os.getpid).values()
    for fit in (whole, wounded):
        # Workers may round differently. A lost arc would move the values by about a sigma.
        assert (np.abs(fit.estimate.values - solved().estimate.values) <= 1e-3 * solved().estimate.sigmas).all()
