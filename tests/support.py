"""Small inputs and a shell for the tests."""

import json
import os
import subprocess
import sys
from functools import cache
from importlib import resources
from pathlib import Path

import numpy as np

from orbsh import Epoch, Model, Orbit, propagate
from orbsh.reference import elements, time
from orbsh.reference.constants import GM
from orbsh.shell.output.writer import Output
from orbsh.shell.session.runner import Runner

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = Path(str(resources.files("orbsh.sessions"))) / "data"
FAULTS = ROOT / "tests/faults"
CHAMP_TABLE = SAMPLES / "champ_2001_mean_elements.csv"
START = Epoch.parse("2019-09-03")
DAY = time.DAY
LOW = (6.8e6, 0.002, 0.001, 1.523, 0.6, 0.3)
HIGH = (7.714e6, 0.0003, 0.0002, 1.153, 2.0, 0.3)
_SMALL = ("sun", "moon", "planets", "solid_tides", "ocean_tides", "relativity", "drag", "radiation")


def only_field(degree, **changes):
    return Model(**{**dict.fromkeys(_SMALL, False), "degree": degree, **changes})


def kepler(days=1.0, step=60.0, x=LOW, start=START, frame="gcrf", satellite=""):
    """An exact two-body orbit."""
    epochs = time.grid(start, start + round(days * DAY), step)
    table = np.tile(x, (len(epochs), 1))
    table[:, 5] += np.sqrt(GM / x[0] ** 3) * (epochs - start) * 1e-9
    return Orbit(epochs=epochs, values=elements.to_states(table), frame="gcrf", satellite=satellite).to_frame(frame)


@cache
def flown(days, degree, x=LOW, every=30.0, satellite=None):
    """A numerical orbit: under the field alone, or with every force on the named satellite."""
    model = Model(satellite=satellite, degree=degree) if satellite else only_field(degree)
    return propagate(kepler(0, x=x), model, START, START + round(days * DAY), every), model


def sp3(rows, scale="GPS", count=None, end="EOF\n"):
    """SP3 text from (epoch text, {satellite: position in km, and perhaps velocity in dm/s})."""
    lines = [
        f"#dP2019  9  3  0  0  0.00000000 {len(rows) if count is None else count:7d} ORBIT IGS14 FIT TEST",
        "## 2069 172800.00000000    60.00000000 58729 0.0000000000000",
        f"%c M  cc {scale} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
    ]
    for stamp, satellites in rows:
        lines.append(f"*  {stamp}")
        for name, values in satellites.items():
            lines += [
                kind + name + "".join(f"{x:14.6f}" for x in values[k : k + 3])
                for kind, k in (("P", 0), ("V", 3))
                if len(values) > k
            ]
    return "\n".join(lines) + "\n" + end


def sp3_rows(orbit, scale="GPS", name="L06", velocity=10.0):
    stamps = [text.replace("-", " ").replace("T", " ").replace(":", " ") for text in time.to_iso(orbit.epochs, scale)]
    values = orbit.values * np.repeat([1e-3, velocity or 0], 3)
    return [(stamp, {name: row if velocity else row[:3]}) for stamp, row in zip(stamps, values)]


class Shell:
    """Runs commands in this process, as `orbsh --json -c` would."""

    def __init__(self, capsys, folder):
        self.capsys, self.folder, self.runner = capsys, folder, Runner(Output(as_json=True))

    def lines(self, text):
        self.runner.text(text, self.folder)
        return [json.loads(line) for line in self.capsys.readouterr().out.splitlines()]

    def __call__(self, text):
        """The last command's result; every command must succeed."""
        self.last = self.lines(text)
        assert all(line["ok"] for line in self.last), self.last[-1]
        return self.last[-1]["result"]

    @property
    def warnings(self):
        return " | ".join(text for line in self.last for text in line["warnings"])

    def error(self, text):
        """The message of a command that must fail cleanly, and change nothing."""
        before = self.runner.session.state
        (line,) = self.lines(text)
        if line["ok"] or "unexpectedly" in line["error"]:
            raise AssertionError(str(line)[:1000])
        assert self.runner.session.state is before
        return line["error"]

    def bind(self, **records):
        from orbsh import Result

        for name, record in records.items():
            self.runner.session.bind(name, Result(record=record))

    def record(self, name):
        return self.runner.session.state.results[name].record


def program(*arguments, env=None, **options):
    """The real program, in a process of its own."""
    command = [sys.executable, "-m", "orbsh", *map(str, arguments)]
    options.setdefault("input", "")
    return subprocess.run(
        command, capture_output=True, text=True, timeout=280, env=os.environ | (env or {}), check=False, **options
    )
