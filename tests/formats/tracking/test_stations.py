from dataclasses import replace

import numpy as np
import pytest
from format_samples import SAMPLES
from support import DAY, FAULTS, START

from orbsh import Epoch, OrbshError, OrbshWarning, Ranges, Stations, load, save
from orbsh.records.stations import Eccentricity, Handling, NoCoordinates, Relaxation, Solution

FOLDER = FAULTS / "formats"
EPOCHS = np.array([Epoch.parse(day) for day in ("2019-06-01", "2024-03-05")])
pytestmark = pytest.mark.filterwarnings("error::orbsh.errors.OrbshWarning")


@pytest.mark.parametrize("names", [["data_handling.snx"], ["handling_and_stations.snx", "data_handling.snx"]])
def test_range_biases_and_deletions(names):
    net = load(*(FOLDER / name for name in names))
    assert net.range_bias("7999", "lageos1", EPOCHS).tolist() == [0, 0.025]
    assert not net.range_bias("7999", "lageos2", EPOCHS).any()
    assert not net.range_bias("7999", "lageos1", EPOCHS, np.full(2, 1064e-9)).any()
    assert net.deleted("7998", "ajisai", EPOCHS).tolist() == [False, True]
    assert not net.deleted("7999", "lageos1", EPOCHS).any()


def test_ranges_are_handled(write):
    net = load(write(SAMPLES["handling"]))
    epochs = Epoch.parse("2020-01-03") + np.arange(3) * 10**9
    values = np.tile([7e6, 532e-9, 1e5, 280, 0.5, 0, 0], (3, 1))
    codes = np.array(["7999", "7998", "7997"])
    ranges = net.handled(
        Ranges(epochs=epochs, values=values, stations=codes, passes=np.arange(3), satellite="LAGEOS-2")
    )
    assert ranges.stations.tolist() == ["7999", "7997"]
    assert ranges.values[:, 0] - 7e6 == pytest.approx([-0.025, 0.27], abs=1e-6)  # m
    assert ranges.column("pressure").tolist() == [1e5, 1e5 + 210]
    assert (epochs[[0, 2]] - ranges.epochs).tolist() == [3000, 0]  # ns: 2 us at the middle, and 1 us a day later


def test_missing_eccentricities_and_placeholders():
    assert load(FOLDER / "stations_no_ecc.snx").without_eccentricity(["7999", "1234"]) == ["7999"]
    assert not load(FOLDER / "stations.snx").without_eccentricity(["7999"])
    with pytest.raises(NoCoordinates):
        load(FOLDER / "stations.snx").instrument("7998", START)


def test_slrf2020_alone_knows_what_it_lacks(data):
    frame, eccentricities = (
        data / "slr/stations" / name for name in ("SLRF2020_POS+VEL_2023.10.02.snx", "ecc_xyz.snx")
    )
    codes = ["7090", "7403", "7839"]
    assert load(frame).without_eccentricity(codes) == ["7090", "7403"] and load(frame).without_relaxation(codes) == [
        "7403"
    ]
    assert not load(frame, eccentricities).without_eccentricity(codes)


def test_blq_names_headers_and_the_geocentre(write):
    assert load(FOLDER / "blq_no_header.blq").loading["7999"][0, 0] == 0.01
    two = load(FOLDER / "blq_two_words.blq").loading
    assert {name: rows[0, 0] for name, rows in two.items()} == {"MOUNT ALPHA": 0.01, "MOUNT BETA": 0.03}
    for word in ("YES", "NO"):
        blq = write(
            f"$$ CMC:  {word} (corr.tide centre of mass)\n" + SAMPLES["blq"].replace("7810", "Zimmerwald 7810"), "b"
        )
        net = load(write(SAMPLES["sinex"], "a"), blq)
        assert net.ocean_loading("7810", START)[0, 0] == 0.00491
        assert net.loading_has_geocentre("7810", START) == (word == "YES")
    with pytest.raises(OrbshError, match="not in m"):
        load(write("$$ AMPLITUDES (nm/s^2)\n" + SAMPLES["blq"]))


def random_stations(seed):
    random = np.random.default_rng(seed)

    def epoch():
        return int(random.integers(-6 * 10**8, 8 * 10**8)) * 10**9

    def solution(code):
        direction = random.normal(size=3)
        position = 6.37e6 * direction / np.linalg.norm(direction)
        return Solution(code, position, random.normal(size=3) * 1e-9, epoch(), epoch(), 0.002, marker=code == "7001")

    codes = ["7001", "7002", "TLSA"]
    return Stations(
        solutions=tuple(solution(code) for code in codes * 2),
        eccentricities=(Eccentricity("7001", "A", -(10**18), 10**18, random.normal(size=3).round(4), seed % 2 == 0),),
        relaxations=tuple(Relaxation("7002", epoch(), axis, axis == 1, random.normal(), 0.7) for axis in range(3)),
        loading={"7001": random.normal(size=(6, 11)).round(5), "MOUNT X": random.normal(size=(6, 11)).round(5)},
        geocentric_loading=frozenset({"7001"}),
        handling=(
            Handling("7001", "R", random.normal() / 50, satellite="lageos1", sigma=0.001),
            Handling("7001", "R", random.normal() / 50, start=epoch(), band=5),
            Handling("7002", "R", random.normal() / 50, satellite="My Sat"),
            Handling("7002", "X", end=epoch()),
        ),
        simulated=True,
    )


def assert_same(net, back, epochs):
    assert back.codes == net.codes and back.simulated == net.simulated
    for code in net.codes:
        for epoch in epochs.tolist():
            try:
                place = net.instrument(code, epoch)
            except NoCoordinates:
                with pytest.raises(NoCoordinates):
                    back.instrument(code, epoch)
                continue
            # m: SINEX has 15 digits, and positions are 6e6 m
            assert back.instrument(code, epoch) == pytest.approx(place, abs=1e-6)
            assert np.array_equal(back.ocean_loading(code, epoch), net.ocean_loading(code, epoch))
            assert back.loading_has_geocentre(code, epoch) == net.loading_has_geocentre(code, epoch)
        for satellite in ("L51", "stella", "My Sat"):
            which = (code, satellite, epochs)
            assert back.range_bias(*which) == pytest.approx(net.range_bias(*which), abs=1e-7)
            assert (back.deleted(*which) == net.deleted(*which)).all()
    assert back.without_eccentricity(net.codes) == net.without_eccentricity(net.codes)
    assert back.without_relaxation(net.codes) == net.without_relaxation(net.codes)


@pytest.mark.parametrize("seed", range(6))
def test_sinex_loads_back_to_the_same_stations(tmp_path, seed):
    net = random_stations(seed)
    save(net, tmp_path / "a.snx")
    assert_same(net, load(tmp_path / "a.snx"), START + np.arange(-9000, 4000, 1000) * DAY)


def test_the_real_network_loads_back(tmp_path, data):
    net = load(*(data / "slr/stations").iterdir())
    with pytest.warns(OrbshWarning, match="MATRIX_ESTIMATE rows, sigmas of post-seismic terms"):
        save(net, tmp_path / "a.snx.gz")
    assert_same(net, load(tmp_path / "a.snx.gz"), EPOCHS)


def test_a_long_code_is_not_cut(tmp_path):
    net = random_stations(0)
    with pytest.raises(OrbshError, match=r"Kerguelen.*csv"):
        save(replace(net, solutions=(net.solutions[0]._replace(code="Kerguelen"),)), tmp_path / "a.snx")
