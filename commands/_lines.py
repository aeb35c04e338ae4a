"""How the tables of `spectrum`, `compare` and `guier` give the period of a spectral line."""

from typing import TYPE_CHECKING

from orbsh.results import Quantity

if TYPE_CHECKING:
    from orbsh.signal.spectra import SpectralLine


def if_resolved(line: "SpectralLine", value: Quantity | None) -> Quantity | str | None:
    """The line's period or frequency, unless the data are too short to give it."""
    return value if line.resolved else "unresolved"
