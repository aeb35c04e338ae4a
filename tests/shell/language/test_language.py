import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
from support import CHAMP_TABLE, ROOT, SAMPLES, kepler, program

from orbsh import Elements, Epoch, Orbit, OrbshError, Quantity, Record, Result
from orbsh.results import Outcome
from orbsh.shell import manual
from orbsh.shell.language import arguments, command, completion, syntax, units
from orbsh.shell.language.command import all_commands
from orbsh.shell.output import quantities

LOAD = f"load '{CHAMP_TABLE}' as t"


def test_any_word_survives_quoting():
    random = np.random.default_rng(0)
    for _ in range(500):
        text = "".join(random.choice(list("ab \t;#$'\"\\*=1@{é–"), random.integers(0, 8)))
        assert [word.text for word in syntax.statements(f"x {syntax.quote(text)}", Path())[0]] == ["x", text]


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [("10cm", "m", 0.1), ("3e-9m/s2", "m/s2", 3e-9), ("5d", "s", 432000), ("0.4mm/s", "m/s", 4e-4), ("2%", "", 0.02)],
)
def test_quantities(text, unit, value):
    assert units.parse(text, unit) == pytest.approx(value, rel=1e-9, abs=0)


def test_values_are_rounded_to_their_uncertainty():
    assert [quantities.number(1.67943, 0.0668), quantities.number(-2.96012e-6, 1.2e-9)] == [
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
        declared
        for name, declared in all_commands().items()
        if name not in ("update", "quit", "cd", "undo", "redo", "drop", "fit arc", "areas auto", "propagate")
    ]
    for _ in range(600):
        chosen = commands[random.integers(len(commands))]
        line = " ".join(
            [
                chosen.name,
                *random.choice(words[:4], random.integers(2)),
                *random.choice(words + list(chosen.options) * 2, random.integers(4)),
            ]
        )
        assert not [each for each in shell.lines(line) if "unexpectedly" in each.get("error", "")], line


def test_every_example_parses():
    for declared in all_commands().values():
        words = syntax.statements(declared.example, Path())[0]
        assert arguments.find_command(words).function is declared.function
        assert {word.text for word in words if word.text.startswith("--")} <= set(declared.options)


def test_names_undo_and_replacement(shell):
    shell(f"load '{CHAMP_TABLE}'; select champ_2001_mean_elements --to 2001-200; filter kernel select --width 2")
    assert [line["name"] for line in shell.last] == ["champ_2001_mean_elements", "select", "select"]
    assert shell("undo; show select")["steps"] == ["select"]
    assert len(shell("undo; list")["names"]) == 1


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("fi", ["filter", "fit"]),
        ("log ", ["list", "save"]),
        ("fit a", ["arc"]),
        ("select t --e", ["--every"]),
        ("list; show t.co", ["t.count"]),
        ("select t --to t.e", ["t.end", "t.ex", "t.ey", "t.epoch"]),
        ("show names.names[", ["names.names[0]"]),
        ("show names.names.k", ["names.names.kind"]),
        ("save t x --frame g", ["gcrf"]),
        ("model set deg", ["degree="]),
        (f"load {CHAMP_TABLE}"[:-8], [str(CHAMP_TABLE)]),
    ],
)
def test_completion(shell, line, expected):
    shell(f"{LOAD}; list as names")
    assert list(completion.candidates(line, shell.runner.session.state.results)[1]) == expected


def test_scripts_take_arguments_and_set_the_exit_status(tmp_path, write, orbsh):
    (tmp_path / "deep").mkdir()
    write(CHAMP_TABLE.read_bytes(), "my table.csv")
    write(
        'LOAD $1 AS t\r\nexpect t.count == 29\r\nsave t "copy.csv"\r\nshow nothing\r\nlist\r\n'.encode("utf-16"),
        "deep/s.orb",
    )
    done = orbsh("--json", "deep/s.orb", "my table.csv")
    lines = [json.loads(line) for line in done.stdout.splitlines()]
    assert done.returncode == 1 and [line["ok"] for line in lines] == [True, False, True, False]
    assert "s.orb:2: expected" in lines[1]["error"] and (tmp_path / "deep/copy.csv").exists()
    assert [orbsh(input=f"{LOAD}\nexpect t.count == 30").returncode, orbsh("--nonsense").returncode] == [0, 2]


def test_scripts_cannot_nest_without_end(shell, write):
    write("run self.orb\n", "self.orb")
    assert "nested over the limit" in shell.error("run self.orb")
    write("# orbsh script 2\nlist\n", "new.orb")
    assert "upgrade orbsh" in shell.error("run new.orb")
    with pytest.raises(OrbshError, match="longer than the limit"):
        syntax.statements("x" * 2_000_000, Path())


def test_another_package_adds_a_command(tmp_path, write):
    (tmp_path / "group-1.dist-info").mkdir()
    write("Name: group\nVersion: 1\n", "group-1.dist-info/METADATA")
    write("[orbsh.commands]\ngroup = group\nbroken = absent_module\n", "group-1.dist-info/entry_points.txt")
    write(
        "from orbsh import Elements, Result, command\n@command('rows', 'ours', 'rows t')\ndef rows(session, what: "
        "Elements):\n    return Result({'n': len(what)})\n",
        "group.py",
    )
    done = program(
        "-c", f"{LOAD}; rows t; expect rows.n == 30", env={"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    )
    assert done.returncode == 0 and "absent_module could not be loaded" in done.stderr


def test_a_checkout_finds_its_own_commands(tmp_path):
    for package in ("orbsh", "commands"):
        (tmp_path / package).mkdir()
        shutil.copy(ROOT / package / "__init__.py", tmp_path / package)
    shutil.copy(ROOT / "orbsh/__init__.pyi", tmp_path / "orbsh")
    code = "import importlib.util as u; print(u.find_spec('orbsh.commands').origin)"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert found.strip() == str(tmp_path / "commands/__init__.py")


def test_a_quick_command_imports_only_what_it_needs():
    code = (
        "import sys; from orbsh.shell import cli, prompt; assert 'numpy' not in sys.modules;"
        f"cli.main(['-c', {LOAD!r}]);"
        "print(sorted(name for name in sys.modules if name in ('rich', 'numba', 'orbsh.commands.gravity')))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("[]\n")


def test_every_command_is_found_from_its_verb_alone():
    for name, declared in all_commands().items():
        if declared.function.__module__.startswith("orbsh.commands"):
            assert declared.function.__module__ in command._built_in_modules()[name.split()[0]], name


def test_an_alias_runs_and_stands_once_in_the_reference(shell, monkeypatch):
    monkeypatch.setattr(command, "_declared", dict(all_commands()))

    @command.command("count rows", "ours", "count rows", aliases=["count"])
    def rows(session):
        """Count."""
        return Result({"n": 3})

    assert shell("count") == shell("count rows") == {"n": 3}
    assert manual.reference().count("### count") == 1 and "`count` means the same" in manual.reference()


@pytest.mark.parametrize(
    ("path", "stem"),
    [("a/b.sp3.gz", "b"), ("b.sp3.xz", "b"), ("day.2019.sp3", "day.2019"), ("x.Z", "x"), ("plain", "plain")],
)
def test_a_stem_names_an_output(path, stem):
    (words,) = syntax.statements("out/${1:stem}.csv", Path(), [syntax.Word(path, Path())])
    assert words[0].text == f"out/{stem}.csv"


def test_a_script_warns_of_arguments_that_it_never_used(shell, write, orbsh):
    write("load $1 as t  # not $2\nexpect t.kind != '$2'\n", "s.orb")
    shell(f"run s.orb '{CHAMP_TABLE}' second.csv")
    assert "never used the argument second.csv" in shell.warnings
    assert "never used" in orbsh("s.orb", CHAMP_TABLE, "second.csv").stderr
    assert not orbsh("s.orb", CHAMP_TABLE).stderr


def test_a_time_of_day_lies_on_the_first_day_of_the_record_at_hand(shell):
    shell.bind(gps=kepler(0.5, start=Epoch.parse("2019-09-03GPS")))  # which begins on 2 September in UTC
    shell(f"load '{SAMPLES}/sample.sp3.gz' as latest")
    assert shell("areas set 01:00 latest.end")["limits"] == ["1993-03-01T01:00:00UTC", "1993-03-01T12:00:00UTC"]
    assert shell("select --from 03:00GPS gps")["start"] == "2019-09-03T02:59:42UTC"
    assert shell("expect latest.end == 12:00")["passed"]
    assert "--to: latest.count is not an epoch" in shell.error("select latest --to latest.count")


def test_a_time_of_day_needs_a_record(shell):
    assert "no record is at hand" in shell.error("areas set 01:00 02:00")


def test_a_command_can_run_statements_quietly(shell):
    shell(LOAD)
    session = shell.runner.session
    assert len(session.perform("select t --to 2001-200 as early").result.record) == 7
    with pytest.raises(OrbshError, match="unknown name"):
        session.perform("select nothing")
    assert session.state.origins["early"] == session.log.lines[-1] == "select t --to 2001-200 as early"
    assert shell("undo")["undone"] == "select t --to 2001-200 as early" and len(shell.last) == 1


def test_redo_takes_back_undo_until_something_changes(shell):
    shell(f"{LOAD}; select t --to 2001-200 as t; undo; undo")
    assert shell("redo; show t")["count"] == 30 and shell("redo; show t")["count"] == 7
    assert shell("undo; show t")["count"] == 30
    shell("set rows 5")
    assert "nothing to redo" in shell.error("redo")


@pytest.mark.parametrize(("line", "topic"), [("fit arc x --help", "fit arc"), ("load -h", "load")])
def test_help_as_an_option(shell, line, topic):
    assert [found["name"] for found in shell(line)["commands"]] == [topic]


def test_a_failed_verdict_gives_its_reasons(shell):
    parts = {"good": False, "verdict": ("a step", "many rejections"), "rms": Quantity(45.001, "m"), "areas": [{"x": 9}]}
    shell.runner.session.bind("fit", Result(parts))
    assert shell.error("expect fit.good") == "expected fit.good, but it is false: a step; many rejections"
    assert "45.001 m" in shell.error("expect fit.rms < 45m")
    assert shell("show fit.areas.x")["value"] == [9] and "name one item" in shell.error("expect fit.areas.x < 2")


def test_cd_ls_and_pwd(tmp_path, write, orbsh):
    (tmp_path / "data").mkdir()
    write(CHAMP_TABLE.read_bytes(), "data/t.csv")
    write("cd data\nload t.csv\n", "s.orb")
    done = orbsh("--json", "-c", "run s.orb; pwd; ls; cd data; load t.csv; ls -l *.csv; cd nowhere")
    results = [json.loads(line).get("result") for line in done.stdout.splitlines()]
    assert results[3] == {"folder": str(tmp_path)} and [file["name"] for file in results[4]["files"]] == [
        "data/",
        "s.orb",
    ]
    assert results[7]["files"] == [{"name": "t.csv", "bytes": CHAMP_TABLE.stat().st_size}]
    assert "cannot enter nowhere: No such file" in done.stderr


def test_paths_appear_as_typed(tmp_path, write, orbsh):
    write(CHAMP_TABLE.read_bytes(), "t.csv")
    done = orbsh("-c", "load t.csv; save t u.csv; load none/v.csv")
    assert "wrote u.csv" in done.stdout and "no file matches none/v.csv" in done.stderr
    assert str(tmp_path) not in done.stdout + done.stderr


def test_an_argument_may_be_a_keyword_a_name_or_a_file(shell, write, monkeypatch):
    monkeypatch.setattr(command, "_declared", dict(all_commands()))

    @command.command("take", "ours", "take none", binds=False)
    def take(session, what: arguments.Input | Elements | Literal["none"], craft: arguments.NameOrFile):
        return Result({"what": what if isinstance(what, str) else type(what).__name__, "craft": craft})

    craft = write("", "craft.toml")
    shell(LOAD)
    assert shell("take NONE champ") == {"what": "none", "craft": "champ"}
    assert shell("take t craft.toml") == {"what": "Elements", "craft": str(craft)}
    assert list(shell.runner.session.log.entries[-1].inputs) == [craft]
    assert "Path" in shell("take craft.toml champ")["what"]


def test_a_fit_within_a_result_keeps_its_keys_and_stands_for_its_orbit(shell):
    @dataclass(frozen=True, kw_only=True, eq=False)
    class Fit(Outcome, Record):
        rms: float
        orbit: Orbit

        def __len__(self):
            return len(self.orbit)

    shell.runner.session.bind("all", Result({"satellites": {"G05": Fit(rms=0.02, orbit=kepler(0.05))}}))
    assert shell("show all")["satellites"]["G05"]["rms"] == shell("show all.satellites.G05")["rms"] == 0.02
    assert shell("select all.satellites.G05")["kind"] == "orbit"


def test_help_gives_a_default_angle_as_it_is_typed(orbsh):
    assert "(default 3deg)" in " ".join(orbsh("-c", "help kinematic").stdout.split())
