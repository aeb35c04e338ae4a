"""The settings that `set` changes: the time scale and size of the output, the pager and the Dask cluster."""

from dataclasses import dataclass

from orbsh.results import Outcome


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings(Outcome):
    """None lets the terminal decide."""

    scale: str = "UTC"
    ascii: bool | None = None
    width: int | None = None
    height: int | None = None
    rows: int = 20
    cluster: str | None = None
    pager: bool = True
