"""The command `crossovers`: differences of altimetric sea height where ascending and descending tracks cross.

Radial orbit error adds to these differences, so their variance is an independent test of an orbit.
"""

from typing import Annotated, Any

from orbsh.records.orbit import Orbit
from orbsh.records.tracking import Altimetry
from orbsh.shell.language.arguments import Angle, Length
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.output.result import Facts, Note, Result
from orbsh.shell.session.state import Session

from ._shared import AnySatellite

_TEN_DAYS = Duration(10 * 86400)
_REVOLUTION = 6745.0  # s, of TOPEX and its successors: what "rev" means where no orbit is given


@command("crossovers", "validation", "crossovers heights --orbit poe")
def crossovers(
    session: Session,
    altimetry: Annotated[Altimetry, "along-track heights"],
    *,
    orbit: Annotated[Orbit | None, "replace the file's altitude with this orbit's"] = None,
    latitude: Annotated[Angle | None, "leave out higher latitudes (else 60deg)"] = None,
    limit: Annotated[Length | None, "leave out larger differences (else 30cm)"] = None,
    apart: Annotated[Duration, "the longest time between the two passes"] = _TEN_DAYS,
    any_satellite: AnySatellite = False,
) -> Result:
    """Compute altimeter crossover differences, ascending minus descending. `map NAME` draws them.

    The RMS includes real changes of the ocean, so it does not measure the orbit's error alone. With --orbit, judge that
    orbit by how it changes the variance of the same crossovers.
    """
    from orbsh.tracking.validation import crossovers as library

    found = library.crossovers(
        altimetry,
        orbit,
        latitude=latitude or library.HIGHEST_LATITUDE,
        limit=limit or library.LARGEST_DIFFERENCE,
        apart=apart.seconds(orbit.period if orbit else _REVOLUTION),
        any_satellite=any_satellite,
    )
    facts: dict[str, Any] = {
        "mean": found.mean,
        "RMS": found.rms,
        "left out": [f"{count} for {reason}" for reason, count in found.edits.items()],
    }
    if orbit:
        facts |= {"RMS with the file's orbit": found.rms_before, "change in variance": found.variance_change}
    return Result(found, [Facts(f"{found.count} crossovers", facts), Note("`map NAME` draws them", "dim")])
