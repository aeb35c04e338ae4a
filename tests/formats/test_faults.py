"""The inputs of tests/faults/formats, and other cases of their kinds."""

import io
import lzma
import tarfile
import warnings
from dataclasses import replace

import numpy as np
import pytest
from format_samples import ORBIT, SAMPLES
from support import FAULTS, kepler, sp3, sp3_rows

from orbsh import Column, Epoch, OrbshError, Series, load, save
from orbsh.formats.unread import NotRead
from orbsh.records.joining import join
from orbsh.reference import frames, time

FOLDER = FAULTS / "formats"
pytestmark = pytest.mark.filterwarnings("error::orbsh.errors.OrbshWarning")


def heard(function, *arguments, **options):
    """The result, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, " | ".join(str(warning.message) for warning in caught)


def text(name):
    return (FOLDER / name).read_text()


def test_noise_returns_are_left_out_and_counted():
    ranges, said = heard(load, FOLDER / "crd_noise.frd")
    assert len(ranges) == 2 and "4 returns are flagged as noise" in said


@pytest.mark.parametrize("end", ["2024 3 5 20 0 0", "-1 -1 -1 -1 -1 -1", "na na na na na na"])
def test_a_long_pass_stays_on_its_day(write, end):
    ranges = load(write(text("crd_long_pass.np2").replace("2024 3 5 20 0 0", end)))
    assert (ranges.start, ranges.end) == (Epoch.parse("2024-03-05T02:00"), Epoch.parse("2024-03-05T20:00"))


def test_a_pass_of_more_than_a_day(write):
    longer = text("crd_long_pass.np2").replace("2024 3 5 20 0 0", "2024 3 6 10 0 0")
    ranges = load(write(longer.replace("H8", "11 36000.0 0.25 std 2 120.0 50\nH8")))
    assert ranges.end == Epoch.parse("2024-03-06T10:00")


def test_alerts_and_missing_delays_warn_once_for_all_files(write):
    later = write(text("crd_alert.np2").replace("2024 3 5", "2024 3 6"))
    ranges, said = heard(load, FOLDER / "crd_alert.np2", later)
    assert len(ranges) == 4 and said.count("quality alert") == 1 and "2 passes" in said
    ranges, said = heard(load, FOLDER / "crd_no_delay.frd")
    assert "station's delay" in said and ranges.values[0, 0] == pytest.approx(0.0500001 * 299792458 / 2, abs=1e-6)


def test_a_later_release_of_a_pass_replaces_the_earlier(write):
    first = text("crd_long_pass.np2")
    second = first.replace("20 0 0 0 0 0 0 1", "20 0 0 1 0 0 0 1").replace("0.2500", "0.2600")
    ranges, said = heard(load, write(second + first))
    assert "later release" in said and ranges.values[:, 0] == pytest.approx([0.13 * 299792458] * 4)


def test_one_odd_record_does_not_refuse_the_file(write):
    ranges, said = heard(load, FOLDER / "crd_one_way.np2")
    assert len(ranges) == 2 and "no two-way range" in said
    filled = text("crd_long_pass.np2").replace("H8", "20 72000.0 0.00 0.00 0 0\n11 72001.0 0.25 red 2 1 1\nH8")
    ranges, said = heard(load, write(filled))
    assert (ranges.column("pressure") == 1e5).all() and "fill value" in said and "wavelength" in said
    assert len(load(FOLDER / "doris_named.dat")) == 3
    assert load(FOLDER / "doris_event.rnx").values.tolist() == load(FOLDER / "doris_plain.rnx").values.tolist()
    assert len(load(FOLDER / "doris_event.rnx")) == 3


def test_doris_scale_factors_and_power_failures(write):
    plain = text("doris_plain.rnx")
    scaled = plain.replace("D01  TSTA", f"{'D   10   1   P':<60}SYS / SCALE FACTOR\nD01  TSTA")
    assert (load(write(scaled)).column("pressure") == 1e4).all()
    counts, said = heard(load, write(plain.replace("13.000000000  0", "13.000000000  1")))
    assert len(counts) == 2 and "1 counts that span" in said


@pytest.mark.parametrize("flag", ["1", "37"])
def test_predictions_run_evenly_through_a_leap_second(write, flag):
    orbit, _ = heard(load, write(text("cpf_leap.cpf").replace(".000000 1 ", f".000000 {flag} ")))
    assert (np.diff(orbit.epochs) == 120 * time.SECOND).all() and orbit.start == Epoch.parse("2016-12-31T23:30")


def test_reflector_positions_are_said_to_be_so():
    orbit, said = heard(load, FOLDER / "cpf_reflector.cpf")
    assert "of the reflector" in said and "reflector" in orbit.steps[0]


def test_states_outside_the_useable_span_are_padding():
    padded, truth = load(FOLDER / "oem_useable.oem"), load(FOLDER / "oem_useable_truth.oem")
    assert padded.values.tolist() == truth.values.tolist() and padded.epochs.tolist() == truth.epochs.tolist()


def test_observed_states_beat_predicted_ones():
    paths = [FOLDER / f"sp3_predicted_{letter}.sp3" for letter in "ab"]
    (a, _), (b, _) = (heard(load, path) for path in paths)
    for order in (paths, paths[::-1]):
        both, said = heard(load, *order)
        assert "18 states are flagged as predicted" in said and len(both) == 21
        observed = b.take(~b.predicted & (b.epochs > a.epochs[~a.predicted][-1]))
        rows = np.isin(both.epochs, observed.epochs)
        assert (both.position[rows] == observed.position).all() and not both.predicted[rows].any()


def test_an_observed_arc_inside_a_prediction_is_used(tmp_path):
    whole = kepler(0.1, frame="itrf", satellite="L06")
    foreseen = replace(whole, values=whole.values + 5 * np.eye(6)[0], predicted=np.ones(len(whole), bool))
    save(foreseen, tmp_path / "a.sp3")
    save(whole.take(slice(40, 80)), tmp_path / "b.sp3")
    both, _ = heard(load, tmp_path / "a.sp3", tmp_path / "b.sp3")
    assert len(both) == len(whole) and np.flatnonzero(~both.predicted).tolist() == list(range(40, 80))


def test_frame_labels(write):
    assert load(FOLDER / "sp3_inertial_label.sp3").frame == "gcrf"
    odd = write(text("sp3_inertial_label.sp3").replace("ICRS ", "XYZ99"))
    orbit, said = heard(load, odd)
    assert orbit.frame == "itrf" and "unknown frame 'XYZ99'" in said
    assert load(odd, frame="mod").frame == "mod"
    with pytest.raises(OrbshError, match="--frame"):
        load(write(text("sp3_inertial_label.sp3").replace("ICRS ", "ECI  ")))


@pytest.mark.parametrize("stamp", ["3  6 24  0  0", "3  5 24  0  0", "3  5 23 60  0", "3  6  0 60  0", "3  6  0  0 60"])
def test_a_carried_field_lands_between_its_neighbours(write, stamp):
    orbit = load(write(text("sp3_hour_24.sp3").replace("3  6 24  0  0", stamp)))
    assert (np.diff(orbit.epochs) == 120 * time.SECOND).all() and len(orbit) == 21


def test_the_real_file_with_hour_24(data):
    assert (np.diff(load(data / "orbits/dialects/issue895-hours-increment.sp3").epochs) == 120 * time.SECOND).all()


@pytest.mark.parametrize("name", ["oem", "cpf", "grace"])
def test_rows_out_of_order_are_reported(write, name):
    lines = SAMPLES[name].split("\n")
    lines[-5], lines[-6] = lines[-6], lines[-5]
    orbit, said = heard(load, write("\n".join(lines)))
    assert "1 rows are out of order" in said and (orbit.epochs == ORBIT.epochs).all()


@pytest.mark.parametrize("fill", ["0", "NaN", "9.99e32", "-9999", "999999.999999"])
@pytest.mark.parametrize(("name", "first"), [("oem", 1), ("cpf", 5), ("grace", 3), ("groops", 1)])
def test_a_fill_value_is_a_gap(write, name, first, fill):
    lines = SAMPLES[name].split("\n")
    words = lines[-8].split()
    words[first : first + 3] = [fill] * 3
    lines[-8] = " ".join(words)
    orbit, said = heard(load, write("\n".join(lines)))
    assert len(orbit) == len(ORBIT) - 1 and len(orbit.gaps) == 1 and "fill value" in said


def test_saving_again_keeps_what_the_file_said(tmp_path, write):
    save(load(FOLDER / "oem_itrf93.oem"), tmp_path / "a.oem")
    assert (
        "REF_FRAME = ITRF-93\n" in (tmp_path / "a.oem").read_text() and "2099-001A" in (tmp_path / "a.oem").read_text()
    )
    save(load(FOLDER / "oem_itrf93.oem"), tmp_path / "a.sp3")
    assert load(tmp_path / "a.sp3").realisation == "ITR93"
    save(load(FOLDER / "gfc_calibrated.gfc"), tmp_path / "a.gfc")
    assert load(tmp_path / "a.gfc").errors == "calibrated"

    flagged = text("sp3_clock_flag.sp3").replace("12.500000\n", f"12.500000{'EP   P':>20}\n", 1)
    orbit, _ = heard(load, write(flagged))
    save(orbit, tmp_path / "b.sp3")
    positions = [
        [line.rstrip() for line in lines.split("\n") if line[:1] == "P"]
        for lines in (flagged, (tmp_path / "b.sp3").read_text())
    ]
    assert positions[0] == positions[1] and orbit.clocks == pytest.approx(12.5e-6)
    back, _ = heard(load, tmp_path / "b.sp3")
    assert back.derived_velocity and back.realisation == "IGS14" and back.flagged_burns == orbit.flagged_burns != ()
    _, said = heard(save, orbit, tmp_path / "b.oem")
    assert "clocks" in said and "manoeuvre flags" in said and "predicted" in said


def test_sp3_warns_of_what_other_readers_would_do(tmp_path):
    _, said = heard(save, load(FOLDER / "oem_uneven.oem"), tmp_path / "a.sp3")
    assert "even grid" in said and "--frame itrf" in said
    save(ORBIT.take(np.r_[0:5, 8:14]), tmp_path / "gap.sp3")  # a gap is no fault


def test_what_was_not_read_is_named_on_saving(tmp_path, write):
    lines = [line + " 0 0 1e-3" if line[:4] == "2019" else line for line in SAMPLES["oem"].split("\n")]
    _, said = heard(save, load(write("\n".join(lines))), tmp_path / "a.oem")
    assert "accelerations" in said


def with_covariance(orbit):
    roots = np.random.default_rng(5).normal(size=(len(orbit), 3, 3)) + 3 * np.eye(3)
    covariance = roots @ roots.swapaxes(1, 2) * 0.01
    covariance[3] = 0
    return replace(orbit, covariance=covariance)


def test_covariances_survive_saving_joining_and_frames(tmp_path):
    orbit = with_covariance(ORBIT)
    save(orbit.take(slice(8)), tmp_path / "a.oem")
    save(orbit.take(slice(8, None)).to_frame("gcrf"), tmp_path / "b.oem")
    assert load(tmp_path / "a.oem", tmp_path / "b.oem").covariance == pytest.approx(orbit.covariance, abs=1e-13)
    save(orbit, tmp_path / "a.sp3")
    assert load(tmp_path / "a.sp3").covariance == pytest.approx(orbit.covariance, abs=1e-3)  # m2: sigmas in whole mm
    assert orbit.select(every=120).covariance.tolist() == orbit.covariance[::2].tolist()
    inertial = orbit.to_frame("gcrf")
    radial = [np.einsum("ni,nij,nj->n", item.position, item.covariance, item.position) for item in (orbit, inertial)]
    assert radial[0] == pytest.approx(radial[1], rel=1e-12)


def test_a_covariance_along_orbital_axes(write):
    rows = "4e-6\n0 9e-6\n0 0 16e-6\n0 0 0 1e-12\n0 0 0 0 1e-12\n0 0 0 0 0 1e-12\n"
    block = "COVARIANCE_START\n" + "".join(
        f"EPOCH = 2019-09-03T00:{at}\nCOV_REF_FRAME = RTN\n{rows}" for at in ("02:00", "02:30")
    )
    orbit, said = heard(load, write(SAMPLES["oem"] + block + "COVARIANCE_STOP\n"))
    axes = frames.orbital_axes(orbit.position[2], orbit.inertial_velocity[2])
    assert axes @ orbit.covariance[2] @ axes.T == pytest.approx(np.diag([4, 9, 16]), abs=1e-9)
    assert "1 covariances are at no epoch" in said and orbit.unread == ("velocity covariances",)


def test_a_frame_frozen_at_an_epoch(write):
    frozen = text("oem_teme.oem").replace(
        "REF_FRAME = TEME", "REF_FRAME = MOD\nREF_FRAME_EPOCH = 2000-01-01T11:59:27.816"
    )
    same = load(write(text("oem_teme.oem").replace("TEME", "EME2000"), "other"))
    assert np.abs(load(write(frozen)).position - same.to_frame("gcrf").position).max() < 1e-4  # m


def test_teme_and_tdb(tmp_path):
    teme, tdb = load(FOLDER / "oem_teme.oem"), load(FOLDER / "oem_tdb.oem")
    assert teme.frame == "teme" and (teme.start - tdb.start) * 1e-9 == pytest.approx(32.184 + 0.00144, abs=2e-5)
    save(teme.to_frame("mod"), tmp_path / "a.oem", time_scale="ut1")
    back = load(tmp_path / "a.oem")
    assert (back.epochs == teme.epochs).all() and np.abs(back.to_frame("teme").position - teme.position).max() < 1e-5


def tarred(**members):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content.encode()))
    return stream.getvalue()


def test_tar_archives(write):
    assert len(load(FOLDER / "bundle.tgz")) == 25
    rows = sp3_rows(ORBIT)
    archive = tarred(a=sp3(rows[:8]), b=sp3(rows[8:]), README="Two arcs.", kbr=text("kbr1b.txt"))
    orbit, said = heard(load, write(lzma.compress(archive)))
    assert len(orbit) == len(ORBIT) and "does not read README, kbr" in said
    for length in (700, archive.index(b"README"), archive.index(b"README") + 300):
        with pytest.raises(OrbshError, match="cut or damaged"):
            load(write(archive[:length]))
    with pytest.raises(OrbshError, match="nothing that orbsh reads"):
        load(write(tarred(README="x", kbr=text("kbr1b.txt"))))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (text("kbr1b.txt"), "K-band ranging"),
        (text("end_of_header.txt"), "unknown format"),
        (f"{'     3.04           N: GNSS NAV DATA    M':<60}RINEX VERSION / TYPE\n", "RINEX navigation"),
        (f"{'     1.0            IONOSPHERE MAPS     GPS':<60}IONEX VERSION / TYPE\n", "IONEX"),
        ("CCSDS_AEM_VERS = 1.0\n", "AEM attitude"),
        ("%=BIA 1.00 COD\n", "Bias-SINEX"),
        ("stk.v.11.0\n", "STK"),
        ("%PDF-1.4\n", "PDF"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(write, content, name):
    with pytest.raises(NotRead, match=name):
        load(write(content))


def test_a_grace_product_is_not_taken_for_another_of_its_width(write):
    with pytest.raises(NotRead, match="KBR1B"):
        load(write(SAMPLES["grace"], "KBR1B_2019-09-03_Y_04.txt"))


def test_the_quick_and_the_careful_grace_readers_agree(write, monkeypatch):
    random = np.random.default_rng(8)
    values = random.normal(size=(300, 9)) * 10.0 ** random.integers(-12, -4, (300, 9))
    rows = [f"{k} C {' '.join(map(repr, row))}  {k % 256:08b}" for k, row in enumerate(values.tolist())]
    path = write("header:\n title: GRACE\n# End of YAML header\r\n\r\n" + "\r\n".join(rows))
    quick, _ = heard(load, path)
    monkeypatch.setattr("orbsh.formats.instruments.grace._quick_block", lambda *_: None)
    monkeypatch.setattr("orbsh.formats.source._BLOCK_CHARACTERS", 1000)
    careful, _ = heard(load, path)
    assert quick.values.tolist() == careful.values.tolist() == values[np.arange(300) & 0b101 == 0, :3].tolist()
    assert quick.epochs.tolist() == careful.epochs.tolist()


def test_quaternion_conventions(write):
    row = "0 C 23 0.1 0.7 -0.5 0.5 1e-6 00000000\n"
    path = write("header:\n title: GRACE\n# End of YAML header\n" + row)
    assert load(path, quaternion="inverse").values.tolist() == [[0.1, -0.7, 0.5, -0.5]]
    assert load(path, quaternion="scalar-last").values.tolist() == [[0.5, 0.1, 0.7, -0.5]]
    assert load(path, quaternion="inverse,scalar-last").values.tolist() == [[0.5, -0.1, -0.7, 0.5]]
    with pytest.raises(OrbshError, match="did you mean 'inverse'"):
        load(path, quaternion="invers")
    with pytest.raises(OrbshError, match="is for attitude"):
        load(write(SAMPLES["sp3"]), quaternion="inverse")


def test_two_stations_may_share_an_epoch():
    def residuals(code, values):
        table = np.array(values)[:, None]
        return Series(epochs=ORBIT.epochs[:2], values=table, names=(Column("r", "m"),), station_codes=np.full(2, code))

    both = join([residuals("7090", [0.1, 0.2]), residuals("7839", [0.3, 0.4])])
    assert both.values[:, 0].tolist() == [0.1, 0.3, 0.2, 0.4] and both.station_codes.tolist() == ["7090", "7839"] * 2
