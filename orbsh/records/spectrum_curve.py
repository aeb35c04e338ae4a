"""The record of a whole spectrum: a value of each column at each frequency."""

from dataclasses import dataclass, replace

from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Record


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectrumCurve(Record):
    """Amplitudes, or amplitude spectral densities, at increasing `frequencies` in hertz."""

    kind = "spectrum"
    frequencies: Array
    values: Array
    columns: tuple[Column, ...]
    is_density: bool
    period: float | None = None  # of the orbit, in seconds

    def __len__(self) -> int:
        return len(self.frequencies)

    def column(self, name: str) -> Array:
        return self.values[:, [column.name for column in self.columns].index(name)]

    def only(self, name: str) -> "SpectrumCurve":
        return replace(self, values=self.column(name)[:, None], columns=(Column(name, dict(self.columns)[name]),))
