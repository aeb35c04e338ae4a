"""Finding the modules that define a format, and ruling most of them out for a file, without importing any.

Importing every reader takes longer than reading a small file. A module may therefore state, on one line of its own,

    MARK = r"a regular expression"

which every file of its format matches somewhere in `Source.head`, or in `Source.start` if the pattern is of bytes.
That line is read from the module's text, and the module is imported only for a file that has the mark.
"""

import ast
import re
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from orbsh import formats
from orbsh.formats.source import Source

_MARK_LINE = re.compile(r'^MARK = (\w*".*)', re.MULTILINE)


def has_mark(source: Source, mark: str | bytes) -> bool:
    found = re.search(mark, source.start) if isinstance(mark, bytes) else re.search(mark, source.head)
    return found is not None


@dataclass(frozen=True)
class Module:
    name: str  # as it is imported
    path: Path

    @property
    def own_name(self) -> str:
        return self.name.rpartition(".")[2]

    @cached_property
    def text(self) -> str:
        return self.path.read_text(encoding="utf-8")

    @cached_property
    def mark(self) -> str | bytes | None:
        line = _MARK_LINE.search(self.text)
        return ast.literal_eval(line[1]) if line else None

    def may_read(self, source: Source) -> bool:
        return self.mark is None or has_mark(source, self.mark)


def _modules_in(folder: Path, package: str) -> list[Module]:
    found = []
    for path in sorted(folder.glob("[!_.]*")):
        name = f"{package}.{path.stem}"
        if path.suffix == ".py":
            found.append(Module(name, path))
        elif (path / "__init__.py").exists():
            found.append(Module(name, path / "__init__.py"))
            if path.name != "tables":  # whose modules are the parts of one format
                found += _modules_in(path, name)
    return found


@cache
def _all_modules() -> list[Module]:
    return sorted(_modules_in(Path(formats.__path__[0]), formats.__name__), key=lambda module: module.own_name)


def modules() -> list[Module]:
    """The modules that may define `FORMAT`, in the order of their names."""
    return [module for module in _all_modules() if "FORMAT" in module.text]


def modules_named(name: str) -> list[Module]:
    return [module for module in _all_modules() if module.own_name == name]
