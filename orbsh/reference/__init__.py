"""Reference systems and the data that define them: time scales, Earth orientation, frames, the positions of the Sun and
Moon, space weather and orbital elements.

They follow the IERS Conventions (2010).
"""
