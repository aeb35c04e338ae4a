"""The observation equations of laser ranges, DORIS counts and positions."""
