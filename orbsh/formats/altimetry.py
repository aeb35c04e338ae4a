"""Along-track altimetry in netCDF-4: Sentinel-6 level 2, and NASA's daily sea-surface height files."""

import io
import re
from typing import Any

import numpy as np

from orbsh.errors import optional
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.records.tracking import Altimetry
from orbsh.reference import time
from orbsh.reference.arrays import Array


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _unpacked(variable: Any) -> Array:
    """Physical values, NaN where filled."""
    raw, attributes = variable[:], variable.attrs
    values = np.where(raw == attributes.get("_FillValue", np.nan), np.nan, raw.astype(float))
    return values * attributes.get("scale_factor", 1.0) + attributes.get("add_offset", 0.0)


def _columns(file: Any) -> tuple[Any, Array, Array, Array, Array]:
    """The group that holds time and place; then height, altitude, the flags to be zero, and pass numbers."""
    if "data_01" not in file:
        height = _unpacked(file["ssh"])
        return file, height, np.zeros(len(height)), file["nasa_flag"][:], file["cycle"][:] * 10_000 + file["pass"][:]
    group = file["data_01"]
    altitude = _unpacked(group["altitude"])
    parts = ("ku/range_ocean", "ku/ocean_geo_corrections", "mean_sea_surface_sol1")
    height = altitude - sum(_unpacked(group[part]) for part in parts)
    flags = (group["surface_classification_flag"][:] != 0) | (group["ku/range_ocean_qual"][:] != 0)
    number = int(np.ravel(file.attrs["cycle_number"])[0]) * 10_000 + int(np.ravel(file.attrs["pass_number"])[0])
    return group, height, altitude, flags, np.full(len(height), number)


def read(source: Source, options: Options) -> Altimetry:
    h5py = optional("h5py", "altimetry")
    try:
        with h5py.File(io.BytesIO(source.data)) as file:
            group, height, altitude, flags, passes = _columns(file)
            seconds, units = _unpacked(group["time"]), _text(group["time"].attrs["units"])
            place = np.radians(np.c_[_unpacked(group["longitude"]), _unpacked(group["latitude"])])
            name = _text(file.attrs.get("mission_name", ""))
    except (OSError, KeyError, RuntimeError, TypeError) as error:
        raise source.error(f"it is cut, or is not an altimetry product that orbsh knows ({str(error)[:80]})") from None
    if not (origin := re.match(r"seconds since (\d{4}-\d\d-\d\d)([ T]00:00:00(\.0*)?)?\s*$", units)):
        raise source.error(f"the time unit '{units[:60]}' is not seconds since a midnight")
    values = np.c_[height, place, altitude]
    good = (flags == 0) & np.isfinite(values).all(axis=1) & np.isfinite(seconds)
    mjd = float(np.datetime64(origin[1]).astype(np.int64)) + 40587
    epochs = time.from_count(seconds[good], mjd, options.scale_of(source, "UTC"))
    return Altimetry(epochs=epochs, values=values[good], passes=passes[good], satellite=name)


FORMAT = Format("netCDF altimetry", lambda source: source.data.startswith(b"\x89HDF"), read)
