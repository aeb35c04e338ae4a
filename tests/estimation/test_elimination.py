"""Pre-elimination where an arc's own parameters are ill-conditioned, and absorb nearly all of a common one."""

import numpy as np
import pytest

from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Parameter, Scope


def test_the_reduced_matrix_is_that_of_an_orthogonal_factorisation():
    random = np.random.default_rng(1)
    own = np.vander(np.linspace(0, 1, 200), 8)  # its normal matrix has a condition number of 1e10
    common = own @ random.normal(size=8) + 1e-4 * random.normal(size=200)
    design = np.c_[own, common]
    scopes = [Scope.ARC] * 8 + [Scope.ALL]
    parameters = tuple(Parameter(Key("drag", index=k), 0.0, scope=scope) for k, scope in enumerate(scopes))
    reduced = Equations(parameters, np.zeros(9), design.T @ design, np.zeros(9)).eliminated(Scope.ARC)
    assert reduced.matrix[0, 0] == pytest.approx(np.linalg.qr(design, mode="r")[-1, -1] ** 2, rel=1e-4)
