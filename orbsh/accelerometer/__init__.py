"""The calibration of an accelerometer against a precise orbit by force balance (zfv 2/2005), and simulated readings.

`balancing` derives the non-gravitational acceleration from the orbit, `regression` fits a scale and a bias to it, and
`force_balance` runs the whole calibration. The other method of calibration, by a long arc, is in `orbsh.mean`.
"""
