"""A file is recognised without importing the readers of other formats, and an option that its reader lacks is named."""

import importlib
import subprocess
import sys

import pytest
import support
from format_samples import SAMPLES

from orbsh import load
from orbsh.errors import OrbshWarning
from orbsh.formats import discovery
from orbsh.formats.source import Source

LIST_READERS = """
import sys
from orbsh import load
load(sys.argv[1])
print(*(module.FORMAT.name for name, module in sys.modules.items() if "orbsh" in name and "FORMAT" in vars(module)))
"""


def readers_imported_for(path):
    done = subprocess.run([sys.executable, "-c", LIST_READERS, path], capture_output=True, text=True, check=True)
    return done.stdout.split()


def test_a_plain_table_imports_no_other_reader():
    assert readers_imported_for(support.SAMPLES / "champ_2001_mean_elements.csv") == ["CSV"]


def test_an_sp3_of_any_name_imports_no_other_reader_with_a_mark(tmp_path):
    (tmp_path / "orbit.001").write_text(SAMPLES["sp3"])
    assert set(readers_imported_for(tmp_path / "orbit.001")) - {"CSV"} == {"SP3"}


@pytest.mark.parametrize("name", SAMPLES)
def test_no_mark_rules_out_a_file_that_its_format_recognises(name):
    source = Source(name, SAMPLES[name].encode())
    ruled_out = [importlib.import_module(item.name).FORMAT for item in discovery.modules() if not item.may_read(source)]
    assert [item.name for item in ruled_out if item.sniff(source)] == []


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        (SAMPLES["sp3"], "date_order", "dmy"),
        (SAMPLES["egm"], "time_scale", "TAI"),
        ("epoch_utc,length_m\n2001-01-01T00:00:00,1\n", "frame", "itrf"),
        ("station,x_m,y_m,z_m\n7090,-2389007.5,5043329.4,-3078524.2\n", "time_scale", "TAI"),
    ],
    ids=["orbit", "field", "series", "stations"],
)
def test_an_option_without_effect_is_named(tmp_path, text, option, value):
    (tmp_path / "file").write_text(text)
    with pytest.warns(OrbshWarning) as caught:
        load(tmp_path / "file", **{option: value})
    said = [str(item.message) for item in caught]
    assert f"--{option.replace('_', '-')} is not used: it does not apply to {tmp_path / 'file'}" in said


def test_the_frame_is_used_by_orbits_that_are_loaded_with_clocks(write):
    clocks = f"{'     3.00           C':60}RINEX VERSION / TYPE\n{'':60}END OF HEADER\n"
    clocks += "AS G01  2019 09 03 00 00  0.000000  1    1.000000000000E-04\n"
    with pytest.warns(OrbshWarning) as caught:
        load(write(SAMPLES["sp3"], "a.sp3"), write(clocks, "a.clk"), frame="gcrf")
    assert [str(item.message) for item in caught if "not used" in str(item.message)] == []
