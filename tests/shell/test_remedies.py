"""Messages that tell a new user what was refused or left out."""

import pytest

from orbsh import OrbshError, save


def test_a_command_without_options_says_so(shell):
    assert "takes no options" in str(shell.lines("model field --epoch 2005-01-01 as t5"))


def test_what_is_no_record_cannot_be_saved(tmp_path):
    with pytest.raises(OrbshError, match="of type dict"):
        save({"a": [1.0]}, tmp_path / "x.csv")


def test_the_map_of_a_field_difference_says_that_c20_is_left_out(shell):
    shell("model set degree=4; model field as a; model set gravity=EGM2008; model field as b; compare a b as d")
    assert "without C20" in shell("map d")["maps"][0]["title"]
