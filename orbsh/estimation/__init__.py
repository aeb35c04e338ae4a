"""Named parameters, calibration areas, least squares and normal equations."""
