"""Checks of a fixed orbit: Guier's analysis, station coordinates and crossovers (Nouel et al. 1994, section 5)."""
