import fnmatch
import tomllib

from support import ROOT

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]


def folders():
    for package, top in SETTINGS["package-dir"].items():
        for marker in (ROOT / top).rglob("__init__.py"):
            yield ".".join([package, *marker.parent.relative_to(ROOT / top).parts]), marker.parent


def test_a_wheel_holds_every_package():
    assert sorted(SETTINGS["packages"]) == sorted(name for name, _ in folders())


def test_a_wheel_holds_every_data_file():
    missing = []
    for name, folder in folders():
        patterns = ["*.py", *SETTINGS["package-data"].get(name, ())]
        files = [path for path in folder.iterdir() if path.is_file()]
        missing += [path for path in files if not any(fnmatch.fnmatch(path.name, own) for own in patterns)]
    assert missing == []
