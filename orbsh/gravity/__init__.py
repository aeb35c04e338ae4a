"""Gravity field recovery from an orbit, by accelerations (Reubelt et al. 2003) or by energy (zfv 2/2005).

`recover` runs the steps. `observations` reduces the orbit to observations of the field, `design` gives their partial
derivatives, and `accumulate` sums the normal equations. `combination` adds normal equations, and `solution` solves
them.
"""
