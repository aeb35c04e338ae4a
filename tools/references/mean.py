"""Mean elements by their definition: time averages of the osculating elements of Orekit's numerical orbits.

No analytical theory enters. The average is three running means in a row, each over the same whole revolutions.
"""

import numpy as np

from . import force_models as models
from .orekit import GCRF, GM, IERS, date, kepler, org, propagator, state_of, vector

START = "2008-07-10T00:00:00"
TRUE_OF_DATE = org.frames.FramesFactory.getTOD(IERS, True)
POINTS = 64  # in each revolution
LONG_BURN = 3500.0  # s: half a revolution
BURN = {"seconds": 200_000.0, "delta_v": [0.2, 0.3, -0.5]}  # radial, along and cross, in m/s


def _osculating(ephemeris, seconds: np.ndarray) -> np.ndarray:
    """a, ex, ey, i, node and mean argument of latitude, true of date."""
    rows = []
    for second in seconds.tolist():
        when = date(START).shiftedBy(second)
        state = ephemeris.propagate(when).getPVCoordinates()
        turn = GCRF.getStaticTransformTo(TRUE_OF_DATE, when)
        turned = org.utils.PVCoordinates(*map(turn.transformVector, (state.getPosition(), state.getVelocity())))
        x = org.orbits.CircularOrbit(turned, TRUE_OF_DATE, when, GM)
        angles = (x.getI(), x.getRightAscensionOfAscendingNode(), x.getAlphaM())
        rows.append([x.getA(), x.getCircularEx(), x.getCircularEy(), *angles])
    table = np.array(rows)
    table[:, 4:] = np.unwrap(table[:, 4:], axis=0)
    return table


def _mean(ephemeris, second: float, period: float, revolutions: int) -> np.ndarray:
    box = np.full(POINTS * revolutions, 1 / (POINTS * revolutions))
    weights = np.convolve(np.convolve(box, box), box)
    places = (np.arange(len(weights)) - (len(weights) - 1) / 2) / POINTS
    for _ in range(2):  # the first round finds the period of the argument of latitude
        offsets = places * period
        table = _osculating(ephemeris, second + offsets)
        period = 2 * np.pi / np.polyfit(offsets, table[:, 5], 1, w=np.sqrt(weights))[0]
    mean = weights @ table
    mean[4:] %= 2 * np.pi
    return mean


def _case(elements: tuple, forces: list, days: float, revolutions: int = 1, burn: dict | None = None) -> dict:
    orbit = kepler(date(START), *elements)
    period = orbit.getKeplerianPeriod()
    margin = round(2 * revolutions * period)
    flown = propagator(state_of(orbit, mass=models.SPHERE["mass"]), forces)
    if burn:
        local = org.attitudes.LofOffset(GCRF, org.frames.LOFType.QSW)
        trigger = org.propagation.events.DateDetector(date(START).shiftedBy(burn["seconds"]))
        flown.addEventDetector(org.forces.maneuvers.ImpulseManeuver(trigger, local, vector(burn["delta_v"]), 1e9))
    generator = flown.getEphemerisGenerator()
    flown.propagate(date(START).shiftedBy(days * 86400.0 + 2 * margin))
    seconds = [margin, margin + days * 86400]
    ephemeris = generator.getGeneratedEphemeris()
    return {"seconds": seconds, "elements": [_mean(ephemeris, second, period, revolutions) for second in seconds]}


def _long_burn():
    """The same burn, spread evenly over half a revolution."""
    size = np.linalg.norm(BURN["delta_v"])
    begins = date(START).shiftedBy(BURN["seconds"] - LONG_BURN / 2)
    thrust, local = models.SPHERE["mass"] * size / LONG_BURN, org.attitudes.LofOffset(GCRF, org.frames.LOFType.QSW)
    direction = vector(BURN["delta_v"] / size)
    return org.forces.maneuvers.ConstantThrustManeuver(begins, LONG_BURN, thrust, 1e9, local, direction)


def _zonals(degree: int):
    return models.geopotential(degree, 0)


def table() -> dict:
    low, eccentric = (6.80e6, 0.003, 87.0, 40.0, 100.0, 0.0), (7.9e6, 0.08, 50.0, 40.0, 100.0, 0.0)
    high = (12.27e6, 0.02, 110.0, 40.0, 100.0, 0.0)
    repeating = (7.585e6, 0.01, 50.0, 40.0, 100.0, 0.0)  # 13 revolutions a day, which average out the daily terms
    cases = {
        "j2": _case(eccentric, [_zonals(2)], 5),
        "zonals": _case(eccentric, [_zonals(8)], 5),
        "sun": _case(high, [_zonals(2), *models.third_bodies("Sun")], 5),
        "moon": _case(high, [_zonals(2), *models.third_bodies("Moon")], 5),
        "solid_tides": _case(eccentric, [_zonals(2), models.solid_tides(pole=False)], 5),
        "radiation": _case(eccentric, [_zonals(2), models.solar_radiation()], 5),
        "drag": _case(low, [_zonals(2), models.drag()], 4),
        "burn": _case(eccentric, [_zonals(2)], 5, burn=BURN),
        "long_burn": _case(eccentric, [_zonals(2), _long_burn()], 5),
        "tesserals": _case(repeating, [models.geopotential(4)], 10, revolutions=13),
        "ocean_tides": _case(repeating, [_zonals(2), models.ocean_tides(pole=False)], 5, revolutions=13),
        "resonance": _case((26.56e6, 0.01, 55.0, 40.0, 100.0, 0.0), [models.geopotential(4)], 20, revolutions=2),
    }
    return {"start": START, "sphere": models.SPHERE, "burn": BURN, "long_burn": LONG_BURN, "cases": cases}
