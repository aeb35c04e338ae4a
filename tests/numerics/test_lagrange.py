import numpy as np

from orbsh.numerics import lagrange
from orbsh.reference.time import SECOND

RADIUS, MOTION = 7e6, 1.1e-3  # m and rad/s of a low circular orbit


def position(epochs):
    angle = MOTION * epochs * 1e-9
    return RADIUS * np.c_[np.cos(angle), np.sin(angle)]


def velocity(epochs):
    return MOTION * position(epochs)[:, ::-1] * [-1, 1]


def test_a_circle_and_its_rate_are_interpolated_between_uneven_samples():
    random = np.random.default_rng(0)
    epochs = np.cumsum(random.integers(20 * SECOND, 40 * SECOND, 200))
    at = random.integers(epochs[0], epochs[-1], 500)
    values, rates = lagrange.interpolate(epochs, position(epochs), at)
    assert np.abs(values - position(at)).max() < 1e-4  # m: a tenth of the last digit of SP3
    assert np.abs(rates - velocity(at)).max() < 1e-5  # m/s


def test_a_tabulated_function_is_right_across_the_pages_of_its_cache():
    at = np.random.default_rng(1).integers(-10 * 86400 * SECOND, 10 * 86400 * SECOND, 5000)
    at = np.r_[at, np.arange(-5, 5) * 17 * SECOND]  # a page ends at epoch zero
    assert np.abs(lagrange.tabulated(position, 30 * SECOND, at) - position(at)).max() < 1e-4  # m
    assert np.abs(lagrange.tabulated(position, 30 * SECOND, at, rate=True) - velocity(at)).max() < 1e-5  # m/s
