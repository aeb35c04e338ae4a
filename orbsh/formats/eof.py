"""ESA Earth Explorer orbit files (EOF), as issued for the Sentinels."""

from orbsh.errors import warn
from orbsh.formats import xml
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.formats.states import make_orbit, parse_epochs
from orbsh.records.orbit import Orbit

_STATE = ("X", "Y", "Z", "VX", "VY", "VZ")


def read(source: Source, options: Options) -> Orbit:
    values: dict[str, str] = {}
    stamps, rows, lines, degraded = [], [], [], []

    def closed(tag: str, text: str, attributes: dict[str, str]) -> None:
        if tag == "OSV":
            stamps.append(values.pop("TAI").removeprefix("TAI="))
            rows.append([values.pop(key) for key in _STATE])
            lines.append(source.line)
            if (quality := values.pop("Quality", "NOMINAL")).strip("0") not in ("", "NOMINAL"):
                degraded.append(quality)
        elif tag in _STATE and attributes.get("unit", "m") not in ("m", "m/s"):
            raise source.error(f"the unit '{attributes['unit']}' is not m or m/s")
        else:
            values[tag] = text

    xml.walk(source, closed)
    if degraded:
        warn(f"{source.name}: {len(degraded)} states are flagged {degraded[0]}")
    epochs = parse_epochs(source, stamps, lines, options.scale_of(source, "TAI"))
    states = source.numbers(rows, lines).reshape(-1, 6)
    frame = options.frame_of(source, values.get("Ref_Frame"))
    return make_orbit(source, epochs, states[:, :3], states[:, 3:], frame, values.get("Mission", ""))


def _sniff(source: Source) -> bool:
    return any(f"<Earth_{word}_File" in source.head[:2000] for word in ("Explorer", "Observation"))


FORMAT = Format("ESA EOF", _sniff, read)
