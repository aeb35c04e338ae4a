"""The forces on a satellite, one module each. The numerical and the averaged propagator share them.

`base` defines a force, and `model` chooses which ones act. The gravitational forces follow the IERS Conventions (2010),
chapters 6 and 10. The non-gravitational ones follow Montenbruck and Gill, Satellite Orbits, chapter 3.
"""
