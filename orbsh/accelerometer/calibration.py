"""The former home of orbsh.dynamics.calibration."""

from orbsh.dynamics.calibration import CALIBRATED, CalibratedArea, Calibration, Drifts, from_estimate

__all__ = ["CALIBRATED", "CalibratedArea", "Calibration", "Drifts", "from_estimate"]
