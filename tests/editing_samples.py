"""A record to edit."""

import numpy as np
from support import START

from orbsh import Accelerations
from orbsh.reference.time import SECOND


def readings(count=600):
    values = np.random.default_rng(0).normal(0, 1e-8, (count, 3))
    values[100, 0], values[400, 0], values[500, 2] = 2e-5, -3e-5, 1e-6
    return Accelerations(epochs=START + np.arange(count) * 60 * SECOND, values=values)
