"""The forecast of an orbit from its recent mean elements, with its errors.

A long-arc fit and the along-track smoother (see `smoothed_arc`) give the state and the drag at the last epoch. The
averaged equations carry them forwards, and the Kalman filter carries their covariance, with no further observations.

    `chain`         the entry point, which takes element sets, mean elements or a fit
    `flight`        the mean orbit, to the end of the span or to its re-entry
    `errors`        the standard deviations, and the interval of a re-entry
    `hazards`       what makes a forecast worse than its model says: a late burn, thrust, a gap
    `lunar_error`   the monthly error of the element sets of a high orbit
    `positions`     the orbit with its short-period terms and its covariance
    `result`        the result
"""
