"""Orbit files from tests/faults/formats, and other cases of their kinds."""

from dataclasses import replace

import numpy as np
import pytest
from format_faults import FOLDER, heard, text
from format_samples import ORBIT, SAMPLES
from support import kepler

from orbsh import Epoch, OrbshError, load, save
from orbsh.reference import frames, time

pytestmark = pytest.mark.filterwarnings("error::orbsh.errors.OrbshWarning")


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
    assert "designator" in heard(save, load(FOLDER / "oem_itrf93.oem"), tmp_path / "a.sp3")[1]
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
    assert load(tmp_path / "a.oem", tmp_path / "b.oem").covariance == pytest.approx(
        orbit.covariance, abs=1e-10
    )  # m2: (0.01 mm)2
    save(orbit, tmp_path / "a.sp3")
    assert load(tmp_path / "a.sp3").covariance == pytest.approx(orbit.covariance, abs=1e-3)  # m2: sigmas in whole mm
    assert orbit.select(every=120).covariance.tolist() == orbit.covariance[::2].tolist()
    inertial = orbit.to_frame("gcrf")
    radial = [np.einsum("ni,nij,nj->n", item.position, item.covariance, item.position) for item in (orbit, inertial)]
    assert radial[0] == pytest.approx(radial[1], rel=1e-9)  # a wrong rotation changes it by tens of per cent


def test_a_covariance_along_orbital_axes(write):
    rows = "4e-6\n0 9e-6\n0 0 16e-6\n0 0 0 1e-12\n0 0 0 0 1e-12\n0 0 0 0 0 1e-12\n"
    block = "COVARIANCE_START\n" + "".join(
        f"EPOCH = 2019-09-03T00:{at}\nCOV_REF_FRAME = RTN\n{rows}" for at in ("02:00", "02:30")
    )
    orbit, said = heard(load, write(SAMPLES["oem"] + block + "COVARIANCE_STOP\n"))
    axes = frames.orbital_axes(orbit.position[2], orbit.inertial_velocity[2])
    assert axes @ orbit.covariance[2] @ axes.T == pytest.approx(np.diag([4, 9, 16]), abs=1e-6)  # m2: (1 mm)2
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
    assert "no frame MOD" in heard(save, teme.to_frame("mod"), tmp_path / "a.oem", time_scale="ut1")[1]
    back = load(tmp_path / "a.oem")
    assert np.abs(back.epochs - teme.epochs).max() <= 1  # ns: UT1 is rounded to that
    assert np.abs(back.to_frame("teme").position - teme.position).max() < 1e-4  # m: a nanosecond of flight is 1e-5
