"""orbsh: satellite geodesy from a shell or from Python.

`__init__.pyi` lists the names that later releases keep, and docs/python.md describes them. Every other module is
internal. Type checkers and editors follow that list's imports; at run time each is made on first use, so that the shell
and its plug-ins start quickly.
"""

import sys
from pathlib import Path
from types import ModuleType

import lazy_loader

__version__ = "0.3.0"

# An installation holds commands/ and sessions/ inside this package. In a checkout they lie beside it, and Python
# started there imports the checkout whatever is installed, so it must be told where to look for them.
if not (Path(__file__).parent / "commands").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


class _Package(ModuleType):
    """`orbsh.look` and `orbsh.density` are public functions, which the packages of those names must not replace."""

    def __setattr__(self, name: str, value: object) -> None:
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
