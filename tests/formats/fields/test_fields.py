"""The field formats other than ICGEM's, and laying one field over another."""

import math
from dataclasses import replace

import numpy as np
import pytest
from format_samples import SAMPLES
from support import DAY, FAULTS

from orbsh import Epoch, OrbshError, OrbshWarning, load, save
from orbsh.forces.packaged_fields import egm2008
from orbsh.records.overlay import merge_fields

FOLDER = FAULTS / "formats"
pytestmark = pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")


@pytest.mark.parametrize("name", ["gsm_level2.txt", "egm_table.txt", "gfc_comment_row.gfc"])
def test_the_same_field_in_three_formats(name):
    field = load(FOLDER / name)
    assert field.coefficients[:, 2].tolist() == [[-4.8416e-4, -2e-10, 2.4e-6], [0, 1.4e-9, -1.4e-6]]
    assert (field.gm, field.radius, field.coefficients[0, 0, 0]) == (3.986004415e14, 6378136.3, 1)


NEGLIGIBLE = 1e-16  # in a coefficient: a nanometre of geoid


def unnormalised(n, m):
    return math.sqrt((2 - (m == 0)) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))


ICGEM = "earth_gravity_constant 3.986004415e14\nradius 6378136.3\nmax_degree {0}\nnorm unnormalized\nend_of_head\n"
SHM = (
    "FIRST  SHM\nEARTH 0.3986004415D+15 0.6378136300D+07\nSHM {0} {0} 1.00 fully normalized exclusive permanent tide\n"
)
GRGS = "FIELD - X\n AE 1/F GM OMEGA\n" + "".join(f"{x:20.14E}" for x in (6378136.3, 298.25, 3.986004415e14, 7e-5))
WRITERS = {
    "icgem": (ICGEM, lambda n, m, c, s: f"gfc {n} {m} {c * unnormalised(n, m)!r} {s * unnormalised(n, m)!r}"),
    "shm": (SHM, lambda n, m, c, s: f"GRCOF2{n:5d}{m:5d} {c:21.14E}{s: 21.14E} 0.0D+00 0.0D+00    nnnn"),
    "egm": ("", lambda n, m, c, s: f"{n:5d}{m:5d} {c:22.14E} {s:22.14E}".replace("E", "D")),
    "grgs": (
        GRGS + "\nREFERENCE DATE : 2005.00\nMAXIMAL DEGREE : {0}\n L M\n",
        lambda n, m, c, s: f"{n:3d}{m:3d}   {c:21.14E}{s:21.14E}",
    ),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("seed", range(3))
def test_random_fields_read_exactly(write, name, seed):
    random = np.random.default_rng(seed)
    degree = int(random.integers(2, 40))
    table = egm2008().truncated(degree).coefficients * random.normal(1, 1e-3, (2, degree + 1, degree + 1))
    header, row = WRITERS[name]
    rows = [row(n, m, *table[:, n, m].tolist()) for n in range(2, degree + 1) for m in range(n + 1)]
    field = load(write(header.format(degree) + "\n".join(rows) + "\n"))
    # a wrong normalisation is off by a factor
    assert field.coefficients[:, 2:] == pytest.approx(table[:, 2:], rel=1e-11, abs=0)


def test_c20_shows_a_wrong_norm(write):
    with pytest.warns(OrbshWarning, match="coefficients are unnormalised"):
        field = load(write("2 0 -1.0826D-03 0.0\n2 1 0.0 0.0\n2 2 1.5745D-06 -9.0D-07\n"))
    assert field.coefficients[0, 2] == pytest.approx([-4.8415e-4, 0, 2.4392e-6], rel=1e-4)


def test_the_terms_of_grgs_and_of_shm(write):
    field = load(write(SAMPLES["grgs"]))
    origin = Epoch.parse("2005-01-01TT")
    changes = [field.at(origin + round(years * 365.25 * DAY)).coefficients[0, 2, 0] + 4.8416e-4 for years in (0.25, -1)]
    assert changes == pytest.approx([0.25e-11 + 2e-11 - 4e-11, -1e-11 + 4e-11 + 8e-11], abs=NEGLIGIBLE)
    assert field.tide_system == "tide_free"
    field = load(write(SAMPLES["shm"]))
    later = field.at(origin + round(2.25 * 365.25 * DAY)).coefficients[0, 2]
    assert later == pytest.approx([-4.8416e-4 + 2.25e-11, 1e-10 + 2.25e-11 + 3e-11, 2.4e-6], abs=NEGLIGIBLE)
    assert field.tide_system == "zero_tide"


def test_tn14_is_a_series(write):
    path = write(SAMPLES["tn14"])
    with pytest.warns(OrbshWarning, match="C30 is given for only 1 of 2"):
        series = load(path)
    assert series.values == pytest.approx(
        np.array([[-4.8416934e-04, 2e-11], [-4.8416975e-04, 2.5e-11]]), abs=NEGLIGIBLE
    )
    assert series.start == Epoch.parse("MJD52381.5")
    assert load(path, columns="c20,c30").column("C30").tolist() == [9.57e-07]


def test_every_real_field_loads(data):
    records = {path.name: load(path) for path in (data / "fields").rglob("*") if path.is_file()}
    assert len(records.pop("TN-14_C30_C20_SLR_GSFC.txt")) == 254
    epoch = Epoch.parse("2004-12-16T12:00TT")
    for name, field in records.items():
        assert field.at(epoch).coefficients[0, 2, 2] == pytest.approx(2.4393e-6, abs=5e-10), name
    month = records["GSM-2_2004336-2004366_GRAC_UTCSR_BA01_0600.gz"]
    assert (month.epoch, month.tide_system, month.errors) == (epoch, "zero_tide", "formal")
    # GRGS's time-variable terms bring its field nearer to CSR's of the month.
    model = records["EIGEN-GRGS.RL02bis.MEAN-FIELD.gz"]
    static, varying = (
        np.std(
            (field.rescaled(month.gm, month.radius).truncated(10).coefficients - month.truncated(10).coefficients)[
                :, 3:
            ]
        )
        for field in (model, model.at(epoch))
    )
    assert varying < static


def test_a_month_is_laid_over_a_static_field(tmp_path):
    base = egm2008().truncated(12)
    changed = replace(base.truncated(8), name="month", coefficients=base.truncated(8).coefficients * 1.0001)
    month = changed.in_tide_system("zero_tide").rescaled(3.986e14, 6378137.0)
    merged = merge_fields(base, month, 6)
    expected = np.array(base.coefficients)
    expected[:, 2:7] *= 1.0001
    assert merge_fields(base, month, 6, c20=True).coefficients == pytest.approx(expected, abs=NEGLIGIBLE)
    expected[0, 2, 0] = base.coefficients[0, 2, 0]
    assert merged.coefficients == pytest.approx(expected, abs=NEGLIGIBLE)
    save(merged, tmp_path / "a.gfc")
    back = load(tmp_path / "a.gfc")
    assert (back.rests_on, back.overlay_degree, back.tide_system) == ("EGM2008", 6, base.tide_system)
    with pytest.raises(OrbshError, match="from 2 to 8"):
        merge_fields(base, month, 9)
    with pytest.raises(OrbshError, match="holds changes"):
        merge_fields(base, replace(month, coefficients=month.coefficients * 1e-4), 6)


def test_what_is_replaced_stops_varying(write):
    merged = merge_fields(load(write(SAMPLES["shm"])), egm2008().truncated(2))
    assert merged.variations[["n", "m"]].tolist() == [(2, 0)]
