"""What every record and result offers at Python's prompt and in a notebook: a short text, HTML and a figure.

The shell's own tables and figures make them, in `orbsh.shell.output.notebook`. That is the one place where the library
calls up into the shell, so the module is looked up by name, and only when something is shown.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _notebook() -> ModuleType:
    return importlib.import_module("orbsh.shell.output.notebook")


class Displayed:
    def __init_subclass__(cls, **options: Any) -> None:
        """`dataclass` writes a repr of every field into each class that has no repr of its own."""
        super().__init_subclass__(**options)
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        return _notebook().as_text(self)

    def _repr_html_(self) -> str:
        return _notebook().as_html(self)

    def plot(
        self,
        part: str | None = None,
        *,
        column: str | None = None,
        title: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        size: tuple[float, float] | str | None = None,
    ) -> "Figure":
        """Draw what the shell's `plot` draws of this, or of a `part` such as "areas.drag".

        `size` is the width and the height in inches, as in matplotlib, or text such as "16x9cm".
        """
        return _notebook().as_picture(self, part, column, title=title, xlabel=xlabel, ylabel=ylabel, size=size)
