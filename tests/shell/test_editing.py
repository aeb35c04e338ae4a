import numpy as np
import pytest
from support import CHAMP_TABLE, START, kepler

from orbsh import Accelerations, Column, Constellation, Epoch, OrbshError, OrbshWarning, Ranges, Series, load
from orbsh.area_search import find_areas
from orbsh.forces.model import egm2008
from orbsh.records.column_statistics import stats
from orbsh.records.editing import cut, merge
from orbsh.shell.language.conditions import Where

SECOND = 10**9


def readings(count=600):
    values = np.random.default_rng(0).normal(0, 1e-8, (count, 3))
    values[100, 0], values[400, 0], values[500, 2] = 2e-5, -3e-5, 1e-6
    return Accelerations(epochs=START + np.arange(count) * 60 * SECOND, values=values)


def ranges():
    stations = np.array(["7090", "7810", "7090", "7810", "7839", "7839"])
    epochs = START + np.array([0, 0, 1, 1, 2, 3]) * SECOND
    return Ranges(
        epochs=epochs, values=np.arange(42.0).reshape(6, 7), stations=stations, passes=np.array([0, 1, 0, 1, 2, 2])
    )


def test_cut_replaces_its_input_and_can_be_undone(shell):
    shell.bind(acc=readings())
    assert shell("cut acc --from 03:00 --to 03:10")["removed"] == 11 and len(shell.record("acc")) == 589
    assert shell('cut acc --where "ax > 1e-5m/s2" as clean')["removed"] == 1 and len(shell.record("acc")) == 589
    assert shell("stats acc; cut acc --from stats.ax.min_epoch --to stats.ax.min_epoch")["removed"] == 1
    assert shell.record("acc").column("ax").min() > -1e-7
    shell("undo; undo; undo; undo")
    assert len(shell.record("acc")) == 600


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("ax>10um/s2", [100]),
        ("abs(ax) >= 1e-5", [100, 400]),
        ("|AX| > 1e-5 and ax < 0 or az > 0.5 um/s2", [400, 500]),
        ("az == 1e-6", [500]),
    ],
)
def test_conditions(text, rows):
    assert np.flatnonzero(Where(text)(readings())).tolist() == rows


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "nothing says which rows"),
        ("--from 00:00", "every row"),
        ("--from 02:00 --to 01:00", "before its start"),
        ("--where 'aw > 1'", "unknown column"),
        ("--where 'ax > 1m'", "wrong unit"),
        ("--where '0 < ax < 1'", "does not compare"),
        ("--where ''", "does not compare"),
        ("--station 7090", "have no station"),
        ("--sat G01", "one satellite"),
    ],
)
def test_a_cut_that_makes_no_sense_is_refused(shell, options, message):
    shell.bind(acc=readings())
    assert message in shell.error(f"cut acc {options}")


def test_a_cut_of_nothing_says_so():
    record = readings()
    with pytest.warns(OrbshWarning, match="nothing is cut"):
        done = cut(record, where=record.column("ax") > 1)
    assert done.removed == 0 and done.record is record


def test_a_row_keeps_its_station_and_pass():
    left = cut(ranges(), end=START, station="7810").record
    assert left.stations.tolist() == ["7090", "7090", "7810", "7839", "7839"]
    assert left.passes.tolist() == [0, 0, 1, 2, 2] and left.values[:, 0].tolist() == [0, 14, 21, 28, 35]
    assert cut(ranges(), station="7090,7839").removed == 4
    with pytest.raises(OrbshError, match="it has 7090, 7810, 7839"):
        cut(ranges(), station="7091")


def test_one_satellite_is_cut_from_a_constellation():
    both = Constellation(orbits={name: kepler(0.1, satellite=name) for name in ("G01", "G02")})
    assert cut(both, end=START + 60 * SECOND).removed == 4
    assert list(cut(both, satellite="g02").record.orbits) == ["G01"]


@pytest.mark.parametrize("record", [readings(), kepler(0.2), load(CHAMP_TABLE)], ids=lambda record: record.kind)
def test_merge_puts_back_what_was_cut(record):
    start, end = record.epochs[[10, 20]]
    whole = merge(cut(record, start, end).record, record.select(start, end))
    assert np.array_equal(whole.epochs, record.epochs) and np.array_equal(whole.values, record.values)


def test_merging_does_not_bring_back_rows_from_an_orbits_arcs():
    orbit = kepler(0.3)
    joined = merge(orbit.take(slice(100)), orbit.take(slice(100, 200)))
    edited = cut(joined.select(start=orbit.epochs[10]), *orbit.epochs[[50, 59]]).record
    assert len(merge(edited, orbit.take(slice(200, None)))) == len(orbit) - 20


def test_series_merge_with_their_places_or_side_by_side(shell):
    orbit = kepler(0.1)
    series = Series(epochs=orbit.epochs, values=orbit.values[:, :1], names=(Column("x", "m"),), places=orbit.places())
    assert np.array_equal(merge(series.take(slice(50, None)), series.take(slice(50))).places, series.places)
    shell.bind(acc=readings(), orb=orbit)
    shell("merge acc.ax acc.az as two")
    assert np.array_equal(shell.record("two").values, readings().values[:, [0, 2]])
    assert "different things" in shell.error("merge acc orb")
    shell("merge acc acc")
    assert "600 epochs are given twice" in shell.warnings


def test_rename(shell):
    shell.bind(a=readings(), b=kepler(0.1))
    assert "is taken" in shell.error("rename a b") and "cannot be a name" in shell.error("rename a 1x")
    assert "is a part" in shell.error("rename a.ax c")
    shell("select a --to 01:00 as part; rename part hour")
    state = shell.runner.session.state
    assert list(state.results) == ["a", "b", "hour"] and state.origins["hour"].endswith(" as hour")


def test_stats_of_a_known_column():
    series = Series(
        epochs=START + np.arange(4) * SECOND, values=np.array([[1.0], [7], [-1], [5]]), names=(Column("v", "m"),)
    )
    found = stats(series).v
    assert (found.mean, found.median, found.min, found.max) == (3, 3, -1, 7) and found.mean.unit == "m"
    assert (found.std, found.rms) == pytest.approx((10**0.5, 19**0.5))
    assert (found.min_epoch, found.max_epoch) == (START + 2 * SECOND, START + SECOND)
    assert stats(series, start=START + 2 * SECOND).columns["v"].max == 5


def test_each_change_of_a_limit_gives_what_areas_set_does(shell):
    assert "no areas are set" in shell.error("areas add 2001-150")
    for change, limits in [
        ("add 2001-150", (143, 150, 200, 300)),
        ("add 2001-310", (143, 200, 300, 310)),
        ("move 1 2001-210", (143, 210, 300)),
        ("move 0 2001-100", (100, 200, 300)),
        ("remove 1", (143, 300)),
    ]:
        expected = shell("areas set " + " ".join(f"2001-{day}" for day in limits))
        assert shell(f"areas set 2001-143 2001-200 2001-300; areas {change}") == expected
    assert "from 0 to 1" in shell.error("areas remove 2") and "areas clear" in shell.error("areas remove 0")
    assert "limit 1 is at" in shell.error("areas move 0 2001-301") and "already" in shell.error("areas add 2001-143")


def test_a_first_limit_splits_the_record_at_hand(shell):
    shell.bind(acc=readings())
    assert shell("areas add 03:00")["limits"] == [f"2019-09-03T{clock}:00UTC" for clock in ("00:00", "03:00", "09:59")]


def test_find_areas_finds_a_bias_jump():
    seconds = np.arange(20_000) * 10
    values = 1e-7 * np.sin(2 * np.pi * seconds / 5600)[:, None] + np.random.default_rng(0).normal(0, 3e-9, (20_000, 3))
    values[12_000:, 1] += 2e-6
    found = find_areas(Accelerations(epochs=START + seconds * SECOND, values=values))
    (jump,) = found.jumps
    assert found.count == 2 and found.limits == found.chosen.limits and isinstance(jump.epoch, Epoch)
    assert abs(jump.epoch - START - 120_000 * SECOND) <= 60 * SECOND and jump.y == pytest.approx(2e-6, rel=0.02)


def test_a_monthly_field_is_laid_over_the_packaged_one(shell):
    static = egm2008()
    shell.bind(
        month=static.truncated(10).after("", coefficients=1.01 * static.truncated(10).coefficients), acc=readings()
    )
    for option, c20 in (("", 1), ("--c20", 1.01)):
        shell(f"merge EGM2008 month --degree 4 {option}")
        ratio = shell.record("merge").coefficients[0, 2:7, 0] / static.coefficients[0, 2:7, 0]
        assert ratio == pytest.approx([c20, 1.01, 1.01, 1, 1], rel=1e-12)
    assert "one other field" in shell.error("merge month acc") and "for gravity" in shell.error("merge acc acc --c20")


def test_merging_series_checks_every_satellite_and_counts_no_row_twice():
    import orbsh

    def series(seconds, satellite=""):
        values = np.arange(len(seconds), dtype=float)[:, None]
        return orbsh.Series(
            epochs=np.array(seconds) * 10**9, values=values, names=(orbsh.Column("x", "m"),), satellite=satellite
        )

    with pytest.raises(orbsh.OrbshError, match="champ and topex"):
        orbsh.merge(series([0, 1]), series([2, 3], "champ"), series([4, 5], "topex"))
    with pytest.warns(orbsh.OrbshWarning, match="4 rows are given twice"):
        assert orbsh.merge(series([0, 1, 1, 2]), series([0, 1, 1, 2])).values[:, 0].tolist() == [0, 1, 2, 3]
