import datetime

import numpy as np
import pytest
from support import SAMPLES, kepler, only_field

import orbsh
from orbsh import Epoch, OrbshError

NOON = Epoch.parse("2019-09-03T12:00:37TAI")
PARIS = datetime.timezone(datetime.timedelta(hours=2))


@pytest.mark.parametrize(
    "given",
    [
        "2019-09-03T12:00",
        "2019-246T12:00:18GPS",
        datetime.datetime(2019, 9, 3, 12),
        datetime.datetime(2019, 9, 3, 14, tzinfo=PARIS),
        np.datetime64("2019-09-03T12"),
        np.datetime64("2019-09-03T12:00", "ns"),
    ],
    ids=repr,
)
def test_a_date_of_any_type_is_an_epoch(given):
    assert Epoch(given) == NOON
    assert kepler().select(given).start == NOON


def test_a_timestamp_of_pandas_keeps_its_nanoseconds_and_its_zone():
    pandas = pytest.importorskip("pandas")
    assert Epoch(pandas.Timestamp("2019-09-03T14:00:00.000000001", tz=PARIS)) == NOON + 1


def test_a_date_may_be_read_in_another_scale():
    assert Epoch.parse(np.datetime64("2019-09-03T12:00:37"), "TAI") == NOON


@pytest.mark.parametrize("given", [datetime.date(2019, 9, 1), np.datetime64("2019-09")])
def test_a_day_or_a_month_begins_at_midnight(given):
    assert Epoch(given) == Epoch.parse("2019-09-01")


@pytest.mark.parametrize("given", ["noon", np.datetime64("NaT", "s"), [2019, 9, 3], np.timedelta64(1, "h")], ids=repr)
def test_what_is_no_date_is_refused(given):
    with pytest.raises(OrbshError, match="is not an epoch"):
        kepler().select(given)


def test_the_functions_that_take_epochs_take_text():
    orbit, hour = kepler(), ("2019-09-03T12:00", "2019-09-03T13:00")
    assert orbsh.stats(orbit, *hour).count == 61
    assert orbsh.cut(orbit, *hour).removed == 61
    assert orbsh.propagate(orbit, only_field(2), *hour).start == NOON
    assert orbsh.Areas(hour).limits[0] == NOON
    assert orbsh.Burn(hour[0]).epoch == NOON


def test_load_takes_a_pattern(tmp_path):
    orbit = kepler()
    for k, rows in enumerate((slice(700), slice(700, None))):
        orbsh.save(orbit.take(rows), tmp_path / f"part{k}.csv")
    assert len(orbsh.load(tmp_path / "part*.csv")) == len(orbit)
    with pytest.raises(OrbshError, match="no file matches"):
        orbsh.load(f"{SAMPLES}/*.none")
