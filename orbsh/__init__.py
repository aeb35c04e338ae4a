"""orbsh: satellite geodesy from a shell or from Python.

The names in `__all__` are the interface that later releases keep; docs/python.md describes them. Every other module is
internal. They are imported on first use, so that the shell starts quickly.
"""

import importlib
from pathlib import Path
from typing import Any

__version__ = "0.1.0"

# Python started in a checkout imports this copy, not an installed one; there commands/ and sessions/ lie beside it.
if not (Path(__file__).parent / "commands").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

_HOMES = {
    "errors": "OrbshError OrbshWarning",
    "reference.time": "Epoch",
    "records.base": "Record Series Column",
    "records.orbit": "Orbit Constellation",
    "records.elements": "Elements",
    "records.instruments": "Accelerations Attitude",
    "records.field": "Field",
    "records.stations": "Stations",
    "records.tracking": "Ranges Doppler Altimetry",
    "formats.registry": "load save Format",
    "signal.filters": "smooth_vondrak smooth_kernel remove_outliers fill_gaps",
    "forces.base": "Force",
    "forces.model": "Model",
    "forces.measured": "Accelerometer",
    "estimation.areas": "Areas",
    "estimation.parameters": "Choice",
    "dynamics.propagator": "propagate",
    "mean.observed": "reduce_orbit",
    "mean.fit": "fit_arc",
    "accelerometer.force_balance": "calibrate",
    "gravity.observations": "Recipe",
    "gravity.recover": "recover",
    "tracking.fit": "fit_orbit",
    "comparison.orbits": "compare_orbits",
    "comparison.fields": "compare_fields",
    "shell.command": "command",
    "shell.result": "Result Note Facts Table",
    "shell.session": "Session",
    "shell.units": "Quantity Duration",
}
_MODULES = {name: f"{__name__}.{module}" for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'orbsh' has no attribute '{name}'")
    return getattr(importlib.import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
