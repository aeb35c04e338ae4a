from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import DAY, HIGH, LOW, START, kepler

import orbsh
from orbsh import Accelerometer, Choice, Elements, Model, OrbshError, OrbshWarning
from orbsh.accelerometer.simulation import simulate_accelerometer
from orbsh.density import density
from orbsh.mean.propagator import propagate_elements
from orbsh.records.manoeuvres import Burn
from orbsh.reference.weather import default_table

MODEL = Model(satellite="champ", degree=8, ocean_tides=False, planets=False)
DENSER = [Choice("drag", False, 1.5)]


@cache
def sinking(burns=()):
    return orbsh.propagate(kepler(0), MODEL, START, START + DAY, 30.0, choices=DENSER, burns=burns)


def model_along(orbit):
    fixed = orbit.to_frame("itrf").position[:, None]
    return MODEL.density_model.density_at(orbit.epochs, fixed, default_table())[:, 0]


@pytest.mark.parametrize("step", [30.0, 300.0])
def test_an_orbit_gives_back_the_density_that_made_it(step):
    found = density(sinking().select(every=step), MODEL, 21600.0)
    assert ((found.series.epochs - START) / 3600e9).tolist() == [3, 9, 15, 21] and not found.marked
    truth = 1.5 * model_along(sinking())[:-1].reshape(4, -1).mean(axis=1)
    assert found.series.column("density") == pytest.approx(truth, rel=0.04, abs=0)  # spans end softly
    assert found.ratio == pytest.approx(1.5, rel=0.005)
    assert found.cd_area_over_mass == pytest.approx(2.2 * 0.74 / 522)


def test_spans_with_a_burn_or_a_gap_are_marked_and_give_no_row():
    orbit = sinking((Burn(START + DAY * 3 // 8, (0.0, 0.02, 0.0)),))
    with pytest.warns(OrbshWarning, match="2 spans give no density"):
        found = density(orbit.take(np.r_[:1600, 2000 : len(orbit)]), MODEL, 21600.0)
    assert [span.reason for span in found.marked] == ["burn", "gap"] and found.ratio == pytest.approx(1.5, rel=0.01)


def test_readings_give_back_the_density_that_made_them():
    readings = simulate_accelerometer(sinking(), MODEL, every=30.0, noise=1e-10)
    found = density(sinking(), MODEL, accelerometer=Accelerometer(readings))
    truth = model_along(sinking())[np.isin(sinking().epochs, found.series.epochs)]
    assert len(truth) > 2870 and found.series.column("density") == pytest.approx(truth, rel=0.02, abs=0)
    assert len(density(sinking(), MODEL, 3600.0, accelerometer=Accelerometer(readings)).series) == 24
    with pytest.raises(OrbshError, match="not calibrated"):
        density(sinking(), MODEL, accelerometer=Accelerometer(replace(readings, values=readings.values + 3e-6)))


@pytest.mark.parametrize(("every", "step"), [(None, 30.0), (3600.0, 3600.0)])
def test_readings_give_the_ratio_to_the_model_in_each_row(every, step):
    readings = simulate_accelerometer(sinking(), MODEL, every=30.0, noise=1e-10)
    sleeker = replace(MODEL, cd=1.1)  # half of CHAMP's Cd needs twice the density for the same readings
    ratios = density(sinking(), sleeker, every, accelerometer=Accelerometer(readings)).ratio_series
    assert ratios.step == pytest.approx(step)
    assert ratios.column("ratio") == pytest.approx(np.full(len(ratios), 2.0), rel=0.02)


@pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")
def test_a_long_arc_gives_a_density_for_each_area():
    first = Elements(epochs=np.array([START]), values=np.array([LOW]), frame="tod")
    observed = propagate_elements(first, MODEL, START, START + 2 * DAY, 10800.0, choices=DENSER)
    found = density(orbsh.fit_arc(observed, MODEL, orbsh.Areas((START, START + DAY, START + 2 * DAY))))
    assert ((found.series.epochs - START) / DAY).tolist() == [0.5, 1.5] and found.ratio == pytest.approx(1.5, rel=1e-3)
    osculating = orbsh.reduce_orbit(sinking(), MODEL, 21600.0).elements
    same_day = density(orbsh.fit_arc(osculating, MODEL))
    assert same_day.mean / same_day.ratio == pytest.approx(model_along(sinking()).mean(), rel=0.01, abs=0)
    assert same_day.ratio == pytest.approx(1.5, rel=0.1)  # four epochs of one day determine the drag factor poorly


@pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")
def test_the_mean_of_a_long_arc_is_over_time_and_keeps_thin_air():
    first = Elements(epochs=np.array([START]), values=np.array([LOW]), frame="tod")
    dense = propagate_elements(first, MODEL, START, START + DAY, 10800.0, choices=DENSER)
    thin = propagate_elements(dense, MODEL, dense.end, START + 4 * DAY, 10800.0, choices=[Choice("drag", False, 1e-3)])
    observed = replace(dense, epochs=np.r_[dense.epochs, thin.epochs[1:]], values=np.r_[dense.values, thin.values[1:]])
    found = density(orbsh.fit_arc(observed, MODEL, orbsh.Areas((START, START + DAY, START + 4 * DAY)), manoeuvres=[]))
    assert [(span.reason, span.left_out) for span in found.marked] == [("too little drag", False)]
    first_day = found.series.column("density")[0]
    assert found.mean == pytest.approx(first_day / 4, rel=0.03, abs=0)  # the other three days have almost none


def test_the_mean_of_an_orbit_keeps_thin_air():
    dense = sinking()
    last = dense.take(slice(-1, None))
    thin = orbsh.propagate(last, MODEL, dense.end, START + 2 * DAY, 30.0, choices=[Choice("drag", False, 1e-3)])
    orbit = replace(dense, epochs=np.r_[dense.epochs, thin.epochs[1:]], values=np.r_[dense.values, thin.values[1:]])
    found = density(orbit, MODEL, 21600.0)
    assert len(found.series) == 8 and {(span.reason, span.left_out) for span in found.marked} == {
        ("too little drag", False)
    }
    assert found.mean == pytest.approx(1.5 * model_along(dense).mean() / 2, rel=0.03, abs=0)


@pytest.mark.parametrize("x", [HIGH, (1.227e7, 0.004, 0, 1.9, 0, 0)])
def test_an_orbit_too_high_for_drag_gives_no_number(x):
    model = replace(MODEL, satellite="jason3")
    with pytest.raises(OrbshError, match="too high for drag"):
        density(orbsh.propagate(kepler(0, x=x), model, START, START + DAY // 2, 60.0), model)


def test_the_shell_plots_maps_and_saves_a_density(shell, tmp_path):
    shell.bind(orb=sinking())
    made = shell("model satellite champ; model set degree=8 ocean_tides=off; density orb --every 2rev as air")
    assert made["count"] == 7 and made["ratio"] == pytest.approx(1.5, rel=0.01)
    assert list(shell("plot air")["panels"]) == ["density"] and list(shell("plot air.sigma")["panels"]) == ["sigma"]
    shell("map air; save air air.csv; load air.csv as back")
    assert shell.record("back").columns == tuple((name, "kg/m3") for name in ("density", "model", "sigma"))
    assert "revolution" in shell.error("density orb --every 10min")


def test_the_ratio_to_the_model_is_drawn_against_time(shell):
    shell.bind(orb=sinking())
    made = shell("model satellite champ; model set degree=8 ocean_tides=off; density orb --every 2rev as air")
    assert made["ratio_series"]["ratio"] == pytest.approx([1.5] * 7, rel=0.03)
    assert list(shell("plot air.ratio_series")["panels"]) == ["ratio"]
    assert "`plot air.ratio_series`" in shell.error("plot air.ratio")


def test_another_programs_orbit_gives_back_its_density(data):
    orbit = orbsh.load(*(data / "champ_simulated").glob("orbit_2002-07-01*"))
    assert density(orbit, Model(satellite="champ", relativity=False)).ratio == pytest.approx(1, abs=0.02)


@pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")
@pytest.mark.parametrize(
    ("days", "turns", "limit"), [(4, 2, 0.06), pytest.param(28, None, 0.03, marks=pytest.mark.long)]
)
def test_swarms_real_orbit_follows_the_published_density(data, days, turns, limit):
    orbit = orbsh.load(*sorted((data / "orbits/swarm_a_2019").iterdir())[:days])
    published = orbsh.load(*sorted((data / "density/swarm_a_2019").iterdir()), time_scale="UTC")
    every = turns * orbit.period if turns else 86400.0
    found = density(orbit, every=every)
    spans = [published.values[np.abs(published.epochs - epoch) < every * 5e8, 0] for epoch in found.series.epochs]
    ratios = [own / span.mean() for own, span in zip(found.series.column("density"), spans) if len(span)]
    assert not found.marked and np.std(ratios) / np.mean(ratios) < limit
