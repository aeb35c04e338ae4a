import erfa
import numpy as np
import pytest
from support import START, kepler

from orbsh.forces import admittance, harmonics, ocean_tides
from orbsh.forces.base import Sky, Track
from orbsh.forces.ocean_tides import OceanTides
from orbsh.forces.solid_tides import SolidTides
from orbsh.numerics.arrays import norm, rms, unit
from orbsh.reference import tidal, time
from orbsh.reference.constants import AU, EARTH_RADIUS, GM, GM_MOON
from orbsh.reference.geocentre import tidal_geocentre

YEARS_19 = START + np.arange(-6798 * 24, 0, 53) * time.HOUR


def pattern(wave):
    """What the wave's cosine and sine add to the coefficients up to degree 6."""
    k = ocean_tides._model()[0].index(wave)
    return ocean_tides.patterns(6, long_period=False)[2 * k : 2 * k + 2]


@pytest.mark.parametrize(("wave", "error"), [(163555, 0.1), (273555, 0.15)])
def test_admittance_predicts_the_main_waves_that_are_no_pivots(wave, error):
    inferred = sum(share * pattern(pivot) for pivot, share in admittance._pivot_weights(wave).items())
    assert rms(inferred - pattern(wave)) < error * rms(pattern(wave))


def test_all_the_lines_together_follow_the_moon_and_the_sun():
    """An ocean that answered every line alike would be in step with the solid tide; the main waves alone are not."""
    main = ocean_tides._model()[0]
    heights = np.array([admittance.potential().get(wave, 0) * (wave // 100_000 == 2) for wave in main])
    epochs = START + np.arange(0, 60 * 24, 5) * time.HOUR
    solid = SolidTides(pole_tide=False).coefficients(Sky(epochs))[:, 0, 2, 2]
    every_line = (admittance.waves(main, epochs) @ heights).real
    main_only = (tidal.modulated_waves(np.array(main), epochs) @ heights).real
    assert 1 - np.corrcoef(every_line, solid)[0, 1] < 5e-5
    assert 1 - np.corrcoef(main_only, solid)[0, 1] > 1e-3


@pytest.mark.parametrize("wave", [55565, 65455, 75555])
def test_a_long_wave_of_the_ocean_adds_to_the_solid_earths(wave):
    epochs = YEARS_19
    moon = erfa.moon98(*time.julian_tt(epochs))["p"] * AU
    legendre = 5**0.5 * (1.5 * unit(moon)[:, 2] ** 2 - 0.5)
    solid = 0.3 / 5 * GM_MOON / GM * (EARTH_RADIUS / norm(moon)) ** 3 * legendre  # IERS Conventions, equation 6.6
    cosine = np.cos(tidal.phases(np.array([wave]), tidal.doodson_variables(epochs)))[:, 0]
    solid_amplitude = 2 * np.mean((solid - solid.mean()) * cosine)
    assert 0.07 < pattern(wave)[0, 0, 2, 0] / solid_amplitude < 0.2  # the ocean's Love number is 0.03 to 0.05


@pytest.mark.parametrize("radius", [6.8e6, 12.27e6, 26.56e6])
def test_the_fast_ocean_tide_is_the_plain_sum_to_degree_30(radius):
    orbit = kepler(0.3, 300.0, x=(radius, 0, 0, 1, 0, 0))
    path = Track.along(Sky(orbit.epochs), orbit.values)
    coefficients = np.tensordot(ocean_tides._factors(path.sky), ocean_tides.patterns(30, long_period=False), 1)
    plain = path.from_fixed(harmonics.evaluate(path.fixed, coefficients, GM, EARTH_RADIUS)[0])
    assert np.abs(OceanTides().acceleration(path) - plain).max() < 3e-3 * np.abs(plain).max()


def test_the_geocentre_moves_by_millimetres_about_nothing():
    motion = tidal_geocentre(YEARS_19)
    assert motion.mean(axis=0) == pytest.approx(0, abs=2e-4)
    assert motion.std(axis=0) == pytest.approx([2.25e-3, 1.87e-3, 4.33e-3], rel=0.05)  # from the table's amplitudes
