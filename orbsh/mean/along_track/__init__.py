"""One state-space model of the motion along track, for finding burns, following the drag and forecasting.

Drag and most burns change the semi-major axis a, and the satellite then drifts along its orbit. So two series hold
nearly all that mean elements say of them: the departures of a, and of the position along track, from a reference orbit.
This package works in metres and days.

    `departures`    the two series, about J2's motion or about a fitted orbit
    `model`         the states, their transition and their noise
    `kalman`        the Kalman filter and smoother, for any linear model
    `noise`         the variances, estimated locally from the smoother's output, and the outliers
    `impulses`      the tests that add, renew and drop burns
    `smoothing`     the iteration of all these, which is the entry point
"""
