import numpy as np
import pytest
from support import START

from orbsh import Column, Series
from orbsh.records.column_statistics import stats
from orbsh.reference.time import SECOND


def test_stats_of_a_known_column():
    series = Series(
        epochs=START + np.arange(4) * SECOND, values=np.array([[1.0], [7], [-1], [5]]), names=(Column("v", "m"),)
    )
    found = stats(series).v
    assert (found.mean, found.median, found.min, found.max) == (3, 3, -1, 7) and found.mean.unit == "m"
    assert (found.std, found.rms) == pytest.approx((10**0.5, 19**0.5))
    assert (found.min_epoch, found.max_epoch) == (START + 2 * SECOND, START + SECOND)
    assert stats(series, start=START + 2 * SECOND).columns["v"].max == 5
