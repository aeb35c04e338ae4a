from orbsh import Model, Result
from orbsh.forces.description import describe_model
from orbsh.forces.packaged_fields import egm2008


def test_python_describes_the_model_as_the_shell_does(shell):
    shown = shell("model satellite stella; model set radiation=off area=2; model")
    known = describe_model(Model(satellite="stella", radiation=False, area=2))
    assert (shown["mass"], shown["radiation_area"], shown["degree"]) == (known.mass, 2, 90)
    assert known.off == ["radiation", "earth_radiation"]


def test_gravity_may_be_a_part_of_a_result(shell):
    shell.runner.session.bind("fit", Result({"field": egm2008().truncated(9)}))
    assert shell("model set gravity=fit.field")["degree"] == 9
    assert shell("model set gravity=EGM2008")["degree"] == 120
    assert "absent.gfc" in shell.error("model set gravity=absent.gfc")
