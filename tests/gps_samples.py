"""Small GPS files and simulated flights for the tests."""

from functools import cache

import numpy as np
from support import kepler

from orbsh import Epoch
from orbsh.numerics.arrays import norm
from orbsh.signal import interpolation
from orbsh.tracking.gps.simulation import simulate_gps

QUIET = Epoch.parse("2019-05-01T00:00:00GPS")
EQUINOX = Epoch.parse("2019-03-21T00:00:00GPS")  # two of the nominal planes are in eclipse


def labelled(*pairs):
    return "".join(f"{content:60}{label}\n" for content, label in pairs)


def cell(value, flag=" "):
    return " " * 16 if value is None else f"{value:14.3f}{flag} "


def rinex(version, types, epochs, extra=()):
    """`epochs` are (second of 2010-07-27, flag, {satellite: cells}). An event's readings are its header lines."""
    if version < 3:
        listed = [
            (f"{len(types) if k == 0 else '':6}" + "".join(f"{t:>6}" for t in types[k : k + 9]), "# / TYPES OF OBSERV")
            for k in range(0, len(types), 9)
        ]
    else:
        listed = [("E    1 C1X", "SYS / # / OBS TYPES")] + [
            ((f"G{len(types):5}" if k == 0 else " " * 6) + " " + " ".join(types[k : k + 13]), "SYS / # / OBS TYPES")
            for k in range(0, len(types), 13)
        ]
    first = (f"{version:9.2f}           OBSERVATION DATA    M", "RINEX VERSION / TYPE")
    text = labelled(first, ("GRACE B", "MARKER NAME"), *listed, *extra, ("", "END OF HEADER"))
    for second, flag, readings in epochs:
        minute, second = divmod(second, 60)
        if version >= 3:
            text += f"> 2010 07 27 00 {int(minute):02d}{second:11.7f}  {flag}{len(readings):3d}\n"
        else:
            names = [] if isinstance(readings, list) else list(readings)
            lists = ["".join(names[k : k + 12]) for k in range(0, len(names), 12)]
            text += f" 10  7 27  0 {int(minute):2d}{second:11.7f}  {flag}{len(readings):3d}"
            text += ("\n" + " " * 32).join(lists) + "\n"
        if isinstance(readings, list):
            text += labelled(*readings)
            continue
        for name, cells in readings.items():
            if version >= 3:
                text += (name + "".join(cells)).rstrip() + "\n"
            else:
                text += "".join("".join(cells[k : k + 5]).rstrip() + "\n" for k in range(0, len(cells), 5))
    return text


def small_rinex(version=2.11, count=3):
    types = ["L1", "L2", "P1", "P2"] if version < 3 else ["L1C", "L2W", "C1W", "C2W"]
    epochs = [
        (10 * k, 0, {f"G{n:02d}": [cell(v + 1000.125 * k + n) for v in (1.1e8, 8.6e7, 2.1e7, 2.1e7)] for n in (3, 17)})
        for k in range(count)
    ]
    return rinex(version, types, epochs)


CLOCKS = labelled(
    ("     3.00           CLOCK DATA          G", "RINEX VERSION / TYPE"),
    ("   GPS", "TIME SYSTEM ID"),
    ("G GPSEST V5.2       IGS14_2045", "SYS / PCVS APPLIED"),
    ("", "END OF HEADER"),
) + (
    "AR WSRT 2019 05 01 00 00  0.000000  2    0.139371989423E-06  0.883677417550E-10\n"
    "AS G01  2019 05 01 00 00  0.000000  4    0.115016696417E-03  0.360574866033E-10\n"
    " 0.100000000000E-11  0.100000000000E-13\n"
    "AS G01  2019 05 01 00 00 30.000000  1   -0.920472508963D-04\n"
)


def _frequency(code, up):
    return (
        labelled((f"   {code}", "START OF FREQUENCY"), (f"      1.00     -2.00{up:10.2f}", "NORTH / EAST / UP"))
        + "   NOAZI    0.00    2.00    4.00\n"
        + "     0.0    0.00    1.00    2.00\n   180.0    0.00    3.00    6.00\n   360.0    0.00    1.00    2.00\n"
        + labelled((f"   {code}", "END OF FREQUENCY"))
    )


ANTEX = (
    labelled(
        ("     1.4            M", "ANTEX VERSION / SYST"),
        ("A", "PCV TYPE / REFANT"),
        ("", "END OF HEADER"),
        ("", "START OF ANTENNA"),
        ("PATCH", "TYPE / SERIAL NO"),
        ("   180.0", "DAZI"),
        ("     0.0  90.0  45.0", "ZEN1 / ZEN2 / DZEN"),
        ("  2004     5    12    23    59   59.9999999", "VALID FROM"),
    )
    + _frequency("G01", 60)
    + _frequency("G02", 80)
    + labelled(("", "END OF ANTENNA"))
)


@cache
def flight(hours=1.5, start=QUIET, satellite="", **options):
    """An exact orbit, and what a receiver on it would record."""
    orbit = kepler(hours / 24, 30.0, start=start, frame="itrf", satellite=satellite)
    return orbit, simulate_gps(orbit, **options)


def errors(found, truth):
    """The distance at each epoch that the true orbit covers."""
    states, covered = interpolation.sample(truth.to_frame("itrf"), found.epochs)
    assert covered.mean() > 0.95
    return np.asarray(norm(found.position - states[:, :3]))[covered]
