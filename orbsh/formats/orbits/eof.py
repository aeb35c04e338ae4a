"""Reading ESA's Earth Explorer orbit files (EOF), as issued for the Sentinel satellites.

The file is XML, with one OSV (orbit state vector) element for each epoch.
"""

import numpy as np

from orbsh.formats.orbits import xml
from orbsh.formats.orbits.states import Stamps, make_orbit
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source
from orbsh.formats.unread import not_read
from orbsh.records.orbit import Orbit

_STATE = ("X", "Y", "Z", "VX", "VY", "VZ")
_PREDICTIONS = ("PREORB", "ORBPRE")  # in the File_Type


def read(source: Source, options: Options) -> Orbit:
    """Each state is dated in several scales. TAI is taken, or UTC if the file has none."""
    tag_of_time = "UTC" if "UTC>" in source.head and "TAI>" not in source.head else "TAI"
    stamps = Stamps(source, options.scale_of(source, tag_of_time))
    rows = Rows(source, len(_STATE), gaps=True)
    values: dict[str, str] = {}

    def closed(tag: str, text: str, attributes: dict[str, str]) -> None:
        if tag == "OSV":
            stamps.add(values.pop(tag_of_time).removeprefix(f"{tag_of_time}="))
            rows.add([values.pop(key) for key in _STATE])
            quality = values.pop("Quality", "NOMINAL")
            if quality.strip("0") not in ("", "NOMINAL"):
                source.tally("states are flagged by their producer, and are kept", who=quality[:40])
        elif tag in _STATE and attributes.get("unit", "m") not in ("m", "m/s"):
            raise source.error(f"the unit '{attributes['unit']}' is not m or m/s")
        else:
            values[tag] = text

    xml.walk(source, closed)
    states, file_type = rows.table(), values.get("File_Type", "")
    if not len(states) and file_type:
        raise not_read(
            source, f"an Earth Explorer file of the type {file_type[:20]}", "give one that holds states (OSV)"
        )
    predicted = None
    if file_type.endswith(_PREDICTIONS):
        predicted = np.ones(len(states), bool)
        source.tally("states are predicted", len(states))
    frame = options.frame_of(source, values.get("Ref_Frame"))
    name = values.get("Mission", "")
    return make_orbit(source, stamps.epochs(), states[:, :3], states[:, 3:], frame, name, predicted=predicted)


def _sniff(source: Source) -> bool:
    return any(f"<Earth_{word}_File" in source.head[:2000] for word in ("Explorer", "Observation"))


MARK = r"<Earth_(Explorer|Observation)_File"
FORMAT = Format("ESA EOF", _sniff, read, uses=("frame", "time_scale"))
