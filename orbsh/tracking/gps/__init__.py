"""Orbits from the GPS receiver on board. docs/gps.md describes the model."""
