from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import DAY, LOW, START

from orbsh import Elements, Model, OrbshError, fit_arc
from orbsh.mean.propagator import propagate_elements
from orbsh.reference import eop

CHAMP = Model(satellite="champ", degree=8, ocean_tides=False, planets=False)
FIRST = Elements(epochs=np.array([START]), values=np.array([LOW]), frame="tod")


@cache
def mean_orbit():
    return propagate_elements(FIRST, CHAMP, START, START + 20 * DAY, 43200.0)


def test_a_fit_has_the_shells_keys_as_attributes():
    fit = fit_arc(mean_orbit(), CHAMP)
    assert fit.rms["lambda"] == fit.rms.lambda_ < 1e-6 and fit.rms_metres.a == fit.rms["a"] < 0.1
    assert fit.areas[0].drag == fit.estimate.named["drag[0]"] == pytest.approx(1, abs=1e-3)
    assert fit.initial.a == pytest.approx(LOW[0], abs=0.1) and fit.count == len(fit.residuals) == 41


def test_a_fit_propagates_with_its_own_earth_orientation():
    table = eop.default_table()
    rows = table.epochs < START + 40 * DAY
    fit = fit_arc(
        mean_orbit(), replace(CHAMP, eop=replace(table, epochs=table.epochs[rows], values=table.values[rows]))
    )
    assert len(fit.propagate(START + 30 * DAY, 86400.0)) == 31
    with pytest.raises(OrbshError, match="Earth orientation is needed"):
        fit.propagate(START + 60 * DAY, 86400.0)
