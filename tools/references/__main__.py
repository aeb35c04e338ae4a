import json
import re
import sys
from importlib import import_module
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "tests/references"
TABLES = ("forces", "ground", "gps", "mean")


def text(table: dict) -> str:
    """JSON with each innermost list on one line."""
    spread = json.dumps(table, indent=1, allow_nan=False, default=lambda array: array.tolist())
    return re.sub(r"\[[^\[\]{}]*\]", lambda row: json.dumps(json.loads(row[0])), spread) + "\n"


for name in sys.argv[1:] or TABLES:
    made = {"made_by": f"python -m tools.references {name}", **import_module(f"{__package__}.{name}").table()}
    (FOLDER / f"{name}.json").write_text(text(made), encoding="utf-8")
