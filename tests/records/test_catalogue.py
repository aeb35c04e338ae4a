import pickle
import tomllib
from dataclasses import replace

import pytest
from support import kepler

from orbsh import Model, OrbshError
from orbsh.errors import OrbshWarning
from orbsh.forces import satellite_description
from orbsh.records import catalogue, names, satellite_choice
from orbsh.records.satellite_choice import AnotherSatellite
from orbsh.records.satellite_values import PHYSICAL
from orbsh.storage import PACKAGE_DATA

pytestmark = pytest.mark.filterwarnings("error::orbsh.errors.OrbshWarning")
SPELLINGS = {
    "lageos": ["LAGEOS"],
    "lageos1": ["LAGEOS-1", "L51", "7603901", "1976-039A", "76039A", "08820", "1155", "lageos i"],
    "lageos2": ["lageos-2", "L52", "9207002", "LAGEOS II"],
    "etalon": ["etalon"],
    "etalon1": ["etalon1", "L53"],
    "lares": ["LARES", "L60"],
    "lares2": ["LARES-2", "2208001"],
    "larets": ["Larets", "0304206"],
    "gracea": ["gracea", "grace-a", "GRACE A", "L09", "GRAA"],
    "gracefo": ["gracefo"],
    "graced": ["gracefo2", "GRACE D", "L65"],
    "swarmb": ["swarm-b", "Swarm B", "L48"],
    "topex": ["TOPEX/Poseidon", "L01", "9205201"],
    "cryosat2": ["CRYOSAT-2", "1001301"],
    "sentinel1a": ["Sentinel-1A"],
    "iss": ["ISS", "1998-067-A", "ISS (ZARYA)"],
    "gps": ["G05", "gps36"],
    "galileo": ["E18", "galileo201"],
    "navic": ["I02", "irnss1b"],
}


def of(name):
    return kepler(0, satellite=name)


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_finds_its_satellite(name):
    assert {Model(satellite=spelling).craft.name for spelling in SPELLINGS[name]} == {name}


@pytest.mark.parametrize("name", ["lares3", "lageos12", "champs", "L98", "G5", "1155", ""])
def test_nothing_is_guessed_from_a_prefix_or_a_sic(name):
    assert satellite_choice.guess(name) is None


def test_no_spelling_belongs_to_two_satellites():
    spelt = [spelling for entry in catalogue.entries().values() for spelling in catalogue.spellings(entry)]
    assert len(spelt) == len(set(spelt))


def test_every_value_has_one_source_or_is_marked_unverified():
    tables = tomllib.loads((PACKAGE_DATA / "satellites.toml").read_text())
    references = tables.pop("references")
    for name, table in tables.items():
        sources = table.get("sources", {})
        cited = sorted(key for keys in sources.values() for key in keys)
        assert cited == sorted(set(table) & {*PHYSICAL, "sp3", "cospar", "norad", "sic"}), name
        assert all(source in references or source == "unverified" or " " in source for source in sources), name


def test_the_codes_are_those_of_real_range_files(data):
    headers = {
        tuple(line.lower().split()[1:5])
        for path in (data / "slr").glob("**/*_20260420.np2")
        for line in path.read_text().splitlines()
        if line.lower().startswith("h3")
    }
    assert len({header[0] for header in headers}) >= 2
    for name, ilrs, sic, norad in headers:
        assert {satellite_choice.preset(code).name for code in (ilrs, sic, norad)} == {name}


def test_lares_2_is_not_lares():
    first, second = (satellite_description.satellites().satellites[name] for name in ("lares", "lares2"))
    assert (first.mass, first.laser_offset, second.mass, second.laser_offset) == (386.8, 0.131, 294.8, 0.174)
    assert "laser_offset" in second.unverified
    assert satellite_choice.preset("lares2").passive_sphere and satellite_choice.preset("C21").gnss


@pytest.mark.parametrize(
    ("a", "b", "same", "different"),
    [
        ("L60", "lares", True, False),
        ("lageos", "L52", True, False),
        ("grace", "L65", True, False),
        ("gps", "G05", True, False),
        ("L51", "lageos2", False, True),
        ("lares", "lares2", False, True),
        ("G05", "G06", False, True),
        ("G05", "galileo201", False, True),
        ("beaconc", "L51", False, True),
        ("E18", "galileo201", False, False),
        ("L98", "westpac", False, False),
    ],
)
def test_two_names_are_one_satellite_or_two_or_cannot_be_told(a, b, same, different):
    for pair in ((a, b), (b, a)):
        assert (names.same_satellite(*pair), names.different_satellites(*pair)) == (same, different)


def test_the_data_choose_the_satellite_or_the_member_of_a_chosen_family():
    assert Model().for_data(of("lares"), of("L60"), of("")).satellite == "lares"
    assert Model().for_data(of("swarm"), of("L47")).satellite == "swarma"
    assert Model(satellite="grace").for_data(of("L65")).craft.mass == 601.2
    assert Model(satellite="G05").for_data(of("G05")).craft.gnss


def test_an_unknown_code_is_warned_of_and_not_refused():
    with pytest.warns(OrbshWarning, match="cannot tell whether L98"):
        assert Model().for_data(of("westpac"), of("L98")).satellite == "westpac"
    with pytest.warns(OrbshWarning, match="no code L98"):
        assert Model(satellite="blits").for_data(of("L98")).craft.mass == 7.53


def test_two_known_satellites_are_refused():
    with pytest.raises(AnotherSatellite, match=r"L60 \(lares\)"):
        Model().for_data(of("lares2"), of("L60"))
    with pytest.raises(AnotherSatellite, match="the model is of another satellite, lares"):
        Model(satellite="lares").for_data(of("lares2"))
    with pytest.warns(OrbshWarning, match="model's satellite is lageos1"):
        Model(satellite="lageos1").for_data(of("L52"))


def test_a_users_satellite_stays_with_the_model():
    model = Model(satellite=replace(satellite_choice.preset("lageos1"), mass=400.0))
    for kept in (model, replace(model, degree=4), pickle.loads(pickle.dumps(model)), model.for_data(of("L51"))):
        assert (kept.satellite, kept.craft.mass) == ("lageos1", 400.0)
    assert replace(model, satellite="lageos1").craft.mass == 406.965


def test_the_shell_lists_and_shows_them(shell):
    assert shell("satellites")["satellites"]["larets"]["norad"] == 27944
    shown = shell("satellites L39")
    assert (shown["name"], len(shown["plates"]), shown["reflector"]["y"]) == ("jason3", 8, 0.598)
    assert "did you mean 'sentinel3a'" in shell.error("satellites sentinal3a")
    assert shell("model satellite lares-2")["laser_offset"] == 0.174
    with pytest.raises(OrbshError, match="TOML file"):
        Model(satellite="voyager")
