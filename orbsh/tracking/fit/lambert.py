"""Lambert's problem: the elliptic orbits that join two positions in a given time.

It is solved in universal variables (Bate, Mueller and White 1971, section 5.3), and `a` and `y` are that book's A and
y. The time of flight is tabulated against the change of eccentric anomaly, for both senses of motion and any number of
revolutions. Each root is then refined by bisection.
"""

import numpy as np

from orbsh.numerics.arrays import Array, norm
from orbsh.reference.constants import GM

_SHORTEST_PERIOD = 5200.0  # s: no orbit of the Earth is faster
_MOST_TURNS = 30
_SAMPLES_A_TURN = 200
_HALVINGS = 50


class _Transfer:
    """The Keplerian arcs between two positions, the short way round (sense +1) or the long way (-1)."""

    def __init__(self, first: Array, second: Array, sense: int) -> None:
        self.first, self.second = first, second
        self.radii = float(norm(first) + norm(second))
        self.a = sense * np.sqrt(max(float(norm(first) * norm(second) + first @ second), 0.0))

    def y(self, angle: Array) -> Array:
        """`angle` is the change of eccentric anomaly, the root of the book's z."""
        return self.radii - self.a * np.sin(angle) / np.sqrt(1 - np.cos(angle))

    def seconds(self, angle: Array) -> Array:
        """The time of flight for a change `angle` of eccentric anomaly."""
        y = np.maximum(self.y(angle), 0)
        return ((y / (1 - np.cos(angle))) ** 1.5 * (angle - np.sin(angle)) + self.a * np.sqrt(y)) / np.sqrt(GM)

    def velocity(self, angle: Array) -> Array:
        """The velocity at the first position, from Lagrange's f and g."""
        y = self.y(angle)[:, None]
        return (self.second - (1 - y / norm(self.first)) * self.first) / (self.a * np.sqrt(y / GM))


def _roots(transfer: _Transfer, seconds: float) -> Array:
    """The changes of eccentric anomaly whose time of flight is `seconds`."""
    turns = min(int(seconds / _SHORTEST_PERIOD), _MOST_TURNS) + 1
    within = np.geomspace(1e-4, np.pi, _SAMPLES_A_TURN // 2)
    grid = 2 * np.pi * np.arange(turns)[:, None] + np.concatenate([within, 2 * np.pi - within[-2::-1]])
    late = transfer.seconds(grid) > seconds
    crossing = late[:, 1:] != late[:, :-1]
    low, high, low_is_late = grid[:, :-1][crossing], grid[:, 1:][crossing], late[:, :-1][crossing]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        like_low = (transfer.seconds(middle) > seconds) == low_is_late
        low, high = np.where(like_low, middle, low), np.where(like_low, high, middle)
    return low[transfer.y(low) > 0]


def velocities(first: Array, second: Array, seconds: float) -> Array:
    """(solutions, 3): the velocity at `first` of every ellipse that reaches `second` after `seconds`."""
    found = [np.zeros((0, 3))]
    for sense in (1, -1):
        transfer = _Transfer(first, second, sense)
        if transfer.a:  # opposite positions fix no plane
            found.append(transfer.velocity(_roots(transfer, seconds)))
    return np.concatenate(found)
