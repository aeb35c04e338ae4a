"""No file of the source imports itself through others. import-linter checks only the order of the packages."""

import ast
import graphlib
from importlib.util import resolve_name
from pathlib import Path

import pytest
from support import ROOT


def source_files(*packages: Path) -> dict[str, Path]:
    return {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for package in packages
        for path in package.rglob("*.py")
    }


def imported_by(module: str, modules: dict[str, Path]) -> set[str]:
    """Imports count wherever they stand: at the top, inside a function, or under TYPE_CHECKING."""
    path = modules[module]
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    names = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package).replace("orbsh.commands", "commands")
            dotted = [f"{origin}.{alias.name}" for alias in node.names]
            names |= {name if name in modules else origin for name in dotted}
    return names & modules.keys()


def check_no_circle(*packages: Path) -> None:
    modules = source_files(*packages)
    graphlib.TopologicalSorter({name: imported_by(name, modules) for name in modules}).prepare()


def test_the_source_has_no_circle_of_imports():
    check_no_circle(ROOT / "orbsh", ROOT / "commands")


def test_a_circle_through_a_function_is_found(tmp_path):
    (tmp_path / "a.py").write_text(f"from {tmp_path.name} import b")
    (tmp_path / "b.py").write_text("def late():\n    from .a import something")
    with pytest.raises(graphlib.CycleError):
        check_no_circle(tmp_path)
