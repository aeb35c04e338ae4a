"""Tests of an orbit that is held fixed (Nouel et al. 1994, section 5).

`guier` finds the orbit's error on each pass, `coordinates` solves the stations, and `crossovers` compares altimeter
heights where ground tracks cross.
"""
