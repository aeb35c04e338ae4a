import numpy as np
import pytest
from support import DAY, LOW, START, flown, kepler, only_field

from orbsh import Elements, Epoch, Model, OrbshError, OrbshWarning, fit_arc, reduce_orbit
from orbsh.forces.base import Sky, Track
from orbsh.forces.geopotential import Geopotential
from orbsh.forces.packaged_fields import egm2008
from orbsh.mean import gauss
from orbsh.mean.propagator import propagate_elements
from orbsh.mean.zonal_force import Zonals
from orbsh.reference import elements, frames
from orbsh.reference.constants import GM

X = np.array([7.5e6, 0.08, -0.05, 1.1, 0.7, 2.0])


def test_gauss_equations_match_a_small_kick():
    state = elements.to_states(X)
    kicks = np.c_[np.zeros((3, 3)), frames.orbital_axes(state[:3], state[3:])] * 1e-2
    slopes = (elements.from_states(state + kicks) - elements.from_states(state - kicks)).T / 2e-2
    metres = np.r_[1, np.full(5, X[0])][:, None]
    assert np.abs((gauss.matrix(X, state[:3], GM) - slopes) * metres).max() < 1e-3  # of about 2000 m for each m/s


def test_the_quick_zonal_force_is_the_fields_own():
    orbit = kepler(0.1)
    track = Track.along(Sky(orbit.epochs), orbit.values)
    field = egm2008()
    difference = Zonals(field).acceleration(track) - Geopotential(field).averaged().acceleration(track)
    assert np.abs(difference).max() < 1e-13  # m/s2: 0.4 mm in a day


def test_the_papers_equation_1_is_their_average():
    ring = np.tile(X, (256, 1))
    ring[:, 5] = np.arange(256) * 2 * np.pi / 256
    assert gauss.equation_1(X, GM) == pytest.approx(
        gauss.matrix(ring, elements.to_states(ring)[:, :3], GM).mean(axis=0), rel=1e-9, abs=1e-11
    )  # the partials are 2000 s for a, and 1e-4 s/m for the other elements


@pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")
@pytest.mark.parametrize("x", [LOW, (7.2e6, 0, 0, 1.1071, 0, 0), (9e6, 0.1, 0.1, 2.4, 1, 2)])
def test_the_mean_theory_follows_a_numerical_orbit(x):
    orbit, model = flown(20, 16, x, 60.0)
    fit = fit_arc(reduce_orbit(orbit, model, every=2 * 86400).elements, model)
    assert fit.rms["a"] < 0.05 and max(fit.rms[name] for name in ("ex", "ey", "i", "raan")) * x[0] < 0.5  # m


@pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")
def test_averaged_drag_gives_back_the_numerical_drag():
    orbit, model = flown(8, 16, LOW, 60.0, "champ")
    assert fit_arc(reduce_orbit(orbit, model, 2 * 86400, 86400).elements, model).estimate.named[
        "drag[0]"
    ] == pytest.approx(1, abs=0.01)


def test_short_gaps_are_bridged_and_long_ones_skipped():
    orbit, model = flown(20, 16, LOW, 60.0)
    whole = reduce_orbit(orbit, model).elements
    with pytest.warns(OrbshWarning, match="1 windows are skipped.*gap"):
        holed = reduce_orbit(
            orbit.take(np.delete(np.arange(len(orbit)), np.r_[3000:3100, 10000:12000])), model
        ).elements
    assert len(holed) == len(whole) - 1 and abs(holed.values[0, 0] - whole.values[0, 0]) < 0.2  # m
    with pytest.raises(OrbshError, match="less than the window"):
        reduce_orbit(kepler(1), model)


@pytest.mark.parametrize(
    "x", [(7e6, 0, 0, 0, 0, 0), (7e6, 0, 0, np.pi, 0, 0), (2.66e7, 0, 0.7, 1.1, 0, 0), (4.2164e7, 0, 0, 1e-3, 0, 0)]
)
def test_elements_outside_the_domain_are_refused(x):
    with pytest.raises(OrbshError, match="outside the mean theory's domain"):
        propagate_elements(
            Elements(epochs=np.array([START]), values=np.array([x], float), frame="tod"),
            only_field(4),
            START,
            START + DAY,
        )


def test_perigee_stands_still_at_the_critical_inclination():
    start = Elements(
        epochs=np.array([START]), values=np.array([[7.5e6, 0.05, 0, np.arccos(5**-0.5), 0, 0]]), frame="tod"
    )
    last = propagate_elements(start, only_field(2), START, START + 30 * DAY).values[-1]
    assert abs(last[2] / last[1]) < 2e-3  # rad; at 50 degrees it turns by 1.5


def test_a_mean_orbit_does_not_depend_on_whether_its_rates_are_sampled_in_an_eclipse():
    start = Epoch.parse("2019-12-22T05:18")  # four days before the Moon's shadow crosses this orbit's plane
    x = np.array([[42164e3, 2e-4, 0, 1.5, np.radians(274.6), 1]])
    first = Elements(epochs=np.array([start]), values=x, frame="tod")
    model = Model(degree=2, mass=100.0, area=20.0)
    sampled, missed = (propagate_elements(first, model, start, start + days * DAY).values[20] for days in (20, 21))
    assert abs(sampled[5] - missed[5]) * x[0, 0] < 15  # m along track
