import numpy as np
import pytest
from format_samples import ORBIT

from orbsh import Column, Series
from orbsh.records.joining import join

pytestmark = pytest.mark.filterwarnings("error::orbsh.errors.OrbshWarning")


def test_two_stations_may_share_an_epoch():
    def residuals(code, values):
        table = np.array(values)[:, None]
        return Series(epochs=ORBIT.epochs[:2], values=table, names=(Column("r", "m"),), station_codes=np.full(2, code))

    both = join([residuals("7090", [0.1, 0.2]), residuals("7839", [0.3, 0.4])])
    assert both.values[:, 0].tolist() == [0.1, 0.3, 0.2, 0.4] and both.station_codes.tolist() == ["7090", "7839"] * 2
