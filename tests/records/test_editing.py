"""Cutting rows out of records, and merging records."""

import numpy as np
import pytest
from editing_samples import readings
from support import CHAMP_TABLE, START, kepler

from orbsh import Column, Constellation, OrbshError, OrbshWarning, Ranges, Series, load
from orbsh.records.editing import cut, merge
from orbsh.reference.time import SECOND


def ranges():
    stations = np.array(["7090", "7810", "7090", "7810", "7839", "7839"])
    epochs = START + np.array([0, 0, 1, 1, 2, 3]) * SECOND
    return Ranges(
        epochs=epochs, values=np.arange(42.0).reshape(6, 7), stations=stations, passes=np.array([0, 1, 0, 1, 2, 2])
    )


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
