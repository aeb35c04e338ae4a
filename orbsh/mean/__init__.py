"""Mean orbital motion: observed mean elements, the averaged equations and the long-arc fit (Deleflie et al. 2003).

Every module uses the non-singular elements (a, ex, ey, i, node, lambda) in the true-of-date frame, where ex = e
cos(perigee), ey = e sin(perigee), and lambda = perigee + mean anomaly. Arrays named x hold them in that order.

    Observed mean elements    `observed` (from an orbit) and `from_sets` (from two-line elements)
    Their burns and outliers  `screening`, with `differences`, `outlying_rows` and the smoother of `along_track`
    The averaged equations    `averaging`, with `gauss`, `zonal_force`, `tesseral` and `short_periods`
    Their integration         `propagator`, `integrator`, `tables`, `runge_kutta` and `burns`
    The long-arc fit          `fit`, which calls `setup`, `problem`, `adjustment` and `checks` in turn
    Its wandering drag        `wandering`, from `smoothed_arc` about a `reference_fit`; `validation` leaves epochs out
    The forecast              `forecast`
"""
