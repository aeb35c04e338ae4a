"""The dynamic reference, and what is found with it: states between samples, burns, and inputs that disagree."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import DAY, FAULTS, LOW, START, flown, kepler

from orbsh import Attitude, Epoch, OrbshError, load
from orbsh.dynamics import gravitation, short_arcs
from orbsh.forces import harmonics
from orbsh.forces.packaged_fields import egm2008
from orbsh.numerics.arrays import norm, rms
from orbsh.reference import elements, frames
from orbsh.reference.constants import GM
from orbsh.screening import consistency, sampling
from orbsh.screening.survey import survey

GEOSTATIONARY = (42164e3, 1e-4, 0, 1e-3, 1.0, 0.3)
MOLNIYA = (26560e3, 0, -0.72, 1.1, 1.0, 2.0)


def with_burn(orbit, epoch, change):
    """A two-body orbit that gains `change` (radial, along, cross) at an epoch."""

    def flying(state, since, epochs):
        table = np.tile(elements.from_states(state), (len(epochs), 1))
        table[:, 5] += np.sqrt(GM / table[0, 0] ** 3) * (epochs - since) * 1e-9
        return elements.to_states(table)

    last = np.searchsorted(orbit.epochs, epoch) - 1
    state = flying(orbit.values[last], orbit.epochs[last], np.array([epoch]))[0]
    state[3:] += frames.orbital_axes(state[:3], state[3:]).T @ change
    after = orbit.epochs > epoch
    return replace(orbit, values=np.r_[orbit.values[~after], flying(state, epoch, orbit.epochs[after])])


def noisy(orbit, sigma, seed=0):
    errors = np.random.default_rng(seed).normal(0, sigma, orbit.position.shape)
    return replace(orbit, values=np.c_[orbit.position + errors, orbit.velocity]).with_derived_velocity()


@cache
def fault(name):
    return load(FAULTS / "fits" / name)


def test_the_plain_field_is_the_compiled_one():
    points, field = np.array([[4e6, 3e6, 4.5e6], [0, 0, 7e6]]), egm2008().truncated(40)
    pull, potential = harmonics.evaluate(points[:, None], field.coefficients, field.gm, field.radius)
    main = gravitation.central(points) + gravitation.flattening(points, np.array([0, 0, 1.0]))
    assert (
        np.abs(main + sum(gravitation.by_degree(egm2008(), points, 40)) - pull[:, 0]).max() < 1e-12
    )  # m/s2: 4 mm in a day
    # m2/s2: 0.001 mm of geoid
    assert gravitation.Gravitation(40).potential(points) == pytest.approx(potential[:, 0], abs=1e-5)


@pytest.mark.parametrize(("x", "step"), [(LOW, 1200), (MOLNIYA, 900), (GEOSTATIONARY, 7200)])
def test_short_arcs_solve_lamberts_problem(x, step):
    orbit = kepler(1, step, x)
    found = short_arcs.reference_arcs(orbit.epochs, orbit.position, short_arcs.FOR_POSITIONS)
    assert found.gravitation == gravitation.Gravitation(gravitation.POINT_MASS, bodies=False)
    assert found.solved.all() and np.abs(found.velocity - orbit.velocity).max() < 1e-6  # m/s


def test_the_degree_of_a_simulation_is_recognised():
    orbit = flown(1, 16)[0].take(slice(None, None, 10))
    assert short_arcs.best_fitting_gravitation(
        orbit.epochs, orbit.position, short_arcs.FOR_DISCONTINUITIES
    ) == gravitation.Gravitation(16, False)


def test_a_velocity_from_sparse_positions_comes_with_its_error():
    truth = fault("fixes_truth.csv")
    for name, limit in (("positions_5min.csv", 2e-5), ("fixes_clean.csv", 0.2)):  # m/s
        found = sampling.best_state(fault(name), truth.start)
        error = norm(found.state[3:] - truth.velocity[0])
        assert error < limit and error / 3 < found.velocity_error < 3 * error


def test_interpolation_spans_no_burn_and_no_long_step():
    epoch = START + DAY // 4 + 100 * 10**9
    with pytest.raises(OrbshError, match="a manoeuvre, a jump or an outlier lies in"):
        sampling.best_state(with_burn(kepler(0.5, 300), epoch, [0, 0.1, 0]), epoch)
    with pytest.raises(OrbshError, match="over a quarter of a revolution apart"):
        sampling.best_state(kepler(0.5, 1800), epoch)


def test_dates_without_earth_orientation_fall_back_on_polynomials_and_show_the_cost():
    start = Epoch.parse("2090-01-01")
    truth = kepler(0.5, 150, start=start)
    found = sampling.sample(truth.take(slice(None, None, 2)), truth.epochs[21:-21:2])
    error = rms(norm(found.values[:, :3] - truth.position[21:-21:2]))
    assert found.covered.all() and 0 < error < rms(found.error)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize(("x", "days", "step"), [(LOW, 0.3, 30), (MOLNIYA, 1, 600), (GEOSTATIONARY, 2, 1800)])
def test_a_burn_on_any_axis_is_found_between_samples(x, days, step, axis):
    epoch, change = START + round(0.43 * days * DAY) + 7 * 10**9, 0.02 * np.eye(3)[axis]
    orbit = with_burn(kepler(days, step, x), epoch, change)
    (burn,) = survey(orbit).manoeuvres
    assert [burn.radial, burn.along, burn.cross] == pytest.approx(change, abs=2e-4)  # m/s
    assert abs(burn.epoch - epoch) * 1e-9 < min(3 * burn.epoch_sigma, step / 50) and burn.duration == 0
    assert burn.delta_a == pytest.approx(np.diff(elements.from_states(orbit.values[[0, -1]])[:, 0])[0], 0.01, 2)


def test_a_long_burn_has_its_duration():
    orbit = kepler(0.3, 30)
    for k in range(20):
        orbit = with_burn(orbit, START + (10_015 + 30 * k) * 10**9, [0, -0.03, 0])
    (burn,) = survey(orbit).manoeuvres
    assert (burn.duration, (burn.epoch - START) * 1e-9) == pytest.approx((600, 10_300), abs=10)
    assert burn.delta_v == pytest.approx(-0.6, rel=0.01)


@pytest.mark.parametrize("thrust", [3e-6, 1.5e-5, 1e-4])  # m/s2: below, about and above the limit for one discontinuity
def test_hours_of_low_thrust_are_one_burn(thrust):
    orbit = kepler(2, 120)
    for k in range(100):
        orbit = with_burn(orbit, START + (60_060 + 120 * k) * 10**9, [0, 120 * thrust, 0])
    (burn,) = survey(orbit).manoeuvres
    assert (burn.delta_v, burn.duration) == pytest.approx((12_000 * thrust, 12_000), rel=0.03)


def test_a_burn_below_the_noise_or_in_a_gap_shows_in_the_energy():
    epoch = START + DAY // 2
    orbit = with_burn(kepler(1), epoch, [0, 0.06, 0])
    for seen in (noisy(orbit, 3), orbit.take(np.abs(orbit.epochs - epoch) > 2e12)):
        (burn,) = survey(seen).manoeuvres
        assert burn.delta_v == pytest.approx(0.06, rel=0.1) and abs(burn.epoch - epoch) < 3e9 * burn.epoch_sigma


@pytest.mark.parametrize("seed", range(6))
def test_runs_of_blunders_are_no_burns(seed):
    random, orbit = np.random.default_rng(seed), noisy(kepler(1, (60, 300)[seed % 2]), 10, seed)
    values, hit = np.array(orbit.values), np.zeros(len(orbit), bool)
    while hit.mean() < 0.05:
        first = random.integers(len(orbit))
        rows = slice(first, first + random.choice([1, 2, 5, 10]))
        values[rows, :3] += 10 ** random.uniform(2, 6) * random.normal(size=3)
        hit[rows] = True
    found = survey(replace(orbit, values=values))
    assert not found.manoeuvres and (found.outliers or found.jumps)


def test_a_step_in_position_is_a_jump():
    orbit, other = kepler(0.3), kepler(0.3, x=(*LOW[:5], LOW[5] + 5 / LOW[0]))
    found = survey(replace(orbit, values=np.r_[orbit.values[:200], other.values[200:]]))
    (jump,) = found.jumps
    assert jump.epoch == orbit.epochs[200] and jump.jump == pytest.approx(5, rel=0.02) and not found.manoeuvres


def test_the_decays_error_follows_the_noise():
    found = [survey(noisy(kepler(1, 120), sigma, seed)) for seed in range(3) for sigma in (0.1, 10)]
    assert all(abs(own.decay) < 3 * own.decay_sigma for own in found)
    assert found[1].decay_sigma / found[0].decay_sigma == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize("x", [LOW, MOLNIYA, GEOSTATIONARY])
def test_a_frame_is_held_against_gravity(x):
    inertial, fixed = kepler(1, 300, x), kepler(1, 300, x, frame="itrf")
    assert consistency.diagnose_frame(inertial) is None and consistency.diagnose_frame(fixed) is None
    assert "the motion is inertial" in consistency.diagnose_frame(replace(inertial, frame="itrf"))
    assert "--frame itrf" in consistency.diagnose_frame(replace(fixed, frame="gcrf"))
    mixed = replace(fixed, values=np.c_[fixed.position, fixed.inertial_velocity])
    assert "they seem inertial" in consistency.diagnose_frame(mixed)
    assert "check their unit" in consistency.diagnose_frame(replace(inertial, values=inertial.values / 0.3048))


def test_the_equator_of_date_is_told_from_that_of_j2000():
    orbit = fault("fixes_truth.csv")
    assert consistency.diagnose_frame(orbit) is None
    assert "--frame tod" in consistency.diagnose_frame(replace(orbit.to_frame("tod"), frame="gcrf"))


def test_an_attitude_is_held_against_its_orbit():
    from scipy.spatial.transform import Rotation

    orbit = kepler(0.3)
    radial, along, cross = np.moveaxis(frames.orbital_axes(orbit.position, orbit.velocity), 1, 0)
    body = np.stack([along, -cross, -radial], 1)

    def diagnosis(matrices, order=(3, 0, 1, 2)):
        quaternions = Rotation.from_matrix(matrices.swapaxes(1, 2)).as_quat()[:, order]
        return consistency.diagnose_attitude(Attitude(epochs=orbit.epochs, values=quaternions), orbit)

    yawing = Rotation.from_rotvec(np.outer(np.sin(orbit.seconds / 900), [0, 0, 1])).as_matrix() @ body
    assert diagnosis(body) is None and diagnosis(yawing) is None
    assert diagnosis(body.swapaxes(1, 2)).endswith("--quaternion inverse")
    assert diagnosis(yawing, (0, 1, 2, 3)).endswith("--quaternion scalar-last")
    assert diagnosis(body.swapaxes(1, 2), (0, 1, 2, 3)).endswith("--quaternion scalar-last,inverse")
    assert "Earth-fixed" in diagnosis(body @ frames.terrestrial(orbit.epochs).matrix.swapaxes(1, 2))
    assert "time tags" in diagnosis(np.roll(body, 10, axis=0))


def test_two_burns_in_different_directions_are_no_outliers():
    epoch = START + DAY // 8
    found = survey(with_burn(with_burn(kepler(0.3, 60), epoch, [0.5, 0, 0]), epoch + 140 * 10**9, [-0.3, 0.4, 0]))
    assert found.manoeuvres
    assert not found.outliers


def test_an_uneven_burn_before_a_gap_is_no_run_of_outliers():
    orbit = kepler(0.3, 120)
    for k, size in enumerate([0.1, 0.12, 0.09, 0.11]):
        orbit = with_burn(orbit, int(orbit.epochs[100 + k]) + 10**9, [0, size, 0])
    found = survey(orbit.take(np.r_[:105, 130 : len(orbit)]))
    assert found.manoeuvres[0].along == pytest.approx(0.42, rel=0.1)  # m/s
    assert not found.outliers
