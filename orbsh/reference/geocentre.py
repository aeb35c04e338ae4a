"""Tidal geocentre motion: the translation of the solid Earth about the centre of mass that the ocean tides cause.

It follows equation 7.17 of the IERS Conventions (2010), with the FES2004 coefficients of the eleven BLQ waves.
"""

import csv
from functools import cache

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.reference import tidal
from orbsh.storage import PACKAGE_DATA

_DOODSON = {
    "M2": 255555, "S2": 273555, "N2": 245655, "K2": 275555, "K1": 165555, "O1": 145555, "P1": 163555, "Q1": 135655,
    "Mf": 75555, "Mm": 65455, "Ssa": 57555,
}  # fmt: skip
_QUARTER_TURNS = {"K1": 1j, "O1": -1j, "P1": -1j, "Q1": -1j}  # what BLQ's arguments add to Doodson's


@cache
def _amplitudes() -> Array:
    """(waves, 3) in metres, complex, such that a wave's motion is Re(amplitude * exp(i Doodson's argument))."""
    lines = (PACKAGE_DATA / "fes2004_geocentre.csv").read_text(encoding="utf-8").splitlines()
    rows = {row["wave"]: row for row in csv.DictReader(line for line in lines if not line.startswith("#"))}
    amplitudes = np.empty((len(_DOODSON), 3), complex)
    for k, wave in enumerate(_DOODSON):
        in_phase = np.array([float(rows[wave][f"{axis}_in_mm"]) for axis in "xyz"])
        cross_phase = np.array([float(rows[wave][f"{axis}_cross_mm"]) for axis in "xyz"])
        amplitudes[k] = 1e-3 * (in_phase - 1j * cross_phase) * _QUARTER_TURNS.get(wave, 1)
    return amplitudes


def tidal_geocentre(epochs: Array) -> Array:
    """(epochs, 3), Earth-fixed, in metres: the origin of the crust's frame as seen from the centre of mass.

    Satellites orbit the centre of mass. So ADD this to a position that is fixed to the crust, be it a station whose
    ocean loading leaves the motion out or an orbit published in the crust's frame, and subtract it to go back.
    """
    return (tidal.modulated_waves(np.array(list(_DOODSON.values())), epochs) @ _amplitudes()).real
