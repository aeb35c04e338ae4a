"""The interface of a density model, and the register in which `Model` finds one by its name.

A subclass of `Atmosphere` registers itself when it is defined. To find a name, the modules of this folder are
imported, and then those of the entry-point group `orbsh.atmospheres`.
"""

import importlib
import pkgutil
from functools import cache
from typing import ClassVar

import numpy as np

from orbsh.errors import OrbshError
from orbsh.forces import atmosphere
from orbsh.numerics.arrays import Array, chunks
from orbsh.reference import frames, time
from orbsh.reference.weather import WeatherTable

DEFAULT_ATMOSPHERE = "nrlmsise00"
_POINTS_AT_ONCE = 50_000  # a model holds tens of numbers for each point, so this limits its memory
_REGISTER: dict[str, type["Atmosphere"]] = {}


class Atmosphere:
    """Subclass this, and give `name` and `density`. Both propagators, the fits and `density` can then use it."""

    name: ClassVar[str]  # as it is typed in `model set atmosphere=NAME`
    title: ClassVar[str]  # as it is printed; the name, unless the subclass gives one

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):  # a base that several models share
            return
        earlier = _REGISTER.get(cls.name.lower(), cls)
        if earlier.__module__ != cls.__module__:  # a module that is run again may replace its own model
            raise OrbshError(f"{earlier.__module__} already has an atmosphere '{cls.name}'", "choose another name")
        cls.title = vars(cls).get("title", cls.name)
        _REGISTER[cls.name.lower()] = cls

    def density(self, epochs: Array, longitude: Array, latitude: Array, height: Array, weather: WeatherTable) -> Array:
        """The total mass density in kg/m3, shaped like `height`.

        The geodetic coordinates are in radians and metres, shaped (epochs, points). `epochs` dates their rows, in
        nanoseconds of TAI. `weather` holds the solar flux and the geomagnetic indices.
        """
        raise NotImplementedError

    def density_at(self, epochs: Array, fixed: Array, weather: WeatherTable) -> Array:
        """The density at Earth-fixed positions, shaped (epochs, points, 3). An impossible value is an error."""
        density = np.empty(fixed.shape[:2])
        points = fixed.shape[1]
        for part in chunks(len(epochs), max(_POINTS_AT_ONCE // points, 1)):
            geodetic = frames.geodetic(fixed[part].reshape(-1, 3))
            longitude, latitude, height = (coordinate.reshape(-1, points) for coordinate in geodetic)
            density[part] = self.density(epochs[part], longitude, latitude, height, weather)
        possible = (np.isfinite(density) & (density >= 0)).all(axis=1)
        if not possible.all():
            raise OrbshError(
                f"{self.title} gives no density at {time.Epoch(epochs[possible.argmin()])}",
                "check the space weather of that day, and that the model covers the orbit's height",
            )
        return density


@cache
def _import_own_models() -> None:
    for module in pkgutil.iter_modules(atmosphere.__path__):
        importlib.import_module(f"{atmosphere.__name__}.{module.name}")


def atmosphere_names() -> list[str]:
    """The names of all models, those of other packages included."""
    from importlib.metadata import entry_points

    _import_own_models()
    for entry in entry_points(group="orbsh.atmospheres"):
        entry.load()
    return sorted(_REGISTER)


def atmosphere_named(name: str) -> Atmosphere:
    """The model of this name, or else of this printed title, in any case."""
    _import_own_models()
    key = str(name).lower()
    if key not in _REGISTER and key not in atmosphere_names():  # the search of other packages is slow, so it is last
        for model in _REGISTER.values():
            if model.title.lower() == key:
                return model()
        raise OrbshError(f"there is no atmosphere '{str(name)[:40]}'", f"choose from {', '.join(atmosphere_names())}")
    return _REGISTER[key]()
