"""Tables as this field writes them."""

import warnings

import numpy as np
import pytest
from support import FAULTS, kepler

from orbsh import Constellation, Epoch, Orbit, OrbshError, OrbshWarning, Series, load
from orbsh.formats.tables import units
from orbsh.formats.tables.headings import heading, read_header
from orbsh.reference import elements, time
from orbsh.reference.units import UNITS

TABLES = FAULTS / "tables"
NOON = Epoch.parse("1997-12-10T12:00:00TAI")
pytestmark = pytest.mark.filterwarnings("error::orbsh.OrbshWarning")


def loaded(path, **options):
    """The record, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        record = load(path, **options)
    return record, " | ".join(str(item.message) for item in caught)


@pytest.mark.parametrize("name", ["o_mjdsod", "o_jd", "o_ymdhms", "o_stk", "o_de", "o_unitrow"])
def test_the_known_orbit_tables(name):
    orbit = load(TABLES / f"{name}.csv", frame="itrf", time_scale="UTC")
    assert (orbit.epochs == Epoch.parse("1997-12-10T12:00") + 60 * time.SECOND * np.arange(13)).all()
    assert orbit.position[0] == pytest.approx([-3091510.103, 1090750.605, -6985258.847], abs=1e-6)


@pytest.mark.parametrize("name", ["e_cnesjd", "e_deg", "e_words"])
def test_the_known_element_tables(name):
    table = load(TABLES / f"{name}.csv", frame="tod", time_scale="TAI")
    assert table.start == Epoch.parse("2001-05-25T00:00:19TAI")
    assert table.values[0] == pytest.approx([6806282.21, -0.00368194, 0.00125074, 1.523132, 0.5716833, 1.893943], 1e-5)


@pytest.mark.parametrize(
    ("name", "warning"),
    [("a_1e-6", ""), ("a_mgal", ""), ("a_gpssec", "since 2000-01-01T12:00:00"), ("a_fill", "fill value -9999")],
)
def test_the_known_acceleration_tables(name, warning):
    readings, said = loaded(TABLES / f"{name}.csv", time_scale="GPS")
    assert readings.start == Epoch.parse("2002-07-01GPS") and readings.values[0, 0] == pytest.approx(3.34e-6)
    assert np.abs(readings.values).max() < 1e-4 and len(readings.gaps) == (name == "a_fill")
    assert warning in said and bool(said) == bool(warning)


def test_rounded_times_are_left_as_written():
    orbit = load(TABLES / "o_mjd5.csv", frame="itrf", time_scale="TAI")
    assert orbit.seconds[1] == pytest.approx(0.00069 * 86400, abs=1e-6)


def test_a_real_kinematic_orbit(data):
    orbit, said = loaded(data / "gps/swarm_a_kinematic/swarm_a_2021-01-01.csv.gz", frame="itrf", time_scale="GPS")
    assert orbit.position[0, 0] == -4918861.8561 and "shows m" in said and "'clock_bias', 'std_code', 'cov_xt'" in said
    assert orbit.covariance[0, 0] == pytest.approx([0.0043**2, -1.0926491823e-05, -4.054052814e-06])


# Each is 1997-12-10T12:01:30.5 of its own scale.
TIMES = {
    "mjd,sod": "50792,43290.5",
    "MJD,seconds of day": "50792.50105,43290.5",
    "mjd,time": "50792,12:01:30.5",
    "Time (MJD)": "50792.501047453704",
    "mjd,fraction": "50792,0.501047453703704",
    "Julian Date": "2450793.0010474537",
    "jd1,jd2": "2450794,-0.998952546296296",
    "jd,sec": "2450792.5,43290.5",
    "Jour julien CNES,Secondes": "17510,43290.5",
    "JD (CNES)": "17510.501047453704",
    "mjd2000": "-751.498952546296",
    "Sat.TAIModJulian": "20793.001047453704",
    "excel": "35774.501047453704",
    "year,doy,sod": "1997,344,43290.5",
    "year,day": "97,344.501047453704",
    "yyddd": "97344.501047453704",
    "Y,M,D,h,m,s": "1997,12,10,12,1,30.5",
    "yyyy,mm,dd,hh,mm,ss": "1997,12,10,12,01,30.500",
    "Jahr,Monat,Tag,Stunde,Minute,Sekunde": "1997,12,10,12,1,30.5",
    "année,mois,jour,heure,minute,seconde,ms": "1997,12,10,12,1,30,500",
    "date,hhmmss": "19971210,120130.5",
    "date,time (s)": "1997-12-10,43290.5",
    "date,hour": "1997-12-10,12.02513888888889",
    "GPS week,GPS seconds": "935,302490.5",
    "gpsweek,tow_ms": "935,302490500",
    "week,dow,sod": "935,3,43290.5",
    "seconds since 2000-01-01 12:00:00": "-64972709.5",
    "t (min since 1997-12-10T12:00)": "1.5083333333333333",
    "time [days since 1950]": "17510.501047453704",
    "Sekunden seit 10.12.1997": "43290.5",
    "seconds since GPS epoch": "565790490.5",
    "time_j2000": "-64972709.5",
    "unix": "881755290.5",
    "unix time": "881755290500",
    "epoch": "97:344:43290.5",
    "Epoche": "1997:344:12:01:30.5",
    "t": "1997 12 10 12 1 30.5",
    "Time (UTCD)": "344/1997 12:01:30.500",
    "date (dd/mm/yyyy),time (hh:mm:ss)": "10/12/1997,12:01:30.5",
    "Date,Heure": "10 déc. 1997,12h01m30.5s",
    "Fecha": "10 de diciembre de 1997 12:01:30.5",
    "日時": "1997年12月10日 12時01分30.5秒",
    "Calendar Date": "A.D. 1997-Dec-10 12:01:30.5000",
    "timestamp": "Wed Dec 10 12:01:30.5 1997",
    "datetime": "1997-12-10T13:01:30.5+01:00",
    "": "1997-12-10 12:01:30.5",
    "Date": "JD 2450793.001047453704",
}


@pytest.mark.parametrize("header", TIMES)
@pytest.mark.parametrize("case", [str, str.upper, str.lower])
def test_every_way_of_writing_time(write, header, case):
    record, said = loaded(write(case(f"{header},bias_m\n{TIMES[header]},1.5\n")), time_scale="TAI")
    assert abs(record.start - NOON - 90.5e9) < 1000 and record.values.tolist() == [[1.5]] and "not used" not in said


def test_a_count_implies_its_scale_and_a_leap_second_is_kept(write):
    assert load(write("week,sow,b_m\n935,302400,1\n")).start == Epoch.parse("1997-12-10T12:00GPS")
    assert load(write("unix,b_m\n881755200,1\n")).start == Epoch.parse("1997-12-10T12:00UTC")
    for text in ("mjd_utc,sod,b_m\n57753,86400.5,1\n", "utc,b_m\n2016-12-31T23:59:60.5,1\n"):
        assert load(write(text)).start == Epoch.parse("2016-12-31T23:59:60.5")


def test_an_unnamed_origin_is_asked_for(write):
    path = write("t_s,bias_m\n0,1.5\n60,2.5\n")
    with pytest.raises(OrbshError, match=r"line 2: 't_s' counts time.*origin.*--time-origin"):
        load(path)
    assert load(path, time_origin="1997-12-10T12:00TAI").epochs.tolist() == [NOON, NOON + 60 * time.SECOND]
    assert load(write("# time origin: 1997-12-10 12:00 TAI\n" + path.read_text())).start == NOON
    either = write("gps_time,bias_m\n700000000,1.5\n")
    with pytest.raises(OrbshError, match="origin"):
        load(either)
    assert load(either, time_origin="gps").start.iso("GPS")[:4] == "2002"
    assert load(either, time_origin="j2000").start.iso("GPS")[:4] == "2022"


@pytest.mark.parametrize(
    "header",
    [
        "Demi-grand axe (km);Excentricité;Inclinaison (°);Ascension droite du nœud ascendant (°);Argument du périgée "
        "(°);Anomalie moyenne (°)",
        "Große Halbachse [km];Exzentrizität;Bahnneigung [Grad];Knoten [Grad];Argument des Perigäums [Grad];Mittlere "
        "Anomalie [Grad]",
        "Semieje mayor (km);Excentricidad;Inclinación (grados);Nodo ascendente (grados);Argumento del perigeo (grados);"
        "Anomalía media (grados)",
        "Semiasse maggiore (km);Eccentricità;Inclinazione (gradi);Nodo (gradi);Argomento del perigeo (gradi);Anomalia "
        "media (gradi)",
        "Большая полуось, км;Эксцентриситет;Наклонение, град;Долгота восходящего узла, град;Аргумент перигея, град;"
        "Средняя аномалия, град",
        "半长轴(km);偏心率;倾角(度);升交点赤经(度);近地点幅角(度);平近点角(度)",
        "a/km;e;i/°;Omega/°;omega/°;M/°",
        "smaKm;ecc;incDeg;raanDeg;argPerigeeDeg;meanAnomalyDeg",
        "A (km);EC;IN (deg);OM (deg);W (deg);MA (deg)",
        "mean a in km;mean e;i in deg;Ω in deg;w in deg;M in deg",
    ],
)
def test_elements_in_words_and_languages(write, header):
    text = f"Epoch (TAI);{header}\n2001-05-25;7000;0.01;90;45;180;10\n"
    for encoding in ("utf-8", "cp1252", "cp1251", "gbk", "mac_roman"):
        if text.encode(encoding, "replace").decode(encoding) == text:
            found = load(write(text.encode(encoding)), frame="tod")
            assert found.values[0] == pytest.approx([7e6, -0.01, 0, np.pi / 2, np.pi / 4, np.radians(190)]), encoding


def test_the_two_omegas_are_told_apart():
    for cells, keys in (
        (["ω (°)", "Ω (°)"], ["argp", "raan"]),
        (["OMEGA (DEG)", "OMEGA (DEG)"], ["raan", "argp"]),
        (["A", "E", "I", "ω (°)", "Ω (°)", "m"], ["a", "e", "i", "raan", "argp", "mean_anomaly"]),
        (["OMEGA_DEG", "RAAN_DEG"], ["argp", "raan"]),
    ):
        assert [item.key for item in read_header(cells)] == keys


@pytest.mark.parametrize(
    "text",
    [
        *("ax (1e-6 m/s2)", "ax [10^-6 m/s^2]", "ax (×10⁻⁶ m s⁻²)", "ax (10-6 m.s-2)", "a_x [µm/s²]", "ax_um_s2"),
        *("ax_1e-6_m_s2", "acc_x (0.1 mGal)", "ax*1e6 (m/s2)", "ax (m/s2 x 1e-6)", "X (um/s/s)", "ax (1E-3 mm s**-2)"),
        *(
            "Accélération X (1e-6 ms-2)",
            "lin_accl_x [1e3 nm/s2]",
            "ax (1.0e-06 m/sec^2)",
            "ax um/s2",
            "ax_um_s2 [-]",
            "ax x 1e6 (m/s2)",
            "ax (micro m/s2)",
        ),
    ],
)
def test_factors_in_units(text):
    found = heading(text)
    assert (found.key, found.unit.si) == ("ax", "m/s2") and found.unit.factor == pytest.approx(1e-6)


@pytest.mark.parametrize(
    ("text", "key", "unit"),
    [("v_y_km_s", "vy", "m/s"), ("sigma_y_m", "sigma_y", "m"), ("pos_ecef_y/km", "y", "m"), ("std_y", "sigma_y", None)],
)
def test_the_axis_y_is_no_year(text, key, unit):
    found = heading(text)
    assert (found.key, found.unit and found.unit.si) == (key, unit)


@pytest.mark.parametrize("name", [name for name in UNITS if name not in ("g", "t")])  # gravity and time, in a heading
def test_every_unit_of_the_table_is_read(name):
    si, size = UNITS[name]
    assert units.parse(name) == (si, pytest.approx(size, rel=1e-9, abs=0))
    assert heading(f"bias (1e-9 {name})").unit == (si, pytest.approx(size * 1e-9, rel=1e-9, abs=0))


@pytest.mark.parametrize(
    ("text", "size"),
    [("r_Mm", 1e6), ("v (Mm/s)", 1e6), ("a [Mms-2]", 1e6), ("r [mm]", 1e-3), ("RANGE_MM", 1e-3), ("rangeMm", 1e-3)],
)
def test_megametres_are_not_millimetres(text, size):
    assert heading(text).unit.factor == size


def test_a_radius_in_megametres(write):
    record, _ = loaded(write("time,radius [Mm]\n2020-01-01T00:00:00,7\n2020-01-01T00:01:00,7\n"))
    assert record.values.ravel().tolist() == [7e6, 7e6]


def test_a_number_in_brackets_is_a_factor_or_an_index():
    assert heading("e (1e-3)").unit == ("", 1e-3) and heading("drag[2]").unit is None


def test_a_report_parted_by_blanks(write):
    text = """Satellite-TOPEX:  Fixed Position

       Time (UTCG)          x (km)         y (km)         z (km)
------------------------  ------------   -----------   ------------
10 Dec 1997 12:00:00.000  -3091.510103   1090.750605   -6985.258847
"""
    orbit, _ = loaded(write(text), frame="itrf")
    assert orbit.start == Epoch.parse("1997-12-10T12:00") and orbit.position[0, 1] == pytest.approx(1090750.605)
    text = """# mjd_tai      a       e      i   raan   argp      M
#           (km)          (deg)  (deg)  (deg)  (deg)
  52054.5   7000   0.001     90     45     10     20
"""
    assert load(write(text), frame="tod").values[0, 3] == np.pi / 2


def test_osculating_elements_are_an_orbit(write):
    orbit = kepler(0.01, x=(9e6, 0.1, 0.2, 1.0, 0.6, 0.3))
    a, ex, ey, i, node, _ = elements.from_states(orbit.values).T
    p, q = elements.plane_axes(i, node)
    true = np.arctan2((orbit.position * q).sum(1), (orbit.position * p).sum(1)) - np.arctan2(ey, ex)
    rows = zip(time.to_iso(orbit.epochs, "TAI"), a, np.hypot(ex, ey), i, node, np.arctan2(ey, ex), true)
    path = write("tai,a_m,e,i_rad,Ω_rad,ω_rad,ν_rad\n" + "\n".join(",".join(map(str, row)) for row in rows))
    found = load(path, frame="gcrf", osculating=True)
    assert isinstance(found, Orbit) and np.abs(found.values - orbit.values).max() < 1e-6
    with pytest.warns(OrbshWarning, match="--osculating"):
        load(path, frame="gcrf")


def orbit_text(orbit, header="epoch_tai,x_km,y_km,z_km", extra=""):
    rows = zip(time.to_iso(orbit.epochs, "TAI"), *(orbit.position.T / 1e3))
    return "\n".join([header, *(",".join(map(str, row)) + extra for row in rows), ""])


def test_no_column_is_dropped_without_a_word(write):
    text = orbit_text(kepler(0.01), "epoch_tai,x_gcrf_km,y_gcrf_km,z_gcrf_km,mjd,,flag", ",1,7,ok")
    orbit, said = loaded(write(text))
    assert orbit.frame == "gcrf" and "'mjd', column 6, which has no heading, 'flag'" in said
    assert len(load(write(text), frame="gcrf", columns="tai,x_km,y_km,z_km,-,-,-")) == len(orbit)
    series, said = loaded(write("tai,Density (g/cm3),remark\n2001-05-25,2e-15,quiet\n"))
    assert isinstance(series, Series) and series.columns == (("density", "kg/m3"),) and "'remark'" in said
    assert series.values[0, 0] == pytest.approx(2e-12, rel=1e-9, abs=0)


def test_several_satellites_are_kept_apart(write):
    header = "epoch_tai,x_km,y_km,z_km,prn,frame"
    text = orbit_text(kepler(0.01), header, ",G01,GCRF") + orbit_text(kepler(0.01), header, ",G02,GCRF")
    both = load(write(text))
    assert isinstance(both, Constellation) and list(both.orbits) == ["G01", "G02"]
    path = write("tai,sat,ax_m_s2\n2001-05-25,A,1e-6\n2001-05-25,B,2e-6\n")
    assert load(path, satellite="B").values.tolist() == [[2e-6]]


@pytest.mark.parametrize("fill", ["-9999", "-999.0", "99999.999", "9.99e32", "-1e31", "-32768", "*****", "NaN", ""])
def test_a_fill_value_is_a_gap(write, fill):
    lines = orbit_text(kepler(0.02)).splitlines()
    lines[12] = lines[12].rpartition(",")[0] + "," + fill
    orbit, said = loaded(write("\n".join(lines)), frame="gcrf")
    assert orbit.gaps.tolist() == [11] and "line 13" in said


def test_a_value_that_only_looks_like_a_fill_is_kept(write):
    text = "tai,count\n" + "".join(f"2001-05-{day},{980 + day}\n" for day in range(10, 25))
    assert 999 in load(write(text)).values
    declared, _ = loaded(write("# fill value: 992\n" + text))
    assert 992 not in declared.values


def test_an_axis_that_is_all_fill_is_not_measured(write):
    readings, said = loaded(write("tai,ax_m_s2,ay_m_s2,az_m_s2\n2001-05-25,1e-6,9999,9999\n2001-05-26,2e-6,9999,9999"))
    assert readings.measured == "x" and len(readings) == 2 and "'ay_m_s2', 'az_m_s2'" in said


def test_quaternions_numbered_from_one(write):
    path = write("tai,q1,q2,q3,q4\n2001-05-25,0,0.6,0,0.8\n")
    assert loaded(path)[0].values.tolist() == load(path, quaternion="scalar-last").values.tolist() == [[0.8, 0, 0.6, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("when,x_km,y_km,z_km\n12,7000,0,0\n", r"none of the headings \(when, x_km.*is known as a time"),
        ("tai,x (furlong),y (furlong),z (furlong)\n2001-05-25,7000,0,0\n", "'furlong', which is no unit"),
        ("tai,ax (m/s2 x 1e6)\n2001-05-25,3\n", "ambiguous"),
        ("tai,x_km,y_km,z_km\n,m,m,m\n2001-05-25,7000,0,0\n", "two different units"),
        ("mjd_tai,tick,b_m\n52054,0,1\n52054,10,1\n52054,20,1\n", "2 of 3 rows repeat the epoch.*--columns"),
        ("tai,x_km,y_km\n2001-05-25,7000,0\n", "lacks z"),
        ("tai,x_km,y_km,z_km\n", "a header but no row"),
        ("tai,x_km,y_km,z_km\n2001-05-25,7000,0\n", "line 2: the row has 3 fields"),
        ("tai,b_m\n2001-02-30,1\n", "line 2: '2001-02-30' is not a date"),
        ("tai,b_m\n13/13/2001,1\n", "line 2: '13/13/2001' is not a date"),
        ("tai,b_m\n13/01/2001,1\n01/13/2001,1\n", "line 3: the dates mix"),
        ("utc,b_m\n2001-05-25T23:59:60.5,1\n", "not a leap second"),
        ("time (CET),b_m\n2001-05-25,1\n", "'CET'.*no time scale"),
        ("tai,b_m\n2001-05-25 10:00 CET,1\n", "not a date"),
        ("jd_tai,b_m\n18772.5,1\n", "18772.5 is not a date.*jd1950"),
        ("mjd_tai,sod,b_m\n52054.5,100,1\n", "different times of day"),
        ("year,month,day,b_m\n2001,2,30,1\n", "30 is not a day of that month"),
        ("date,time,b_m\n2001-05-25,1200,1\n", "time of day in no unit"),
        ("time,b_m\n12:00:00,1\n", "no column their date"),
        ("tai;b_m\n2001-05-25;1,234\n", "decimal mark or a thousands separator"),
        ("tai,sat,b_m\n2001-05-25,A,1\n2001-05-25,B,2\n", "several satellites.*--sat"),
        ("# frame: tod\ntai,b_m\n2001-05-25,1\n# frame: itrf\n2001-05-26,1\n", "line 4: the frame changes"),
    ],
)
def test_a_refusal_names_the_true_cause(write, text, message):
    with pytest.raises(OrbshError, match=message):
        loaded(write(text), frame="gcrf")
