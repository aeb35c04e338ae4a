"""Write the simulated element sets of `orbsh demo decay`: python tools/simulate_sets.py

A satellite like CHAMP flies the mean theory through the storms of October 2003, in air 1.2 times as dense as the
model's, and is boosted once by 0.5 m/s. Each set is the one whose revolution averages to those elements, with about the
noise of real sets. One set is then spoilt.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import orbsh
from orbsh.mean.from_sets import averaged
from orbsh.mean.propagator import propagate_elements
from orbsh.numerics.arrays import wrap
from orbsh.records.element_sets import SGP4_GM, ElementSets, semi_major_axis
from orbsh.records.manoeuvres import Burn

TARGET = Path(__file__).resolve().parents[1] / "sessions/data/decay.tle"
START, END = orbsh.Epoch.parse("2003-10-01"), orbsh.Epoch.parse("2003-11-30")
FIRST = [6.78e6, 3e-4, 1.2e-3, np.radians(87.25), 1.0, 0.0]
BOOST = Burn(orbsh.Epoch.parse("2003-11-10T09:00"), (0.0, 0.5, 0.0))
NOISE = np.array([2.0, 30, 30, 60, 60, 300])  # m
SPOILT_ROW, SPOILT_BY = 17, 400.0  # m of a
BSTAR = 1e-4


def sets_of(epochs, guess):
    """From rows of a, ex, ey, i, node and lambda, taken as SGP4's own."""
    axis, ex, ey, inclination, node, latitude = guess.T
    eccentricity, perigee = np.hypot(ex, ey), np.arctan2(ey, ex)
    motion = np.sqrt(SGP4_GM / axis**3)
    angles = np.c_[node, perigee, latitude - perigee] % (2 * np.pi)
    columns = [semi_major_axis(motion, eccentricity, inclination), eccentricity, inclination, angles, motion]
    values = np.column_stack([*columns, np.full(len(epochs), BSTAR)])
    return ElementSets(epochs=epochs, values=values, number=99001, name="SIMULATED SATELLITE")


def main():
    random = np.random.default_rng(2003)
    first = orbsh.Elements(epochs=np.array([START]), values=np.array([FIRST]), frame="tod")
    denser = [orbsh.Choice("drag", False, 1.2)]
    hourly = propagate_elements(first, orbsh.Model(satellite="champ"), START, END, 3600, choices=denser, burns=[BOOST])
    rows = np.cumsum(np.r_[0, random.integers(12, 28, 100)])
    truth = hourly.take(rows[rows < len(hourly)]).to_frame("teme")
    wanted = truth.values + random.standard_normal(truth.values.shape) * NOISE / np.r_[1, np.full(5, FIRST[0])]
    wanted[SPOILT_ROW, 0] += SPOILT_BY
    guess = wanted.copy()
    for _ in range(6):
        miss = wanted - averaged(sets_of(truth.epochs, guess))[0].values
        guess += np.c_[miss[:, :4], wrap(miss[:, 4:])]
    orbsh.save(replace(sets_of(truth.epochs, guess), simulated=True), TARGET, force=True)


if __name__ == "__main__":
    main()
