"""Commands that change what the session holds: cut, rename and areas."""

import pytest
from editing_samples import readings
from support import kepler


def test_cut_replaces_its_input_and_can_be_undone(shell):
    shell.bind(acc=readings())
    assert shell("cut acc --from 03:00 --to 03:10")["removed"] == 11 and len(shell.record("acc")) == 589
    assert shell('cut acc --where "ax > 1e-5m/s2" as clean')["removed"] == 1 and len(shell.record("acc")) == 589
    assert shell("stats acc; cut acc --from stats.ax.min_epoch --to stats.ax.min_epoch")["removed"] == 1
    assert shell.record("acc").column("ax").min() > -1e-7
    shell("undo; undo; undo; undo")
    assert len(shell.record("acc")) == 600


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


def test_rename(shell):
    shell.bind(a=readings(), b=kepler(0.1))
    assert "is taken" in shell.error("rename a b") and "cannot be a name" in shell.error("rename a 1x")
    assert "is a part" in shell.error("rename a.ax c")
    shell("select a --to 01:00 as part; rename part hour")
    state = shell.runner.session.state
    assert list(state.results) == ["a", "b", "hour"] and state.origins["hour"].endswith(" as hour")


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
