"""Reading along-track sea-surface height anomalies from netCDF-4: Sentinel-6 Level 2, and NASA's daily files.

Values are unpacked by the CF conventions, and points that the producer flags are left out. Reading needs the optional
package h5py.
"""

import io
import re
from typing import Any, NamedTuple

import numpy as np

from orbsh.errors import optional
from orbsh.formats.discovery import has_mark
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.numerics.arrays import Array
from orbsh.records.tracking import Altimetry
from orbsh.reference import time

_PASSES_A_CYCLE = 10_000  # at most; so one number names a pass of any cycle


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _unpacked(variable: Any) -> Array:
    """Physical values by the CF conventions, NaN where filled or outside the valid range."""
    raw, attributes = variable[:], variable.attrs
    absent = np.isin(raw, [*np.ravel(attributes.get("_FillValue", [])), *np.ravel(attributes.get("missing_value", []))])
    low, high = attributes.get("valid_range", (-np.inf, np.inf))
    absent |= (raw < attributes.get("valid_min", low)) | (raw > attributes.get("valid_max", high))
    values = np.where(absent, np.nan, raw.astype(float))
    return values * attributes.get("scale_factor", 1.0) + attributes.get("add_offset", 0.0)


class _Track(NamedTuple):
    group: Any  # that holds time and place
    height: Array
    altitude: Array
    flagged: Array
    passes: Array


def _daily(file: Any) -> _Track:
    height = _unpacked(file["ssh"])
    passes = file["cycle"][:] * _PASSES_A_CYCLE + file["pass"][:]
    return _Track(file, height, np.zeros(len(height)), file["nasa_flag"][:] != 0, passes)


def _sentinel6(file: Any) -> _Track:
    group = file["data_01"]
    altitude = _unpacked(group["altitude"])
    parts = ("ku/range_ocean", "ku/ocean_geo_corrections", "mean_sea_surface_sol1")
    height = altitude - sum(_unpacked(group[part]) for part in parts)
    flagged = (group["surface_classification_flag"][:] != 0) | (group["ku/range_ocean_qual"][:] != 0)
    cycle, number = (int(np.ravel(file.attrs[key])[0]) for key in ("cycle_number", "pass_number"))
    return _Track(group, height, altitude, flagged, np.full(len(height), cycle * _PASSES_A_CYCLE + number))


def read(source: Source, options: Options) -> Altimetry:
    h5py = optional("h5py", "altimetry")
    try:
        with h5py.File(io.BytesIO(source.data)) as file:
            track = _sentinel6(file) if "data_01" in file else _daily(file)
            seconds, units = _unpacked(track.group["time"]), _text(track.group["time"].attrs["units"])
            place = np.radians(np.c_[_unpacked(track.group["longitude"]), _unpacked(track.group["latitude"])])
            name = _text(file.attrs.get("mission_name", ""))
    except (OSError, KeyError, RuntimeError, TypeError) as error:
        raise source.error(f"it is cut, or is not an altimetry product that orbsh knows ({str(error)[:80]})") from None
    origin = re.match(r"seconds since (\d{4}-\d\d-\d\d)([ T]00:00:00(\.0*)?)?\s*$", units)
    if not origin:
        raise source.error(f"the time unit '{units[:60]}' is not seconds since a midnight")
    values = np.c_[track.height, place, track.altitude]
    good = ~track.flagged & np.isfinite(values).all(axis=1) & np.isfinite(seconds)
    mjd = float(np.datetime64(origin[1]).astype(np.int64)) + time.MJD_1970
    epochs = time.from_count(seconds[good], mjd, options.scale_of(source, "UTC"))
    return Altimetry(epochs=epochs, values=values[good], passes=track.passes[good], satellite=name)


MARK = rb"\A\x89HDF"
FORMAT = Format("netCDF altimetry", lambda source: has_mark(source, MARK), read, uses=("time_scale",))
