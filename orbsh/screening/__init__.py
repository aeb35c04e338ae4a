"""Screening of orbits and accelerations: burns, jumps, outliers, wrong frames and lost digits.

`survey` is the entry point for an orbit, and `bias_jumps` for accelerations. `sampling` interpolates an orbit between
the events that are found. The statistical test that they share is in `numerics.change_points`.
"""
