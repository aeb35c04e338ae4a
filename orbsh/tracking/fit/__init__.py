"""The precise orbit, by batch least squares (Nouel et al. 1994, section 3)."""
