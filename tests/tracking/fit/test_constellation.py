from functools import cache

import numpy as np
import pytest
from support import DAY, START, kepler

from orbsh import Choice, Constellation, Model, OrbshError, OrbshWarning, fit_orbit, load, propagate

LIGHT = {"G01": 2e-8, "G02": -1e-8, "E03": 0.0}  # m/s2 towards the Sun, beyond the model


@cache
def flown():
    orbits = {}
    for k, (name, push) in enumerate(LIGHT.items()):
        start = kepler(0, x=(2.656e7, 0.01, 0, 0.96, k, k), satellite=name, frame="itrf")
        choices = [Choice("ecom.D0", False, push), Choice("ecom.Y0", False, 5e-10)]
        orbits[name] = propagate(start, Model(degree=4), START, START + 2 * DAY, 900.0, choices=choices)
    return Constellation(orbits=orbits, simulated=True)


def test_every_satellite_is_fitted_and_predicted(shell):
    shell.bind(both=flown())
    fit = shell("model set degree=4; select both --to 2019-09-04 as day; fit orbit day as f")
    assert fit["good"] and fit["count"] == 3 and max(own["rms"] for own in fit["satellites"].values()) < 1e-3  # m
    for name, push in LIGHT.items():
        assert fit["satellites"][name]["areas"][0]["ecom"]["D0"] == pytest.approx(push, abs=2e-10)
    assert (
        shell("expect f.satellites.G01.rms < 1mm; propagate f --for 2d --every 15min as p; compare p both")["rms_3d"]
        < 0.05
    )


def test_a_satellite_that_fails_is_named():
    record = flown().select(end=START + DAY // 2)
    lone = record.after("", orbits={**record.orbits, "G02": record.orbits["G02"].take(slice(1))})
    with pytest.warns(OrbshWarning, match="G02 failed"):
        fit = fit_orbit(lone, Model(degree=4))
    assert set(fit.satellites) == {"G01", "E03"} and "too few" in fit.failed["G02"] and not fit.good
    with pytest.raises(OrbshError, match="one constellation alone"):
        fit_orbit([record, record], Model())


@pytest.mark.long
def test_real_gnss(data):
    fit = fit_orbit(load(*(data / "orbits/gnss_two_centres").glob("GRG*")), Model())
    sizes = [own.rms for own in fit.satellites.values()]
    print(np.percentile(sizes, [50, 90, 100]), fit.verdict)
    assert fit.count == 75 and np.median(sizes) < 0.015 and np.percentile(sizes, 90) < 0.030  # m
