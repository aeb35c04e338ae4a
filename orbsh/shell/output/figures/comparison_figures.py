"""Describing the figure of a comparison of orbits, gravity fields or station networks. `names` says which two."""

from typing import TYPE_CHECKING

import numpy as np

from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.result import Curve, Figure, Panel

if TYPE_CHECKING:
    from orbsh.comparison.fields import FieldDifference
    from orbsh.comparison.networks import NetworkComparison
    from orbsh.comparison.orbits import OrbitComparison


def of_orbits(names: str, found: "OrbitComparison") -> Figure:
    """The differences of a single satellite with their shift, as in figure 11 of Nouel et al. (1994)."""
    series = {"difference": found.differences, "shift": found.biased_shift}
    return record_figures.overlay(
        f"Orbit differences {names}".strip(), {key: own for key, own in series.items() if own}
    )


def of_fields(names: str, found: "FieldDifference") -> Figure:
    return record_figures.degrees(f"Degree amplitudes {names}".strip(), found.first, found.difference.coefficients)


def of_networks(names: str, found: "NetworkComparison") -> Figure:
    """Each station's difference against its latitude, as in figure 4 of Nouel et al. (1994)."""
    latitude = np.degrees(found.latitude)
    panels = [
        Panel(direction, "m", [Curve(latitude, differences, style="points")])
        for direction, differences in zip(("east", "north", "up"), found.local.T)
    ]
    return Figure(f"Station differences {names}".strip(), panels, x_label="latitude", x_unit="deg")
