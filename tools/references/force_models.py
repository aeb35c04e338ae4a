"""Orekit's force models, set to the conventions that docs/models.md states."""

from functools import cache

import numpy as np

from .orekit import (
    AU,
    BODIES,
    EARTH,
    EOP,
    FIELDS,
    GM,
    IERS,
    ITRF,
    MILLIARCSECOND,
    MOON,
    ORBSH_DATA,
    OREKIT_DATA,
    RADIUS,
    SCRATCH,
    SUN,
    C,
    Vector3D,
    java,
    org,
    provide,
    secular_pole,
    vector,
)  # fmt: skip

gravity, radiation = org.forces.gravity, org.forces.radiation
PRESSURE = 1361.0 / C  # N/m2 at 1 au
SPHERE = {"mass": 500.0, "area": 2.0, "radiation_area": 3.0, "cd": 2.3, "cr": 1.2}
# Normal, area, specular and diffuse shares, and whether the plate is on the solar array.
PLATES = [
    [[1, 0, 0], 1.5, 0.10, 0.30, False],
    [[-1, 0, 0], 1.7, 0.40, 0.20, False],
    [[0, 1, 0], 3.0, 0.55, 0.15, False],
    [[0, -1, 0], 2.6, 0.05, 0.60, False],
    [[0, 0, 1], 3.4, 0.25, 0.45, False],
    [[0, 0, -1], 2.2, 0.70, 0.10, False],
    [[1, 0, 0], 9.0, 0.15, 0.08, True],
    [[-1, 0, 0], 9.0, 0.15, 0.08, True],
]
# The waves between which the admittance is interpolated (IERS Conventions, table 6.7), for each species.
_PIVOTS = ([57555, 65455, 75555, 85455, 93555], [135655, 145555, 165555], [235755, 245655, 255555, 275555])
_DOODSON_PERIODS = np.array([1.03505010, 27.321582, 365.242199, 3231.4956, 6798.384, 7.6484e6])  # days


def geopotential(degree: int, order: int | None = None):
    """Without the central term."""
    field = FIELDS.getNormalizedProvider(degree, degree if order is None else order)
    return gravity.HolmesFeatherstoneAttractionModel(ITRF, field)


def third_bodies(*names: str) -> list:
    return [gravity.ThirdBodyAttraction(BODIES.getBody(name)) for name in names]


def _mean_pole_of_2010(epoch) -> np.ndarray:
    """IERS Conventions (2010), table 7.7."""
    years = epoch.durationFrom(org.time.AbsoluteDate.J2000_EPOCH) / (365.25 * 86400)
    if years < 10:
        terms = [[55.974, 1.8243, 0.18413, 0.007024], [346.346, 1.7896, -0.10729, -0.000908]]
    else:
        terms = [[23.513, 7.6141, 0, 0], [358.891, -0.6287, 0, 0]]
    return np.array(terms) @ years ** np.arange(4) * MILLIARCSECOND


@cache
def _ut1_for_pole_tides():
    """UT1 with a pole that is moved, so that its distance from Orekit's mean pole is that from the secular pole."""
    entries = java.util.ArrayList()
    for day in EOP.getEntries():
        when = day.getDate()
        x, y = np.array([day.getX(), day.getY()]) + _mean_pole_of_2010(when) - secular_pole(when)
        rotation = (day.getMjd(), day.getUT1MinusUTC(), day.getLOD())
        nutation = (day.getDdPsi(), day.getDdEps(), day.getDx(), day.getDy())
        entries.add(org.frames.EOPEntry(*rotation, x, y, np.nan, np.nan, *nutation, day.getITRFType(), when))
    scales = org.time.TimeScalesFactory
    return scales.getUT1(org.frames.EOPHistory(IERS, 3, entries, True, scales.getTimeScales()))


def solid_tides(pole: bool = True):
    system = gravity.potential.TideSystem.TIDE_FREE
    return gravity.SolidTides(ITRF, RADIUS, GM, system, pole, 600.0, 12, IERS, _ut1_for_pole_tides(), SUN, MOON)


def _frequency(doodson: int) -> float:
    multiples = np.array([int(digit) for digit in f"{doodson:06d}"]) - [0, 5, 5, 5, 5, 5]
    return float(multiples @ (1 / _DOODSON_PERIODS))


@cache
def _provide_ocean_waves() -> None:
    """FES2004 as the IERS issues it, with the two nodal waves reversed and the minor waves of equation 6.16 added."""
    lines = (OREKIT_DATA / "fes2004_Cnm-Snm.dat").read_text().splitlines()
    waves: dict[int, np.ndarray] = {}
    for number, _, n, m, *values in map(str.split, lines[4:]):
        if int(n) <= 30:
            waves.setdefault(int(number.replace(".", "")), np.zeros((31, 31, 4)))[int(n), int(m)] = values
    for nodal in (55565, 55575):
        waves[nodal] *= -1
    with np.load(ORBSH_DATA / "tide_lines.npz") as data:
        heights = dict(zip(data["doodson"].tolist(), data["height"].tolist()))
    for minor in heights.keys() - waves.keys():
        pivots, f = _PIVOTS[minor // 100_000], _frequency(minor)
        upper = next((k for k in range(1, len(pivots)) if _frequency(pivots[k]) > f), len(pivots) - 1)
        one, two = pivots[upper - 1 : upper + 1]
        f1, f2 = _frequency(one), _frequency(two)
        admittance = ((f - f1) * waves[two] / heights[two] + (f2 - f) * waves[one] / heights[one]) / (f2 - f1)
        waves[minor] = heights[minor] * admittance
    rows = [
        f"{number / 1000:7.3f} wave {n} {m} " + " ".join(f"{value:.7f}" for value in wave[n, m])
        for number, wave in sorted(waves.items())
        for n in range(2, 31)
        for m in range(n + 1)
    ]
    (SCRATCH / "fes2004_Cnm-Snm.dat").write_text("\n".join(lines[:4] + rows) + "\n")
    provide(SCRATCH / "fes2004_Cnm-Snm.dat")


def ocean_tides(pole: bool = True):
    _provide_ocean_waves()
    return gravity.OceanTides(ITRF, RADIUS, GM, pole, 600.0, 12, 30, 30, IERS, _ut1_for_pole_tides())


def relativity() -> dict:
    return {
        "schwarzschild": gravity.Relativity(GM),
        "lense_thirring": gravity.LenseThirringRelativity(GM, ITRF),
    }


def box_and_wing():
    panels = java.util.ArrayList()
    for normal, area, specular, diffuse, on_array in PLATES:
        properties = (SPHERE["cd"], 0.0, 1 - specular - diffuse, specular)  # drag, lift, absorbed, mirrored
        if not on_array:
            panels.add(org.forces.FixedPanel(vector(normal), area, False, *properties))
        elif normal[0] > 0:  # Orekit's array has two sides
            panels.add(org.forces.PointingPanel(Vector3D.PLUS_J, SUN, area, *properties))
    return org.forces.BoxAndSolarArraySpacecraft(panels)


@cache
def _atmosphere():
    models = org.models.earth.atmosphere
    weather = models.data.CssiSpaceWeatherData(models.data.CssiSpaceWeatherData.DEFAULT_SUPPORTED_NAMES)
    with_ap_history = models.NRLMSISE00(weather, SUN, EARTH).withSwitch(9, -1)
    return with_ap_history.withLocalSolarTimeMode(models.NRLMSISE00.LocalSolarTimeMode.MEAN)


def drag(shape=None):
    return org.forces.drag.DragForce(
        _atmosphere(), shape or org.forces.drag.IsotropicDrag(SPHERE["area"], SPHERE["cd"])
    )


def _lit_sphere():
    return radiation.IsotropicRadiationSingleCoefficient(SPHERE["radiation_area"], SPHERE["cr"])


def solar_radiation(shape=None):
    force = radiation.SolarRadiationPressure(AU, PRESSURE, SUN, EARTH, shape or _lit_sphere())
    force.addOccultingBody(MOON, 1737.4e3)
    return force


def earth_radiation(degrees: float = 1.0):
    return radiation.KnockeRediffusedForceModel(SUN, _lit_sphere(), RADIUS, np.radians(degrees))
