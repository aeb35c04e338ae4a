import json
from dataclasses import replace

import numpy as np
import pytest
from support import DAY, HIGH, LOW, START, flown, kepler, only_field

from orbsh import Areas, Choice, Epoch, Model, Orbit, OrbshError, load, propagate
from orbsh.dynamics import propagator, terms, variational
from orbsh.dynamics.burns import BurnTerm
from orbsh.estimation.keys import Key
from orbsh.records.joining import join_orbits
from orbsh.records.manoeuvres import Burn
from orbsh.reference import elements, time
from orbsh.reference.constants import GM
from orbsh.screening import survey
from orbsh.tracking.fit.field import FieldTerm


@pytest.mark.parametrize(
    "x",
    [LOW, (7e6, 0, 0, 0, 0, 0), (7e6, 0, 0, np.pi, 0, 0), (2.66e7, 0, -0.7, 1.1071, 1, 2), (4.2164e7, 0, 0, 0, 0, 0)],
)
def test_two_bodies_follow_keplers_ellipse(x):
    exact = kepler(2, 77, x)
    assert np.abs(propagate(exact, only_field(0), START, START + 2 * DAY, 77).position - exact.position).max() < 1e-3


def test_backwards_undoes_forwards_under_every_force():
    orbit, model = flown(0.5, 30, satellite="champ")
    assert np.abs(propagate(orbit, model, orbit.end, START).position - orbit.position).max() < 0.02


def test_a_shorter_step_changes_nothing(monkeypatch):
    model = only_field(70, gravity="EGM2008")  # static, since the blocks over which a field is held follow the step
    orbit = propagate(kepler(0), model, START, START + DAY, 30.0)
    monkeypatch.setattr(propagator, "choose_step", lambda *_: 5)
    assert np.abs(propagate(orbit, model, START, orbit.end).position - orbit.position).max() < 1e-3


def test_partials_match_finite_differences():
    state, end = kepler(0, x=HIGH).values[0], START + DAY // 2
    model = Model(satellite="jason3", degree=12)
    plan = terms.Plan(Areas.regular(START, end, 21600), tuple(map(Key, ("drag", "radiation", "along", "hill"))))
    burn = BurnTerm.of(Burn(START + DAY // 5, (0.01, 0.1, -0.05), 600.0), 0, free=True)
    field = FieldTerm.of(model, START, [Choice("field[2]", True), Choice("field.S43", True)])
    dynamics = replace(terms.build(model, 1.3e6, plan), burns=(burn,), extras=(field,))
    trajectory = propagator.integrate(dynamics, START, state, end, keep=True)
    epochs = time.grid(START, end, 130.0)
    partials = variational.position_partials(dynamics, trajectory, {}).at(epochs)
    cases = [(state + np.eye(6)[k] * size, {}, size) for k, size in enumerate([1.0] * 3 + [1e-3] * 3)]
    for parameter in dynamics.parameters:
        size = 1e-8 if parameter.key.group == "field" else {"m/s2": 1e-8, "m/s": 1e-3}.get(parameter.unit, 1.0)
        cases.append((state, {parameter.key: parameter.value + size}, size))
    assert len(cases) == partials.shape[2] == 6 + 13 + 5 + 6
    for k, (start, values, size) in enumerate(cases):
        moved = propagator.integrate(dynamics, START, start, end, values, trajectory).at(epochs)
        slope = (moved - trajectory.at(epochs))[:, :3] / size
        assert np.abs(slope - partials[:, :, k]).max() < (1e-2 if k == 23 else 5e-3) * np.abs(slope).max(), (
            k
        )  # 23: the duration


def test_a_planned_burn_changes_the_orbit_as_gauss_says():
    start, size = kepler(0, x=(7e6, 0, 0, 1.0, 0, 0)), 0.1
    end = START + DAY // 4
    for burn in (Burn(START + DAY // 10 + 7 * 10**9, (0, size, 0)), Burn(START + DAY // 10, (0, size, 0), 900.0)):
        plain, pushed = (propagate(start, only_field(0), START, end, burns=burns) for burns in ((), (burn,)))
        change = elements.from_states(pushed.values[-1]) - elements.from_states(plain.values[-1])
        motion = np.sqrt(GM / 7e6**3)
        assert change[0] == pytest.approx(2 * size / motion, abs=0.02)  # m
        assert change[5] * 7e6 == pytest.approx(-3 * size * (end - burn.epoch) * 1e-9, abs=0.3)  # m: a second of epoch
    with pytest.raises(OrbshError, match="no size"):
        propagate(start, only_field(0), START, end, burns=[Burn(START + DAY // 10)])


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ((7e6, 0, 0, 0, 12e3, 0), "not on a bound orbit"),
        ((6e6, 0, 0, 0, 8e3, 0), "below the Earth's surface"),
        ((7e6, 0, 0, 0, 5e3, 0), "re-enters at once"),
        ((6.54e6, 0, 0, 0, 7807, 0), "re-enters near 2019-09-0"),
    ],
)
def test_impossible_orbits_are_refused_by_name(state, message):
    with pytest.raises(OrbshError, match=message):
        propagate(
            Orbit(epochs=np.array([START]), values=np.array([state], float), frame="gcrf"),
            Model(satellite="champ", degree=4),
            START,
            START + 9 * DAY,
        )


def test_a_small_burn_is_found():
    before, model = flown(1, 30, HIGH, 60.0, "jason3")
    kicked = before.values[-1:] * np.repeat([1, 1 + 3e-3 / 7188], 3)
    after = propagate(before.take(slice(-1, None)).after("", values=kicked), model, before.end, before.end + DAY, 60)
    (burn,) = survey.survey(join_orbits([before, after])).manoeuvres
    assert abs(burn.epoch - before.end) < 600e9 and burn.delta_v == pytest.approx(3e-3, rel=0.1)
    assert not survey.survey(before).manoeuvres


def test_all_forces_follow_orekits_simulation(data):
    truth = json.loads((data / "champ_simulated/truth.json").read_text())["initial_state"]
    start = Orbit(
        epochs=np.array([Epoch.parse(truth["epoch_gps"], "GPS")]),
        values=np.array([truth["position_m"] + truth["velocity_m_s"]]),
        frame="gcrf",
    )
    craft = {"mass": 510, "area": 0.69, "cd": 2.3, "radiation_area": 2.7, "cr": 1.3}
    model = Model(gravity="EGM2008", earth_radiation=False, relativity=False, **craft)
    theirs = load(data / "champ_simulated/orbit_2002-07-01.sp3.gz")
    ours = propagate(start, model, start.start, theirs.end).to_frame("itrf")
    assert np.linalg.norm(ours.position - theirs.position, axis=1).max() < 2  # m, where drag alone makes 2600
