"""A fit to positions is judged on each axis."""

from dataclasses import replace

import numpy as np
from support import HIGH, flown

from orbsh import fit_orbit
from orbsh.reference import frames


def test_a_misfit_on_one_axis_is_not_diluted_by_the_others():
    orbit, model = flown(0.5, 4, x=HIGH)
    normal = frames.orbital_axes(orbit.position, orbit.velocity)[:, 2]
    wave = np.sin(2 * np.pi * 5 * orbit.seconds / orbit.period)[:, None]  # 0.71 m RMS, or 0.41 m over three axes
    fit = fit_orbit(replace(orbit, values=np.c_[orbit.position + wave * normal, orbit.velocity]), model, manoeuvres=())
    assert fit.rms < 0.5
    assert not fit.good
    assert "(cross)" in fit.verdict
