"""Precise orbit determination from tracking data, after Nouel et al. (1994).

`models` holds the observation equations, one file for each kind of measurement. `fit` is the batch least squares of one
satellite's orbit, and `joint` combines many arcs. `gps` makes kinematic positions from a receiver on board.
`validation` tests an orbit that is held fixed. `options` declares what a user may choose of a fit.
"""
