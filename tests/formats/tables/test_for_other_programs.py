import pytest
from support import SAMPLES


@pytest.mark.parametrize(
    ("saving", "named"),
    [
        ("stats orb as s; save s out.csv", "the values of a result"),
        ("spectrum orb as s; save s.curve out.csv", "a spectrum"),
        ("map orb --save out.csv", "the cells of a map"),
    ],
)
def test_load_says_what_such_a_file_holds(shell, saving, named):
    shell(f"load '{SAMPLES}/sample.sp3.gz' as orb; {saving}")
    assert f"it holds {named}" in shell.error("load out.csv")
