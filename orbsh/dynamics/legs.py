"""Divides a span of time at its burns into legs, within each of which the equation of motion is smooth.

A multistep integrator assumes a smooth acceleration. So it must stop at an impulse and at each end of a finite burn,
and start again (Montenbruck and Gill 2000, section 3.6). Thrust and delta-v are given in the radial, along-track and
cross-track axes. Those of an impulse are the axes just before it, and those of a finite burn turn with the satellite.

The state at the epoch of an impulse is the one before it. So a span holds the impulses from its earlier end up to, but
not including, its later end, in whichever direction it is integrated.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array
from orbsh.records.manoeuvres import Burn
from orbsh.reference.frames import orbital_axes


@dataclass(frozen=True, eq=False)
class Leg:
    """An interval of constant `thrust` in m/s2. The `impulse`, in m/s, is applied at its earlier end."""

    first: int
    last: int
    thrust: Array
    impulse: Array

    @classmethod
    def of(cls, burns: Sequence[Burn], first: int, last: int) -> "Leg":
        """Make the leg between two epochs, where no burn begins or ends. Burns that overlap add up."""
        thrust, impulse = np.zeros(3), np.zeros(3)
        for burn in burns:
            if burn.start == burn.end == first:
                impulse += burn.delta_v
            elif burn.start <= first < burn.end:
                thrust += np.array(burn.delta_v) / ((burn.end - burn.start) * 1e-9)
        return cls(first, last, thrust, impulse)

    def cut(self, epoch: int) -> list["Leg"]:
        """Return the two legs before and after an epoch inside this one."""
        return [Leg(self.first, epoch, self.thrust, self.impulse), Leg(epoch, self.last, self.thrust, np.zeros(3))]


def divide(burns: Sequence[Burn], first: int, last: int) -> list[Leg]:
    """Return the legs from `first` to the later epoch `last`, in order of time.

    The outermost legs have no burn, and have no length if a burn acts at that end. They give the states just outside
    the span, and the state before an impulse at `first`.
    """
    if first == last:
        return [Leg.of((), first, last)]
    inner = {epoch for burn in burns for epoch in (burn.start, burn.end) if first < epoch < last}
    legs = [Leg.of(burns, *ends) for ends in pairwise([first, *sorted(inner), last])]
    if legs[0].thrust.any() or legs[0].impulse.any():
        legs.insert(0, Leg.of((), first, first))
    if legs[-1].thrust.any():
        legs.append(Leg.of((), last, last))
    return legs


def after_impulse(state: Array, delta_v: Array) -> Array:
    """Return the GCRF state after an impulse."""
    return np.r_[state[:3], state[3:] + delta_v @ orbital_axes(state[:3], state[3:])]


def before_impulse(state: Array, delta_v: Array) -> Array:
    """Return the GCRF state before an impulse. This is the inverse of `after_impulse`.

    The cross-track part has turned the orbit's plane about the radius, so the axes are first turned back.
    """
    axes = orbital_axes(state[:3], state[3:])
    transverse_speed = float(axes[1] @ state[3:])
    if math.hypot(max(delta_v[1], 0.0), delta_v[2]) >= transverse_speed:
        raise OrbshError(
            f"no orbit is left with only {transverse_speed:.0f} m/s along track by a burn of this size",
            "check the burn with `manoeuvres`",
        )
    sin = delta_v[2] / transverse_speed
    cos = math.sqrt(1 - sin**2)
    earlier_axes = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]]) @ axes
    return np.r_[state[:3], state[3:] - delta_v @ earlier_axes]
