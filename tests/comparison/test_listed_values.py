"""A fit's areas beside a table of values from elsewhere."""

from types import SimpleNamespace

import numpy as np
import pytest
from support import DAY, START

from orbsh import Column, Epoch, OrbshError, Quantity, Series, compare_with_table
from orbsh.estimation.report import AreaValues


def fit(*factors):
    limits = [Epoch(START + k * DAY) for k in range(len(factors) + 1)]
    areas = [
        AreaValues(start=start, end=end, drag=factor and Quantity(factor), drag_sigma=Quantity(0.1))
        for start, end, factor in zip(limits, limits[1:], factors)
    ]
    return SimpleNamespace(areas=areas)


def table(*values, name="drag", unit=""):
    epochs = START + DAY * np.arange(len(values))
    return Series(epochs=epochs, values=np.array(values, float)[:, None], names=(Column(name, unit),))


def test_the_ratios_and_the_correlation_are_those_worked_by_hand():
    found = compare_with_table(fit(1, 2, 3), table(1, 4, 2)).drag
    assert [row.ratio for row in found.rows] == [1, 0.5, 1.5]
    assert found.ratio == 1
    assert found.ratio.sigma == 0.5
    assert found.correlation == pytest.approx((3 / 28) ** 0.5)


def test_an_undetermined_factor_and_a_listed_zero_give_no_ratio():
    found = compare_with_table(fit(None, 2, 3), table(1, 0, 2)).drag
    assert [row.ratio for row in found.rows] == [None, None, 1.5]
    assert found.correlation is None


@pytest.mark.parametrize(
    ("listed", "message"),
    [
        (table(1, 1, 1, 1), "lies in no area"),
        (table(1, name="cd"), "no parameter 'cd'; name the table's columns after drag"),
        (table(1, unit="m"), "the table's drag has m, but the fit's has none"),
    ],
)
def test_a_table_that_does_not_suit_the_fit_is_refused(listed, message):
    with pytest.raises(OrbshError, match=message):
        compare_with_table(fit(1, 2), listed)
