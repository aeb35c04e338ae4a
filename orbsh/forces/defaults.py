"""The models that act when the user chooses none.

A release may change them. A log names those that it ran with, and a later release replays it with the same ones.
"""

from dataclasses import dataclass

from orbsh.errors import OrbshError
from orbsh.forces.atmosphere.base import DEFAULT_ATMOSPHERE, atmosphere_named
from orbsh.forces.packaged_fields import DEFAULT_FIELD, STATIC_FIELD, is_packaged

_OCEAN_TIDES = "FES2004"


@dataclass(frozen=True)
class Defaults:
    """Their names, in the order that a log gives them."""

    gravity: str = DEFAULT_FIELD
    ocean_tides: str = _OCEAN_TIDES
    atmosphere: str = DEFAULT_ATMOSPHERE

    def lacking(self) -> list[str]:
        """The models among these that this version does not have."""
        lacking = []
        if not is_packaged(self.gravity):
            lacking.append(f"the gravity field {self.gravity[:40]}")
        if self.ocean_tides != _OCEAN_TIDES:
            lacking.append(f"the ocean tides {self.ocean_tides[:40]}")
        if self.atmosphere != DEFAULT_ATMOSPHERE:
            try:
                atmosphere_named(self.atmosphere)
            except OrbshError:
                lacking.append(f"the atmosphere {self.atmosphere[:40]}")
        return lacking


PRESENT_DEFAULTS = Defaults()
FIRST_DEFAULTS = Defaults(STATIC_FIELD, "FES2004", "nrlmsise00")  # meant wherever stored work names no other
