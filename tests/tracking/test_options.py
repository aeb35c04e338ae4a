import inspect

import pytest

from orbsh import Edits, Model, fit_orbit

RELEASED = (
    "data model stations start areas choices accelerometer edits every manoeuvres burns stochastic stochastic_sigma "
    "validate gnss antenna_offset antenna gps_elevation arc"
)
ADDED = {"any_satellite", "cluster"}


def test_the_signature_lists_each_option_with_its_default():
    parameters = inspect.signature(fit_orbit).parameters
    assert [name for name in parameters if name not in ADDED] == RELEASED.split()
    assert set(parameters) >= ADDED
    options = list(parameters.values())[2:]
    assert {option.kind for option in options} == {inspect.Parameter.KEYWORD_ONLY}
    defaults = {option.name: option.default for option in options if option.default is not None}
    assert defaults == {"choices": (), "edits": Edits(), "burns": (), "validate": False, "any_satellite": False}


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="unexpected keyword argument 'station'"):
        fit_orbit([], Model(), station=None)
