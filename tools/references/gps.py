"""Half an hour of code and phase on two frequencies, from a made-up GPS constellation to a low Keplerian orbit."""

import numpy as np

from .orekit import GM, SUN, YAW_STEERING, C, Vector3D, date, earth_fixed, kepler, org, state_of, vector

measurements, antenna = org.estimation.measurements, org.gnss.antenna
gnss, modifiers = measurements.gnss, measurements.modifiers

START = "2014-04-29T05:59:44"  # six o'clock in GPS time
READINGS = np.arange(0.0, 1801.0, 30.0)  # s, of the receiver's clock
NODES = np.arange(-4500.0, 6301.0, 900.0)  # s, of the precise orbits and clocks
FREQUENCIES = (1575.42e6, 1227.60e6)
LOWEST = np.radians(10)
# Phase centres on L1 and L2 in the body frames, and their variations, in metres.
TRANSMITTER_OFFSETS = ((0.39, 0.05, 1.50), (0.39, 0.05, 1.42))
NADIR_ANGLES = np.arange(0.0, 19.0, 2.0)
RECEIVER_OFFSETS = ((0.6, -0.2, -0.45), (0.6, -0.2, -0.47))
ZENITH_ANGLES, AZIMUTHS = np.arange(0.0, 91.0, 15.0), np.arange(0.0, 361.0, 45.0)
_BY_AZIMUTH = 0.01 * np.outer(np.cos(np.radians(AZIMUTHS + 20)), NADIR_ANGLES / 14)
TRANSMITTER_VARIATION = (0.008 * np.cos(np.radians(22 * NADIR_ANGLES)) + _BY_AZIMUTH).round(5)
RECEIVER_VARIATION = (0.01 * np.outer(np.sin(np.radians(AZIMUTHS + 30)), np.sin(np.radians(2 * ZENITH_ANGLES)))).round(
    5
)


def _receiver_clock(seconds: float) -> float:
    return 2e-4 + 1e-9 * seconds


def _transmitter_clock(number: int, seconds):
    return 3e-5 * (number - 12) + 1e-11 * (number % 5 - 2) * seconds


def _patterns(band: int, *, varying: bool) -> tuple:
    """The transmitter's and the receiver's. Orekit counts polar angles from the body's z, which points down."""
    from_x = TRANSMITTER_VARIATION[(2 - np.arange(9)) % 8]  # ANTEX counts azimuth from y to x, and Orekit from x to y
    sent = antenna.TwoDVariation(0.0, np.radians(2.0), np.radians(45.0), from_x.tolist())
    from_nadir = np.ascontiguousarray(RECEIVER_VARIATION[:, ::-1])
    received = antenna.TwoDVariation(np.pi / 2, np.radians(15.0), np.radians(45.0), from_nadir.tolist())
    return (
        antenna.FrequencyPattern(vector(TRANSMITTER_OFFSETS[band]), sent if varying else None),
        antenna.FrequencyPattern(vector(RECEIVER_OFFSETS[band]), received if varying else None),
    )


def _wind_up(number: int):
    system, looking_up = org.gnss.SatelliteSystem.GPS, gnss.Dipole(Vector3D.PLUS_I, Vector3D.MINUS_J)
    return gnss.InterSatellitesWindUpFactory().getWindUp(
        system, number, gnss.Dipole.CANONICAL_I_J, system, 0, looking_up
    )


def _value(measured, corrections: list, states: list) -> float:
    for correction in corrections:
        measured.addModifier(correction)
    return measured.estimateWithoutDerivatives(0, 0, states).getEstimatedValue()[0]


def _track(low, high, number: int) -> list:
    """Rows of the epoch's number, the two codes and the two phases, in metres."""
    wind_ups, rows = [_wind_up(number) for _ in FREQUENCIES], []
    for k, seconds in enumerate(READINGS.tolist()):
        states = [state_of(low.shiftedBy(seconds)), state_of(high.shiftedBy(seconds), YAW_STEERING)]
        here, when = states[0].getPosition(), states[0].getDate()
        elevation = np.pi / 2 - Vector3D.angle(here, states[1].getPosition().subtract(here))
        if elevation < LOWEST:
            continue
        pair = [measurements.ObservableSatellite(index) for index in (0, 1)]
        for satellite, clock in zip(pair, (_receiver_clock(seconds), _transmitter_clock(number, seconds))):
            satellite.getClockOffsetDriver().setValue(clock)
            for driver in satellite.getClockOffsetDriver(), satellite.getClockDriftDriver():
                driver.setReferenceDate(when)
        codes, phases = [], []
        for band, frequency in enumerate(FREQUENCIES):
            ionosphere = 40.3 * 3e16 / (0.3 + np.sin(elevation)) / frequency**2  # delays the code, advances the phase
            corrections = [
                modifiers.RelativisticClockInterSatellitesRangeModifier(),
                modifiers.ShapiroInterSatelliteRangeModifier(GM),
                modifiers.OnBoardAntennaInterSatellitesRangeModifier(*_patterns(band, varying=False)[::-1]),
            ]
            code = measurements.InterSatellitesRange(*pair, False, when, 0.0, 1.0, 1.0)
            codes.append(_value(code, corrections, states) + ionosphere)
            corrections = [
                modifiers.RelativisticClockInterSatellitesPhaseModifier(),
                modifiers.ShapiroInterSatellitePhaseModifier(GM),
                modifiers.OnBoardAntennaInterSatellitesPhaseModifier(*_patterns(band, varying=True)[::-1]),
                wind_ups[band],
            ]
            phase = gnss.InterSatellitesPhase(*pair, when, 0.0, C / frequency, 1.0, 1.0, gnss.AmbiguityCache())
            ambiguity = 7 * number - 40 * band
            phases.append((_value(phase, corrections, states) + ambiguity) * C / frequency - ionosphere)
        rows.append([k, *np.round(codes + phases, 5).tolist()])
    return rows


def _in_noon_turn_season(orbit) -> bool:
    """With the Sun this near its plane a real satellite leaves its nominal yaw, and orbsh gives it little weight."""
    normal = orbit.getPVCoordinates().getMomentum()
    return abs(Vector3D.angle(normal, SUN.getPosition(orbit.getDate(), orbit.getFrame())) - np.pi / 2) < np.radians(5)


def table() -> dict:
    low = kepler(date(START), 6.85e6, 0.002, 89.0, 30.0, 70.0, 0.0)
    transmitters = {}
    for number in range(1, 31):
        plane, slot = divmod(number - 1, 5)
        high = kepler(
            date(START),
            26.56e6,
            0.012,
            55.0,
            72.0 * (number % 3),
            60.0 * plane,
            72.0 * (slot - number % 3) + 12.0 * plane,
        )
        rows = [] if _in_noon_turn_season(high) else _track(low, high, number)
        if len(rows) >= 10:
            transmitters[f"G{number:02d}"] = {
                "orbit": earth_fixed(high, NODES)[:, :3].round(5),
                "clock": _transmitter_clock(number, NODES).round(15),
                "rows": rows,
            }
    return {
        "start": START,
        "readings": READINGS,
        "nodes": NODES,
        "transmitter": {"offsets": TRANSMITTER_OFFSETS, "zeniths": NADIR_ANGLES, "variation": TRANSMITTER_VARIATION},
        "receiver": {"offsets": RECEIVER_OFFSETS, "zeniths": ZENITH_ANGLES, "variation": RECEIVER_VARIATION},
        "orbit": earth_fixed(low, READINGS),
        "transmitters": transmitters,
    }
