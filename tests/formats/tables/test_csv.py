import warnings

import numpy as np
import pytest
from support import FAULTS, SAMPLES, kepler

from orbsh import Accelerations, Attitude, Column, Epoch, OrbshError, OrbshWarning, Series, Stations, load, save
from orbsh.records.manoeuvres import Burn, Manoeuvres
from orbsh.records.orbit import Boundary
from orbsh.records.stations import Relaxation

CLEAN = """# frame: TOD
epoch_tai,a_km,e,i_rad,raan_rad,argp_rad,mean_anomaly_rad
2001-05-25T00:00:19,6806.28221,0.0038,1.5,0.5,2.8,5.3
2001-06-09T13:30:00,6805.68345,0.0048,1.5,0.4,2.0,3.6
"""
FIRST, SECOND = "2001-05-25T00:00:19", "2001-06-09T13:30:00"


def dated(first, second):
    return CLEAN.replace(FIRST, first).replace(SECOND, second)


VARIANTS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": ("Éléments moyens, été 2001\n" + CLEAN).encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace(",", ";").replace(".", ",").replace("6806", "6.806").replace("6805", "6 805"),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(",", "   ").replace("T00", " 00").replace("T13", " 13"),
    "padded rows": "Title,,,,,,\n,,,,,,\n" + CLEAN.replace("TOD", "TOD,,,,,,").replace("5.3\n", "5.3,\n\n,,,,,,\n"),
    "upper case": CLEAN.upper(),
    "units in brackets": CLEAN.replace("a_km", "a (km)")
    .replace("i_rad", "Inclination [rad]")
    .replace("epoch_tai", "Epoch (TAI)"),
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.splitlines()),
    "reversed": "# frame: TOD\n" + "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()[1:]),
    "day first": dated("25/05/2001 00:00:19", "09/06/2001 13:30"),
    "month first": dated("5/25/2001 12:00:19 AM", "6/9/2001 1:30:00 PM"),
    "month names": dated("25-May-2001 00:00:19", '"June 9, 2001 13:30"'),
    "day of year": dated("2001-145T00:00:19", "2001-160T13:30"),
    "compact": dated("20010525T000019", "20010609133000"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(write, name):
    clean, other = load(write(CLEAN, "clean")), load(write(VARIANTS[name]))
    assert clean.start == Epoch.parse(FIRST + "TAI") and clean.values[0, 0] == pytest.approx(6806282.21, abs=1e-6)
    assert (other.epochs == clean.epochs).all() and (other.values == clean.values).all() and other.frame == "tod"


@pytest.mark.parametrize(
    ("text", "message", "settled"),
    [
        (dated("05/06/2001 00:00", "09/06/2001 00:00"), "day or month first.*--date-order", {"date_order": "dmy"}),
        (CLEAN.replace("# frame: TOD\n", ""), "no frame.*--frame", {"frame": "tod"}),
        (
            CLEAN.replace("a_km", "a"),
            "'a' names no unit.*--columns",
            {"columns": "epoch_tai,a_km,e,i_rad,raan_rad,argp_rad,mean_anomaly_rad"},
        ),
        (
            "2019-09-03,00:00:00,7000,0,0,0,7.5,0\n2019-09-04,00:00:00,7000,0,0,0,7.5,0\n",
            "no header.*--columns",
            {"columns": "date,time,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s", "frame": "gcrf", "time_scale": "UTC"},
        ),
        (dated(FIRST + "Z", SECOND + "Z"), "header says TAI.*--time-scale", {"time_scale": "TAI"}),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(write, text, message, settled):
    with pytest.raises(OrbshError, match=message):
        load(write(text))
    assert len(load(write(text), **settled)) == 2


def test_degrees_named_in_the_header(write):
    text = CLEAN.replace("i_rad", "i_deg").replace(",1.5,", f",{np.degrees(1.5):.12f},")
    assert load(write(text)).values[:, 3] == pytest.approx(1.5, abs=1e-10)  # rad: under a millimetre along an orbit
    with pytest.raises(OrbshError, match="line 3: the inclination"):
        load(write(text.replace("i_deg", "i_rad")))


def test_a_missing_value_is_a_gap_and_a_wrong_one_an_error(write):
    with pytest.warns(OrbshWarning, match="missing value.*line 4"):
        assert len(load(write(CLEAN.replace("0.0048", "NaN")))) == 1
    with pytest.raises(OrbshError, match="line 4: 'inf' is not a number"):
        load(write(CLEAN.replace("0.0048", "inf")))


def test_quaternions_must_be_of_unit_length(write):
    with pytest.raises(OrbshError, match=r"not of unit length.*2002-07-01T00:00:30UTC"):
        load(write("epoch_utc,qw,qx,qy,qz\n2002-07-01T00:00:00,1,0,0,0\n2002-07-01T00:00:30,1,0.5,0,0\n"))


def test_text_never_becomes_a_formula(tmp_path):
    save(kepler(0.01, satellite="=SUM(A1)").after("x,=SUM(A1)\n@cmd", sources=("a;+1\x1b[31m",)), tmp_path / "o.csv")
    text = (tmp_path / "o.csv").read_text()
    comments = [line for line in text.splitlines() if line.startswith("#")]
    assert not [cell for line in comments for cell in line.replace(";", ",").split(",") if cell[:1] in tuple("=+-@")]
    assert "\x1b" not in text and load(tmp_path / "o.csv").satellite == "=SUM(A1)"


def saved_and_loaded(record, folder):
    save(record, folder / "saved.csv", force=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return load(folder / "saved.csv"), (folder / "saved.csv").read_text()


def test_an_orbit_keeps_all_it_holds(tmp_path):
    orbit = kepler(0.02, frame="itrf", satellite="champ")
    roots = np.random.default_rng(0).normal(size=(len(orbit), 3, 3))
    covariance = roots @ roots.swapaxes(1, 2)
    covariance[3] = 0
    orbit = orbit.after(
        "moved, -1 m",
        covariance=covariance,
        clocks=np.r_[np.nan, np.arange(len(orbit) - 1) * 1e-9],
        predicted=np.arange(len(orbit)) > 20,
        flagged_burns=(int(orbit.epochs[4]),),
        boundaries=(Boundary(int(orbit.epochs[9]), 60.0, None),),
        realisation="IGS14, rapid",
        derived_velocity=True,
    )
    back, text = saved_and_loaded(orbit, tmp_path)
    assert text.startswith("# orbsh csv: 1\n")
    for name in ("epochs", "values", "covariance", "clocks", "predicted"):
        np.testing.assert_array_equal(getattr(back, name), getattr(orbit, name))
    for name in ("flagged_burns", "boundaries", "realisation", "derived_velocity", "steps", "frame", "satellite"):
        assert getattr(back, name) == getattr(orbit, name)


def test_stations_keep_their_history(tmp_path):
    stations = load(FAULTS / "formats/stations.snx")
    stations = stations.after(
        "",
        relaxations=(Relaxation(stations.codes[0], Epoch.parse("2010-02-27"), 0, True, -0.12, 0.5),),
        handling=load(FAULTS / "formats/data_handling.snx").handling,
        relaxing=frozenset({"7090", "7403"}),
        loading={"TWO WORDS": np.arange(66.0).reshape(6, 11)},
    )
    back, text = saved_and_loaded(stations, tmp_path)
    assert text.startswith("# orbsh csv: 2\n") and stations.eccentricities
    by_start = sorted(stations.solutions, key=lambda solution: (solution.code, solution.start))
    np.testing.assert_equal(back.solutions, tuple(solution._replace(details=None) for solution in by_start))
    for name in ("eccentricities", "relaxations", "loading", "handling", "relaxing"):
        np.testing.assert_equal(getattr(back, name), getattr(stations, name))
    alone, _ = saved_and_loaded(Stations(eccentricities=stations.eccentricities), tmp_path)
    np.testing.assert_equal(alone.eccentricities, stations.eccentricities)
    assert saved_and_loaded(load(SAMPLES / "doris_beacons_1993.csv"), tmp_path)[1].startswith("# orbsh csv: 1\n")


def test_a_series_keeps_its_names_and_any_value(tmp_path):
    names = (Column("x", "m"), Column("day"), Column("drag[2]"), Column("Bias, Y", "m/s2"), Column("flux", "sfu"))
    series = Series(epochs=np.array([1, 10**9]), values=np.array([[1.0] * 5, [-9999.0] * 5]), names=names)
    back, _ = saved_and_loaded(series, tmp_path)
    assert back.names == names and (back.values == series.values).all() and (back.epochs == series.epochs).all()


@pytest.mark.parametrize("name", ["range", "Range O-C"])
def test_residuals_keep_their_stations(tmp_path, name):
    codes = np.array(["7090", "#1"])
    series = Series(epochs=np.arange(2), values=np.ones((2, 1)), names=(Column(name, "m"),), station_codes=codes)
    back, _ = saved_and_loaded(series, tmp_path)
    assert back.names == series.names and back.station_codes.tolist() == codes.tolist()


def test_manoeuvres_come_back_as_burns(tmp_path):
    burns = (Burn(Epoch.parse("2020-03-05"), (0.0, 0.1, -0.02), 30.0, 0.0), Burn(Epoch.parse("2020-04-05")))
    assert saved_and_loaded(Manoeuvres.of(burns), tmp_path)[0].burns == burns


def test_mean_elements_keep_their_burns(write, tmp_path):
    burns = (Burn(Epoch.parse("2001-06-01"), (0.0, 0.1, -0.02)), Burn(Epoch.parse("2001-06-02"), doubt=0.0))
    back, _ = saved_and_loaded(load(write(CLEAN)).after("burns", burns=burns, from_sets=True), tmp_path)
    assert back.burns == burns and back.from_sets


def test_what_csv_cannot_keep_is_named(tmp_path):
    epochs = np.arange(3) * 10**9
    attitude = Attitude(epochs=epochs, values=np.eye(4)[:3])
    with pytest.warns(OrbshWarning, match=r"attitude \(save NAME.attitude too\)"):
        save(Accelerations(epochs=epochs, values=np.zeros((3, 3)), attitude=attitude), tmp_path / "a.csv")
