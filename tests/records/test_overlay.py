import pytest
from editing_samples import readings

from orbsh.forces.packaged_fields import egm2008


def test_a_monthly_field_is_laid_over_the_packaged_one(shell):
    static = egm2008()
    shell.bind(
        month=static.truncated(10).after("", coefficients=1.01 * static.truncated(10).coefficients), acc=readings()
    )
    for option, c20 in (("", 1), ("--c20", 1.01)):
        shell(f"merge EGM2008 month --degree 4 {option}")
        ratio = shell.record("merge").coefficients[0, 2:7, 0] / static.coefficients[0, 2:7, 0]
        assert ratio == pytest.approx([c20, 1.01, 1.01, 1, 1], rel=1e-9)  # the two fields differ by 1e-2
    assert "one other field" in shell.error("merge month acc") and "for gravity" in shell.error("merge acc acc --c20")
