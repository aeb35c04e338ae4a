import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import CHAMP_TABLE, ROOT, kepler, program

from orbsh import OrbshError
from orbsh.shell import arguments, completion, language, units
from orbsh.shell.command import all_commands

LOAD = f"load '{CHAMP_TABLE}' as t"


def test_any_word_survives_quoting():
    random = np.random.default_rng(0)
    for _ in range(500):
        text = "".join(random.choice(list("ab \t;#$'\"\\*=1@{é–"), random.integers(0, 8)))
        assert [word.text for word in language.statements(f"x {language.quote(text)}", Path())[0]] == ["x", text]


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [("10cm", "m", 0.1), ("3e-9m/s2", "m/s2", 3e-9), ("5d", "s", 432000), ("0.4mm/s", "m/s", 4e-4), ("2%", "", 0.02)],
)
def test_quantities(text, unit, value):
    assert units.parse(text, unit) == pytest.approx(value)


def test_values_are_rounded_to_their_uncertainty():
    assert [units.number(1.67943, 0.0668), units.number(-2.96012e-6, 1.2e-9)] == [
        "1.679 ± 0.067",
        "(-2.9601 ± 0.0012)e-6",
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fti arc t", "did you mean 'fit'"),
        ("fit ark t", "did you mean 'arc'"),
        ("select t --evry 5d", "did you mean '--every'"),
        ("select t --every 5m", "wrong unit"),
        ("select t --every 5", "no unit"),
        ("show t.cuont", "did you mean 'count'"),
        ("mean t", "needs orbit"),
        ("select", "lacks RECORD"),
        ("select t as 1x", "cannot be a name"),
        ("load 'x", "never closed"),
        ("model set darg=off", "did you mean 'drag'"),
        ("model set mass=-1", "positive"),
        ("load $1", "needs an argument"),
        ("expect t.count < 3kg", "wrong unit"),
        ("load __import__('os')", "no file matches"),
    ],
)
def test_mistakes_are_explained(shell, line, message):
    shell(LOAD)
    assert message in shell.error(line)


def test_random_statements_never_break_the_shell(shell):
    shell(LOAD)
    shell.bind(o=kepler(0.05))
    random = np.random.default_rng(1)
    words = [
        "t",
        "o",
        "t.a",
        "o.x",
        "t.count",
        "0",
        "-1",
        "2",
        "1e999",
        "5d",
        "1rev",
        "1ms",
        "2001-173",
        "2019-09-03",
        "x=1",
        "drag=on",
        "<",
        "as",
        "''",
    ]
    commands = [
        command
        for name, command in all_commands().items()
        if name not in ("update", "quit", "undo", "drop", "fit arc", "areas auto", "propagate")
    ]
    for _ in range(600):
        command = commands[random.integers(len(commands))]
        line = " ".join(
            [
                command.name,
                *random.choice(words[:4], random.integers(2)),
                *random.choice(words + list(command.options) * 2, random.integers(4)),
            ]
        )
        assert not [each for each in shell.lines(line) if "unexpectedly" in each.get("error", "")], line


def test_every_example_parses():
    for command in all_commands().values():
        words = language.statements(command.example, Path())[0]
        assert arguments.find_command(words) is command
        assert {word.text for word in words if word.text.startswith("--")} <= set(command.options)


def test_names_undo_and_replacement(shell):
    shell(f"load '{CHAMP_TABLE}'; select champ_2001_mean_elements --to 2001-200; filter kernel select --width 2")
    assert [line["name"] for line in shell.last] == ["champ_2001_mean_elements", "select", "select"]
    assert shell("undo; show select")["steps"] == ["select"]
    assert len(shell("undo; list")["names"]) == 1


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("fi", ["filter", "fit"]),
        ("fit ", ["arc", "orbit"]),
        ("select t --e", ["--every"]),
        ("list; show t.co", ["t.count"]),
        ("save t x --frame g", ["gcrf"]),
        ("model set deg", ["degree="]),
        (f"load {CHAMP_TABLE}"[:-8], [str(CHAMP_TABLE)]),
    ],
)
def test_completion(shell, line, expected):
    shell(LOAD)
    assert list(completion.candidates(line, shell.runner.session.state.results)[1]) == expected


def test_scripts_take_arguments_and_set_the_exit_status(tmp_path, write):
    (tmp_path / "deep").mkdir()
    write(CHAMP_TABLE.read_bytes(), "my table.csv")
    write(
        'LOAD $1 AS t\r\nexpect t.count == 29\r\nsave t "copy.csv"\r\nshow nothing\r\nlist\r\n'.encode("utf-16"),
        "deep/s.orb",
    )
    done = program("--json", "deep/s.orb", "my table.csv", cwd=tmp_path)
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    assert done.returncode == 1 and [line["ok"] for line in lines] == [True, False, True, False]
    assert "s.orb:2: expected" in lines[1]["error"] and (tmp_path / "deep/copy.csv").exists()
    assert [program(input=f"{LOAD}\nexpect t.count == 30").returncode, program("--nonsense").returncode] == [0, 2]


def test_scripts_cannot_nest_without_end(shell, write):
    write("run self.orb\n", "self.orb")
    assert "nested over the limit" in shell.error("run self.orb")
    write("# orbsh script 2\nlist\n", "new.orb")
    assert "upgrade orbsh" in shell.error("run new.orb")
    with pytest.raises(OrbshError, match="longer than the limit"):
        language.statements("x" * 2_000_000, Path())


def test_another_package_adds_a_command(tmp_path, write):
    (tmp_path / "group-1.dist-info").mkdir()
    write("Name: group\nVersion: 1\n", "group-1.dist-info/METADATA")
    write("[orbsh.commands]\ngroup = group\nbroken = absent_module\n", "group-1.dist-info/entry_points.txt")
    write(
        "from orbsh import Elements, Result, command\n@command('rows', 'ours', 'rows t')\ndef rows(session, what: "
        "Elements):\n    return Result({'n': len(what)})\n",
        "group.py",
    )
    done = program("-c", f"{LOAD}; rows t; expect rows.n == 30", env={"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 0 and "absent_module could not be loaded" in done.stderr


def test_a_checkout_finds_its_own_commands(tmp_path):
    for package in ("orbsh", "commands"):
        (tmp_path / package).mkdir()
        shutil.copy(ROOT / package / "__init__.py", tmp_path / package)
    shutil.copy(ROOT / "orbsh/__init__.pyi", tmp_path / "orbsh")
    code = "import importlib.util as u; print(u.find_spec('orbsh.commands').origin)"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert found.strip() == str(tmp_path / "commands/__init__.py")
