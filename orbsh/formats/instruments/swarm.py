"""Reading ESA's calibrated accelerations of Swarm (product ACCxCAL), which are in NASA's Common Data Format (CDF).

The product fills only the along-track axis. Reading it needs the optional package cdflib.
"""

import re
import tempfile
from pathlib import Path

import numpy as np

from orbsh.errors import optional, warn
from orbsh.formats.discovery import has_mark
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.records.instruments import Accelerations
from orbsh.reference import time

_MISSING = 9999.0
_CDF_EPOCH_2000 = 63_113_904_000_000.0  # ms from year 0


def read(source: Source, options: Options) -> Accelerations:
    """The calibrated acceleration `a_cal`, on the axes that are filled."""
    cdflib = optional("cdflib", "swarm")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.cdf"
        path.write_bytes(source.data)
        try:
            cdf = cdflib.CDF(path)
            millis, values, invalid, thrust = (
                np.array(cdf.varget(key)) for key in ("time", "a_cal", "flag_val", "flag_thr")
            )
        except Exception as error:  # cdflib has no error class of its own
            raise source.error(f"it is cut, or is not a Swarm ACCxCAL file ({str(error)[:80]})") from None
    present = np.abs(values) < _MISSING
    axes = present.any(axis=0)
    good = present[:, axes].all(axis=1) & (invalid == 0) & (thrust == 0) & axes.any()
    if not good.all():
        warn(
            f"{source.name}: {(~good).sum()} samples are left out as invalid or missing, {(thrust != 0).sum()} of "
            "them in firings"
        )
    epochs = time.from_count(
        np.round(millis[good] - _CDF_EPOCH_2000, 2) / 1e3, time.MJD_2000, options.scale_of(source, "UTC")
    )
    letter = re.search(r"ACC([ABC])CAL", source.name)
    return Accelerations(
        epochs=epochs,
        values=values[good][:, axes],
        satellite=f"Swarm {letter[1]}" if letter else "swarm",
        measured="".join(axis for axis, used in zip("xyz", axes) if used),
    )


MARK = rb"\A(\xcd\xf3\x00\x01|\xcd\xf2\x60\x02)"
FORMAT = Format("Swarm CDF", lambda source: has_mark(source, MARK), read, uses=("time_scale",))
