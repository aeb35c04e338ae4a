"""Accelerometer cleaning and calibration by force balance (zfv 2/2005)."""
