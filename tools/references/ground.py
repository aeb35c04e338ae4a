"""Whole laser ranges and DORIS counts, from made-up stations to Keplerian orbits."""

import csv

import jpype
import numpy as np

from . import force_models
from .orekit import (
    EARTH,
    EOP,
    GCRF,
    GM,
    IERS,
    ITRF,
    MOON,
    ORBSH_DATA,
    RADIUS,
    SUN,
    C,
    Vector3D,
    array,
    date,
    earth_fixed,
    java,
    kepler,
    org,
    secular_pole,
    six,
    state_of,
    vector,
)  # fmt: skip

measurements, displacement = org.estimation.measurements, org.models.earth.displacement
troposphere, weather = org.models.earth.troposphere, org.models.earth.weather

START = "2014-04-29T06:00:00"  # the seasonal term of Niell's mapping, which orbsh leaves out, is zero on this day
STEP, SPAN = 60.0, 3000.0  # s, of the stored orbits
LOWEST = np.radians(12)
CENTRE_OF_MASS = 0.245  # m
REFLECTOR = (0.4, -0.6, 0.7)  # m, in the body frame
ANTENNA = (1.2, -0.6, 1.0)  # m: the 2 GHz phase centre
SPLIT = 2.0  # m along z, from that of 400 MHz: ten times a real one, so that the wet delay cannot absorb its effect
BEACON_HEIGHTS = {"A": (0.510, 0.335), "B": (0.487, 0.0)}  # m at 2 GHz and 400 MHz: Alcatel and Starec
FREQUENCIES = np.array([2036.25e6, 401.25e6])
COUNT = 10.0  # s
ECCENTRICITY = (1.3, -0.7, 3.1)  # m: east, north, up
VELOCITY = (-0.04, 0.01, 0.05)  # m a year, since the epoch below
REFERENCE_EPOCH, QUAKE = "2010-01-01T00:00:00", "2011-03-11T06:00:00"
RELAXATIONS = [[0, True, 0.08, 0.5], [2, False, -0.05, 2.0]]  # axis, logarithmic, metres, years
YEAR = 365.25 * 86400
WAVES = ("M2", "S2", "N2", "K2", "K1", "O1", "P1", "Q1", "Mf", "Mm", "Ssa")
# A made-up coast, in the layout of BLQ: metres up, west and south, then their phases in degrees.
_UP = np.array([0.0250, 0.0085, 0.0052, 0.0023, 0.0120, 0.0085, 0.0039, 0.0017, 0.0010, 0.0005, 0.0004])
_PHASES = np.array([-60.0, -35, -75, -37, 50, 25, 48, 15, 10, 5, 1])
LOADING = np.array([_UP, 0.3 * _UP, 0.2 * _UP, _PHASES, _PHASES + 70, _PHASES - 100]).round(5)


@jpype.JImplements(displacement.StationDisplacement)
class PoleTide:
    """Orekit lacks it. It is the Love numbers times the change of the centrifugal potential (IERS 7.1.4)."""

    @jpype.JOverride
    def displacement(self, elements, frame, point):
        pole = EOP.getPoleCorrection(elements.getDate())
        x, y = np.array([pole.getXp(), pole.getYp()]) - secular_pole(elements.getDate())
        r, spin = array(point), 7.292115e-5
        tilt, up = np.array([x, -y, 0]), r / np.linalg.norm(r)
        potential = -(spin**2) * r[2] * (tilt @ r)
        gradient = -(spin**2) * (r[2] * tilt + np.array([0, 0, tilt @ r]))
        sideways = np.linalg.norm(r) * (gradient - (gradient @ up) * up)
        return vector((0.6207 * potential * up + 0.0836 * sideways) / 9.80)


def _ocean_loading(blq: np.ndarray):
    rows = [" ".join(f"{value:.5f}" for value in row) for row in blq[:3]]
    rows += [" ".join(f"{value:.1f}" for value in row) for row in blq[3:]]
    text = "\n".join(["  SITE", "$$ SITE, RADI TANG  lon/lat:  10.0000  10.0000  0.000", *("  " + row for row in rows)])
    opener = org.data.DataSource.ReaderOpener @ (lambda: java.io.StringReader(text + "\n"))
    (site,) = displacement.OceanLoadingCoefficientsBlqParser().parse(org.data.DataSource("made up", opener))
    return displacement.OceanLoading(EARTH, site)


def _geocentre(point) -> np.ndarray:
    """Equation 7.17 has the arguments of ocean loading, so it is written as BLQ rows of this station."""
    with (ORBSH_DATA / "fes2004_geocentre.csv").open() as stream:
        rows = {row["wave"]: row for row in csv.DictReader(line for line in stream if line[0] != "#")}
    waves = [[complex(float(rows[w][f"{k}_in_mm"]), float(rows[w][f"{k}_cross_mm"])) for w in WAVES] for k in "xyz"]
    local = np.array([array(point.getZenith()), array(point.getWest()), array(point.getSouth())]) @ waves * 1e-3
    return np.r_[np.abs(local).round(5), np.degrees(np.angle(local)).round(1)]


def _station(position: np.ndarray, *motions):
    constants = org.utils.Constants
    masses = (constants.JPL_SSD_SUN_EARTH_PLUS_MOON_MASS_RATIO, constants.JPL_SSD_EARTH_MOON_MASS_RATIO)
    solid = displacement.TidalDisplacement(RADIUS, *masses, SUN, MOON, IERS, False)
    frame = org.frames.TopocentricFrame(EARTH, _geodetic(position), "station")
    station = measurements.GroundStation(frame, EOP, solid, PoleTide(), *motions)
    for axis in ("PrimeMeridian", "PolarOffsetX", "PolarOffsetY"):
        getter = f"get{axis}OffsetDriver" if axis == "PrimeMeridian" else f"get{axis}Driver"
        getattr(station, getter)().setReferenceDate(date(START))
    station.getClockOffsetDriver().setReferenceDate(date(START))
    return station


def _geodetic(position: np.ndarray):
    return EARTH.transform(vector(position), ITRF, date(START))


def _beside_track(orbit, seconds: float, degrees_east: float, height: float) -> np.ndarray:
    below = EARTH.transform(orbit.shiftedBy(seconds).getPosition(ITRF), ITRF, date(START))
    point = org.bodies.GeodeticPoint(below.getLatitude(), below.getLongitude() + np.radians(degrees_east), height)
    return array(EARTH.transform(point)).round(3)


def _instrument(marker: np.ndarray) -> np.ndarray:
    """The marker, carried by the plate and by an earthquake's relaxation, plus the eccentricity."""
    moved = marker + np.array(VELOCITY) * date(START).durationFrom(date(REFERENCE_EPOCH)) / YEAR
    point, term = _geodetic(moved), displacement.PsdCorrection
    for axis, logarithmic, size, years in RELAXATIONS:
        law = term.TimeEvolution.LOG if logarithmic else term.TimeEvolution.EXP
        along = (term.Axis.EAST, term.Axis.NORTH, term.Axis.UP)[axis]
        moved += array(term(along, law, date(QUAKE), size, years * YEAR).displacement(date(START), point))
    return moved + ECCENTRICITY @ np.array([array(point.getEast()), array(point.getNorth()), array(point.getZenith())])


def _air(pressure: float, kelvin: float, humidity: float, height: float):
    vapour = weather.water.CIPM2007().waterVaporPressure(pressure, kelvin, humidity)
    return weather.PressureTemperatureHumidity(height, pressure, kelvin, vapour, np.nan, np.nan)


def _visible(orbit, position: np.ndarray, step: float) -> list[float]:
    frame = org.frames.TopocentricFrame(EARTH, _geodetic(position), "")
    times = np.arange(6 * STEP + 7, SPAN - 6 * STEP, step).tolist()
    return [t for t in times if frame.getElevation(orbit.shiftedBy(t).getPosition(), GCRF, _at(t)) > LOWEST]


def _at(seconds: float):
    return date(START).shiftedBy(float(seconds))


def _range(station, orbit, fired: float, modifiers: list) -> float:
    """Orekit dates a range at its reception, which is found by iteration from the firing."""
    metres = 0.0
    for _ in range(4):
        measured = measurements.Range(
            station, True, _at(fired + 2 * metres / C), 0.0, 1.0, 1.0, measurements.ObservableSatellite(0)
        )
        for modifier in modifiers:
            measured.addModifier(modifier)
        state = state_of(orbit.shiftedBy(fired + metres / C))
        metres = measured.estimateWithoutDerivatives(0, 0, [state]).getEstimatedValue()[0]
    return metres


def _laser(orbit, step: float, offset: float, reflector) -> dict:
    """Each row holds the seconds of the firing, the range, and what loading, geocentre and troposphere add to it."""
    modifiers, pattern = measurements.modifiers, org.gnss.antenna.FrequencyPattern
    sites = {
        "1001": (_beside_track(orbit, 800.0, 6.0, 2100.0), 532e-9, (79000.0, 275.0, 0.3)),
        "1002": (_beside_track(orbit, 2100.0, -4.0, 40.0), 1064e-9, (101800.0, 303.0, 0.85)),
    }
    stations = {}
    for code, (marker, wavelength, readings) in sites.items():
        position = _instrument(marker)
        point = _geodetic(position)
        air = weather.ConstantPressureTemperatureHumidityProvider(_air(*readings, point.getAltitude()))
        vacuum = [modifiers.ShapiroRangeModifier(GM)]
        if reflector:
            vacuum.append(
                modifiers.PhaseCentersRangeModifier(pattern.ZERO_CORRECTION, pattern(vector(reflector), None))
            )
        refraction = troposphere.MendesPavlisModel(air, wavelength, org.utils.units.Unit.METRE)
        every = [*vacuum, modifiers.RangeTroposphericDelayModifier(refraction)]
        plain, loaded = _station(position), _station(position, _ocean_loading(LOADING))
        shifted, rows = _station(position, _ocean_loading(_geocentre(point))), []
        for fired in _visible(orbit, position, step):
            whole = _range(plain, orbit, fired, every)
            changes = [_range(other, orbit, fired, every) - whole for other in (loaded, shifted)]
            rows.append([fired, whole - offset, *changes, whole - _range(plain, orbit, fired, vacuum)])
        site = {"marker": marker, "wavelength": wavelength, "weather": readings, "geocentre": _geocentre(point)}
        stations[code] = {**site, "rows": np.round(rows, 6)}
    return {"laser_offset": offset, "reflector": reflector, "orbit": _stored(orbit), "stations": stations}


def _stored(orbit) -> np.ndarray:
    return earth_fixed(orbit, np.arange(0, SPAN + 1, STEP))


def _uplink(orbit, beacon, seconds: float, antenna, air, extra_wet: float) -> float:
    """The path from a beacon's phase centre to the receiver's, with Saastamoinen's delays and Niell's mapping."""
    when, state = _at(seconds), state_of(orbit.shiftedBy(seconds))
    receiver = state.toStaticTransform().getInverse().transformPosition(vector(antenna))
    origin = org.utils.TimeStampedPVCoordinates(when, Vector3D.ZERO, Vector3D.ZERO, Vector3D.ZERO)
    sender = beacon.getOffsetToInertial(GCRF, when, False).transformPVCoordinates(origin)
    flight = measurements.AbstractMeasurement.signalTimeOfFlightAdjustableEmitter(sender, receiver, when, GCRF)
    point = beacon.getBaseFrame().getPoint()
    seen = beacon.getBaseFrame().getTrackingCoordinates(receiver, GCRF, when.shiftedBy(-flight))
    gravity = 1 - 0.00266 * np.cos(2 * point.getLatitude()) - 0.28e-6 * point.getAltitude()
    dry = 0.0022768e-2 * air.getPressure() / gravity  # IERS Conventions, equation 9.11
    wet = 0.002277e-2 * (1255 / air.getTemperature() + 0.05) * air.getWaterVaporPressure()
    mapping = np.array(troposphere.NiellMappingFunctionModel().mappingFactors(seen, point, when))
    return C * flight + mapping @ [dry, wet + extra_wet]


def _clock_loss(orbit, seconds: float) -> float:
    """c times the share by which the receiver's clock is slow (IERS Conventions, equation 10.7)."""
    state = orbit.shiftedBy(seconds)
    potential = force_models.geopotential(2, 0).value(state.getDate(), state.getPosition(ITRF), GM)
    return (potential + state.getPVCoordinates().getVelocity().getNormSq() / 2) / C


def _doris(orbit) -> dict:
    """Each row holds the seconds at which a count starts, and its mean range rate without the ionosphere."""
    sites = {
        "AAAA": (_beside_track(orbit, 900.0, 7.0, 10.0), (100900.0, 298.0, 0.7), 0.04),
        "BBBB": (_beside_track(orbit, 2000.0, -5.0, 20.0), (99500.0, 280.0, 0.5), -0.02),
    }
    combination = FREQUENCIES**2 * [1, -1] / (FREQUENCIES[0] ** 2 - FREQUENCIES[1] ** 2)
    antennas = (ANTENNA, np.subtract(ANTENNA, [0, 0, SPLIT]))
    stations = {}
    for code, (position, readings, extra_wet) in sites.items():
        point = _geodetic(position)
        air = _air(*readings, point.getAltitude())
        beacons = [_station(position + height * array(point.getZenith())) for height in BEACON_HEIGHTS[code[-1]]]
        rows = []
        for start in _visible(orbit, position, 3 * COUNT):
            first, last = (
                combination @ [_uplink(orbit, b, t, a, air, extra_wet) for b, a in zip(beacons, antennas)]
                for t in (start, start + COUNT)
            )
            # A slow clock counts more cycles in its second, as an approach would.
            rows.append([start, (last - first) / COUNT, -_clock_loss(orbit, start + COUNT / 2)])
        stations[code] = {"marker": position, "weather": readings, "extra_wet": extra_wet, "rows": np.round(rows, 8)}
    return {"antenna": ANTENNA, "split": SPLIT, "count": COUNT, "orbit": _stored(orbit), "stations": stations}


def _rotation(orbit) -> dict:
    """One orbit in both frames, at epochs that sample the tidal terms of Earth orientation."""
    seconds = np.arange(0, 86400.0, 10800.0)
    inertial = np.array([six(orbit.shiftedBy(float(t)).getPVCoordinates()) for t in seconds]).round(6)
    return {"seconds": seconds, "gcrf": inertial, "itrf": earth_fixed(orbit, seconds)}


def table() -> dict:
    high = kepler(date(START), 12.27e6, 0.004, 110.0, 20.0, 40.0, 350.0)
    low = kepler(date(START), 7.71e6, 0.005, 66.0, 80.0, 200.0, 190.0)
    return {
        "start": START,
        "step": STEP,
        "reference_epoch": REFERENCE_EPOCH,
        "velocity": VELOCITY,
        "quake": QUAKE,
        "relaxations": RELAXATIONS,
        "eccentricity": ECCENTRICITY,
        "loading": LOADING,
        "sphere": _laser(high, 200.0, CENTRE_OF_MASS, None),
        "spacecraft": _laser(low, 70.0, 0.05, REFLECTOR),
        "doris": _doris(low),
        "rotation": _rotation(low),
    }
