"""Burns in the numerical propagator, against scipy's DOP853, which is stopped and started at each of them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import DAY, LOW, START, flown, kepler, only_field

from orbsh import Burn, Orbit, OrbshError, propagate
from orbsh.dynamics import propagator, terms, variational
from orbsh.dynamics.burns import BurnTerm
from orbsh.numerics.arrays import norm
from orbsh.reference import time
from orbsh.reference.time import HOUR, SECOND

pytestmark = pytest.mark.filterwarnings("ignore:the burn at .* lies partly outside")

TWO_BODIES = only_field(0)
GM = TWO_BODIES.geopotential().field.gm
ORBITS = {"low": ((7.1e6, 0.002, 0.001, 1.2, 0.6, 0.3), 4 * HOUR), "geostationary": ((4.2164e7, 0, 0, 0, 0, 1), DAY)}


def axes(state):
    radial, normal = state[:3] / np.linalg.norm(state[:3]), np.cross(state[:3], state[3:])
    normal /= np.linalg.norm(normal)
    return np.array([radial, np.cross(normal, radial), normal])


def rates(_, state, thrust):
    gravity = -GM * state[:3] / np.linalg.norm(state[:3]) ** 3
    return np.concatenate([state[3:], gravity + thrust @ axes(state) if thrust.any() else gravity])


def dop853(state, burns, epochs):
    """The states at increasing epochs, from that at the first."""
    ends = {burn: [burn.epoch + side * round(burn.duration * 5e8) for side in (-1, 1)] for burn in burns}
    stops = {epoch for pair in ends.values() for epoch in pair if epochs[0] < epoch < epochs[-1]}
    states = np.tile(state, (len(epochs), 1))
    for first, last in pairwise(sorted({int(epochs[0]), *stops, int(epochs[-1])})):
        impulse, thrust = np.zeros(3), np.zeros(3)
        for burn, (start, end) in ends.items():
            if start == end == first:
                impulse += burn.delta_v
            elif start <= first < end:
                thrust += np.array(burn.delta_v) / burn.duration
        state = np.r_[state[:3], state[3:] + impulse @ axes(state)]
        span = (0, (last - first) * 1e-9)
        found = solve_ivp(rates, span, state, "DOP853", dense_output=True, args=(thrust,), rtol=3e-14, atol=1e-9)
        rows = (epochs > first) & (epochs <= last)
        if rows.any():
            states[rows] = found.sol((epochs[rows] - first) * 1e-9).T
        state = found.y[:, -1]
    return states


def check_both_ways(orbit, burns):
    x, length = ORBITS[orbit]
    epochs = time.grid(START, START + length, 10.0)
    exact = Orbit(epochs=epochs, values=dop853(kepler(0, x=x).values[0], burns, epochs), frame="gcrf")
    for row, end in ((0, exact.end), (-1, exact.start)):
        start = exact.take(np.array([row]))
        ours = propagate(start, TWO_BODIES, start.start, end, 10.0, burns=burns)
        assert norm(ours.position - exact.position).max() < 3e-3  # m
        assert norm(ours.velocity - exact.velocity).max() < 1e-6  # m/s


def random_burn(random, length, step, others):
    """A burn anywhere, at an end, on a node or an output row, or beside another; its middle or an end is there."""
    places = [
        random.integers(length),
        0,
        length,
        random.integers(length // step) * step,
        random.integers(length // (10 * SECOND)) * 10 * SECOND,
        (others[-1].epoch - START if others else 0) + round(10 ** random.uniform(0, 11)),
    ]
    half = 0 if random.random() < 0.4 else round(10 ** random.uniform(6, 13))  # from 1 ms to 3 hours
    epoch = START + int(places[random.integers(len(places))]) + half * int(random.integers(-1, 2))
    return Burn(epoch, tuple(random.normal(size=3) * 10 ** random.uniform(-3, 1.3)), half * 2e-9)


@pytest.mark.parametrize("orbit", ORBITS)
@pytest.mark.parametrize("seed", range(12))
def test_random_burns_agree_with_dop853_at_every_row(orbit, seed):
    random, (x, length) = np.random.default_rng(seed), ORBITS[orbit]
    step = round(propagator.choose_step(kepler(0, x=x).values[0], 0) * 1e9)
    burns = []
    for _ in range(4):
        burns.append(random_burn(random, length, step, burns))
    check_both_ways(orbit, burns)


@pytest.mark.parametrize("orbit", ORBITS)
@pytest.mark.parametrize(
    "burns",
    [
        [Burn(START, (0, 1, 0)), Burn(START + 4 * HOUR, (0, 1, 0)), Burn(START + DAY, (0, 1, 0))],
        [Burn(START + HOUR, (100, 700, -600))],
        [Burn(START + HOUR, (100, 700, -600), 0.001)],
        [Burn(START + HOUR, (0, 600, 700), 900.0), Burn(START + HOUR, (1, 2, 3)), Burn(START + HOUR, (3, 0, 0), 60.0)],
        [Burn(START + DAY // 2, (0, 900, 300), 86400.0)],
        [Burn(START + HOUR, (0, 1, 0), 600.0), Burn(START + HOUR + 600 * SECOND, (0, -1, 0), 600.0)],
    ],
    ids=["at the ends", "largest impulse", "largest thrust", "overlapping", "longest", "end to end"],
)
def test_the_extremes_agree_with_dop853(orbit, burns):
    check_both_ways(orbit, burns)


def test_a_burn_may_lower_the_perigee_into_the_ground():
    start, burns = kepler(0), [Burn(START + 60 * SECOND, (0, -200, 0))]
    ours = propagate(start, TWO_BODIES, START, START + 300 * SECOND, burns=burns)
    assert norm(ours.position - dop853(start.values[0], burns, ours.epochs)[:, :3]).max() < 1e-3
    with pytest.raises(OrbshError, match="re-enters near"):
        propagate(start, TWO_BODIES, START, START + DAY, burns=burns)


@pytest.mark.parametrize("duration", [0.0, 700.0])
def test_chained_runs_fly_a_burn_at_their_junction_once(duration):
    start, burns = kepler(0), [Burn(START + HOUR, (0.2, 1, -0.5), duration)]
    whole = propagate(start, TWO_BODIES, START, START + 3 * HOUR, burns=burns)
    first = propagate(start, TWO_BODIES, START, START + HOUR, burns=burns)
    second = propagate(first, TWO_BODIES, first.end, whole.end, burns=burns)
    assert norm(second.position[-1] - whole.position[-1]) < 1e-3


def test_a_burn_that_is_flown_in_part_is_named():
    with pytest.warns(UserWarning, match="only 400 s of its 600 s are applied"):
        propagate(kepler(0), TWO_BODIES, START, START + HOUR, burns=[Burn(START + 100 * SECOND, (0, 1, 0), 600.0)])


@pytest.mark.parametrize("satellite", [None, "champ"])
def test_restarts_do_not_disturb_an_orbit_in_a_rough_field(satellite):
    orbit, model = flown(0.5, 70, satellite=satellite)
    nothing = [Burn(START + k * 1777 * SECOND, (0, 1e-12, 0), 33.0 * (k % 2)) for k in range(1, 5)]
    restarted = propagate(orbit, model, START, orbit.end, burns=nothing)
    assert norm(restarted.position - orbit.position).max() < 0.01


@pytest.mark.parametrize("duration", [0.0, 1.0, 50.0, 4000.0])
def test_partials_by_a_burn_match_differences_close_to_it_and_far_from_it(duration):
    state, end = kepler(0, x=LOW).values[0], START + 3 * HOUR
    term = BurnTerm.of(Burn(START + HOUR + 17 * SECOND, (0.3, 1, -0.5), duration), 0, free=True)
    dynamics = replace(terms.build(only_field(2), 4e5), burns=(term,))
    trajectory = propagator.integrate(dynamics, START, state, end)
    partials = variational.position_partials(dynamics, trajectory, {})
    near, far = term.epoch + SECOND * np.array([-70, -20, -3, 3, 20, 70]), time.grid(START, end, 130.0)
    for column, parameter in enumerate([parameter for parameter in term.parameters if parameter.free], 6):
        ahead, behind = (
            propagator.integrate(dynamics, START, state, end, {parameter.key: parameter.value + change})
            for change in (0.05, -0.05)
        )
        for epochs in (near, far):
            difference = (ahead.at(epochs) - behind.at(epochs))[:, :3] / 0.1
            error = np.abs(partials.at(epochs)[..., column] - difference).max()
            assert error < 2e-3 * np.abs(difference).max() + 3e-4, parameter.key  # the floor is in m for each s


@pytest.mark.parametrize("direction", [1, -1])
def test_the_coast_beyond_a_burn_keeps_its_nodes_when_the_burn_moves_a_little(direction):
    state, end = kepler(0, x=LOW).values[0], START + direction * 4 * HOUR
    coasts = []
    for late in (17 * SECOND, 18 * SECOND):
        term = BurnTerm.of(Burn(START + direction * HOUR + late, (0, 1, 0), 10.0), 0, free=True)
        trajectory = propagator.integrate(replace(terms.build(TWO_BODIES, 4e5), burns=(term,)), START, state, end)
        coasts.append(trajectory.integrated[-1 if direction > 0 else 0].epochs)
    assert np.array_equal(*coasts)
