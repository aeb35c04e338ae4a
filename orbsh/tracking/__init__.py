"""Laser and DORIS models, the orbit fit and its validation (Nouel et al. 1994)."""
