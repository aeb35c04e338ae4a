"""A station that lies far from its coordinates, and is freed by its code."""

import numpy as np
import pytest

import orbsh
from orbsh import Choice, Model

pytestmark = pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")


def test_arequipa_without_its_post_seismic_terms_keeps_its_ranges(data):
    """Its ranges put it about 0.4 m from SLRF2020's linear motion. Held within 1 cm, it lost 86 of 111."""

    def load(*patterns):
        return orbsh.load(*sorted(path for pattern in patterns for path in (data / "slr").glob(pattern)))

    fit = orbsh.fit_orbit(
        load("spheres_2026/ajisai/*2026041[3-7]*"),
        Model(),
        stations=load("stations/SLRF*", "stations/ecc*", "stations/*.blq"),
        start=load("spheres_2026/ajisai/*.260418.*"),
        choices=[Choice("station[7403]", True)],
    )
    own = fit.observations.labels()["station"] == "7403"
    assert np.mean(fit.observations.is_used[own]) > 0.95
    assert fit.rms < 0.011  # m
