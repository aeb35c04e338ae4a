"""`Covariance`: the covariance matrix of a fit's solved parameters, with their names and SI units.

It is the inverse of the normal matrix with the priors (Montenbruck and Gill 2000, section 8.1).
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from orbsh.errors import optional
from orbsh.numerics.arrays import Array
from orbsh.records.base import Record

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, kw_only=True, eq=False)
class Covariance(Record):
    """The entry in row j and column k has the unit `units[j]` times `units[k]`."""

    kind = "covariance"
    names: tuple[str, ...]
    units: tuple[str, ...]
    matrix: Array

    def __len__(self) -> int:
        return len(self.names)

    @property
    def sigmas(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.matrix), 0))

    @property
    def correlation(self) -> Array:
        """The matrix of correlation coefficients. A parameter without a variance is correlated with none."""
        sigmas = np.where(self.sigmas > 0, self.sigmas, np.inf)
        return np.clip(self.matrix / np.outer(sigmas, sigmas), -1, 1)

    def to_pandas(self) -> "pandas.DataFrame":
        """The matrix with the parameters' names on both axes. `attrs["units"]` has their units."""
        table = optional("pandas", "pandas").DataFrame(np.array(self.matrix), list(self.names), list(self.names))
        table.attrs["units"] = dict(zip(self.names, self.units))
        return table
