"""Precise orbit determination of one satellite by batch least squares (Nouel et al. 1994, section 3).

`fit_orbit` is the entry, and `single_arc` runs one fit. Its steps are `setup` (parameters and a-priori state),
`arc_extension` (from a poor start to a good one), `iteration` (Gauss-Newton with data editing), `checks` (the verdict)
and `result`. `arcs` and `constellation` run many such fits.
"""
