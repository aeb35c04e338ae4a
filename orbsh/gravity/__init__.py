"""Gravity field recovery by accelerations (Reubelt et al. 2003) and by energy (zfv 2/2005)."""
