"""Numerical tools that know no geodesy: arrays, Lagrange interpolation and robust statistics."""
