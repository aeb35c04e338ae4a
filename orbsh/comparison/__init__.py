"""Differences between two orbits, gravity fields, station networks, fits or series, and of burns against a log.

Every difference is the first minus the second. The statistics of orbits follow Nouel et al. (1994, section 6).
"""
