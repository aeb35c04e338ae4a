"""Python's own text of an object reaches no CSV file, line of JSON, report or table."""

import dataclasses
import importlib
import json
import re
import typing

import numpy as np
import pytest
from support import ROOT, kepler

from orbsh import Facts, Outcome, Quantity, Table
from orbsh.records.base import Record, as_series
from orbsh.records.orbit import Constellation
from orbsh.records.statistics import Moments
from orbsh.results import INTERNAL
from orbsh.shell.language import values
from orbsh.shell.output import report
from orbsh.shell.output.render import render
from orbsh.shell.output.results_csv import results_csv
from orbsh.shell.output.screen import Screen

SCREEN = Screen(200, 24)
PYTHONS_TEXT = re.compile(r"(<|&lt;)[A-Z]\w+[ \\\n]|array\(|np\.\w+\(|\{(&#x27;|')|\.\.\. ")
SERIES = as_series(kepler(0.01))
MOMENTS = Moments(mean=Quantity(1, "m"), rms=Quantity(2, "m"))
KINDS = {
    "series": SERIES,
    "orbit": kepler(0.01),
    "list of records": (SERIES, SERIES),
    "records by name": {"a": SERIES},
    "result": MOMENTS,
    "lists of results": ((MOMENTS,), (MOMENTS,)),
    "lists of mappings": (({"a": SERIES},),),
    "long array": np.arange(2000.0),
    "array of text": np.array(["G01", "G02"]),
    "epochs": values.Epochs(SERIES.epochs),
}
WRITERS = {
    "CSV table": lambda held: results_csv([held], "TAI"),
    "CSV of keys": lambda held: results_csv(held | {"count": 1}, "TAI"),
    "JSON": lambda held: json.dumps(values.to_json(held, "TAI")),
    "table": lambda held: render([Table("", values.as_rows([held]))], SCREEN),
    "keys": lambda held: render([Facts("", values.leaves(held))], SCREEN),
    "report": lambda held: report.as_html(Table("", values.as_rows([held])), SCREEN),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("kind", KINDS)
def test_no_kind_of_value_is_written_as_its_repr(kind, writer):
    assert PYTHONS_TEXT.findall(WRITERS[writer]({"key": KINDS[kind]})) == []


def subclasses(kind):
    return {own for child in kind.__subclasses__() for own in (child, *subclasses(child))}


def classes_in(annotation):
    origin = typing.get_origin(annotation)
    if origin is typing.Literal:
        return []
    if origin is np.ndarray or (isinstance(origin, type) and issubclass(origin, Outcome)):
        return [origin]
    inner = [own for part in typing.get_args(annotation) for own in classes_in(part)]
    return inner or ([annotation] if isinstance(annotation, type) and annotation is not typing.Any else [])


def test_every_key_of_every_result_is_of_a_kind_that_the_writers_know():
    for folder, package in (("orbsh", "orbsh"), ("commands", "orbsh.commands")):
        for path in (ROOT / folder).rglob("*.py"):
            if not path.stem.startswith("__"):
                importlib.import_module(".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts]))
    results = [kind for kind in subclasses(Outcome) if kind.__module__.startswith("orbsh.")]
    known = (Outcome, Record, values.Epochs, np.ndarray, str, int, float, type(None))
    late = {kind.__name__: kind for kind in (*results, values.time.Epoch)}  # imported for annotations only
    unknown = []
    for result in results:
        try:
            hints = typing.get_type_hints(result)
        except NameError:
            hints = typing.get_type_hints(result, localns=late)
        for key in dataclasses.fields(result):
            if key.metadata != INTERNAL and not all(issubclass(own, known) for own in classes_in(hints[key.name])):
                unknown.append(f"{result.__name__}.{key.name}")
    assert len(results) > 100
    assert unknown == []


def test_a_table_of_satellites_keeps_its_headings_and_counts_each_series(shell, tmp_path):
    shell.bind(a=Constellation(orbits={name: kepler(0.2, satellite=name) for name in ("G01", "G02")}))
    shell("compare a a as both; save both.satellites both.csv")
    headings, first, _ = [line for line in (tmp_path / "both.csv").read_text().splitlines() if line[0] != "#"]
    assert re.fullmatch(r"item,.*,differences", headings)
    assert first.endswith(',"series, 289 rows"')
