"""Every product, from a mirror of the real data in the archives' layouts."""

import mirror as layout
import pytest

FIRST_FIT = """
get ranges lageos1 --from 2026-04-20 --to 2026-04-25 as r
get orbit lageos1 --from 2026-04-20 --to 2026-04-25 as start
get stations as net
fit orbit r
"""


@pytest.fixture(scope="module")
def built(data, tmp_path_factory):
    return layout.build(data, tmp_path_factory.mktemp("mirror"))


@pytest.fixture(autouse=True)
def through_the_mirror(built, monkeypatch):
    monkeypatch.setenv("ORBSH_MIRROR", str(built))


def test_four_lines_give_the_fit_of_the_files_on_disk_and_replay_elsewhere(shell, data, tmp_path, monkeypatch):
    fetched = shell(FIRST_FIT)
    (tmp_path / "empty").mkdir()
    shell("log save empty/study.orb")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "another cache"))
    shell("run empty/study.orb --strict")
    assert shell.last[-2]["result"] == fetched
    from_disk = shell(
        f"load {data}/slr/lageos1/*2026042[0-4].np2 as r; load {data}/orbits/lageos1_2026/*260425* as start;"
        f"load {data}/slr/stations/SLRF* {data}/slr/stations/ecc_xyz.snx as net; fit orbit r"
    )
    assert fetched["used"] == from_disk["used"]
    assert fetched["rms"] == pytest.approx(from_disk["rms"], abs=1e-6)


def test_ocean_loading_is_added_from_disk(shell, data):
    shell(f"get stations as net; merge net {data}/slr/stations/ilrsStations.blq as net")
    assert shell.record("net").loading


@pytest.mark.parametrize(
    ("request_", "kind", "count"),
    [
        ("ranges starlette --from 2026-04-21", "ranges", None),
        ("orbit starlette --from 2026-04-21 --to 2026-04-24", "orbit", 3 * 480),
        ("orbit lageos2 --from 2016-03-14", "orbit", 720),
        ("orbit jason3 --from 2019-12-05 --to 2019-12-08", "orbit", 3 * 1440),
        ("orbit swarma --from 2019-09-03 --to 2019-09-05", "orbit", 2 * 8640),
        ("orbit graced --from 2024-02-19", "orbit", 2880),
        ("orbit gracea --from 2003-09-14", "orbit", 58),
        ("prediction jason3 --from 2018-06-14", "orbit", 360),
        ("gnss --from 2007-03-21", "gnss products", 96),
        ("doris cryosat2 --from 2018-06-13", "doppler", None),
        ("accelerometer gracec --from 2023-06-01", "accelerations", 79),
        ("accelerometer gracea --from 2003-09-14", "accelerations", 47),
        ("tle iss", "element sets", 1),
        ("manoeuvres jason3", "manoeuvres", 58),
    ],
)
def test_a_product_is_fetched(shell, request_, kind, count):
    shell(f"get {request_} as found")
    assert shell.record("found").kind == kind
    assert count in (None, len(shell.record("found")))
