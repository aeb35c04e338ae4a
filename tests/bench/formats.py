"""Reading: a month of GRACE Level-1B, and how each reader's time grows with its file."""

import sys
import tempfile
import time
import timeit
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from harness import ROOT, orbsh

from orbsh import load, save
from orbsh.reference import time as epochs

sys.path.insert(0, str(ROOT / "tests"))
from format_samples import SAMPLES
from support import kepler

DAY = 86400


def grace_day(first_second: int, count: int = DAY) -> str:
    """Simulated accelerations with as many digits as JPL writes. The days share their numbers."""
    header = f"header:\n  num_records: {count}\n  title: GRACE-FO Level-1B\n# End of YAML header\n"
    values = (np.random.default_rng(1).normal(size=(1000, 6)) * 1e-7).tolist()
    rows = ["C {:.16g} {:.16g} {:.16g} 0 0 0 {:.16g} {:.16g} {:.16g}  00000000\n".format(*row) for row in values]
    return header + "".join(f"{first_second + k} {rows[k % 1000]}" for k in range(count))


def grace_month() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        for day in range(30):
            Path(folder, f"ACT1B_2023-06-{day + 1:02d}_C_04.txt").write_text(grace_day(738849600 + day * DAY))
        seconds, megabytes, _ = orbsh(f"load {folder}/*.txt as month", runs=2)
    return {"orbsh_s": seconds, "orbsh_mb": megabytes}


def _head(sample: str, lines: int) -> str:
    return "".join(SAMPLES[sample].splitlines(keepends=True)[:lines])


def write_sample(name: str, rows: int, path: Path) -> Path:
    """A file of about this many records."""
    if name in ("sp3", "oem"):
        save(kepler(rows / DAY, 1, frame="gcrf"), path.with_suffix(f".{name}"), force=True)
        return path.with_suffix(f".{name}")
    if name == "grace":
        text = grace_day(738849600, rows)
    elif name == "crd":
        text = _head("crd", 5).replace("H4 1", "H4 0") + "20 86280 900 280 50 0\n"
        text += "".join(f"10 {86280 + k * 600 / rows:.7f} 0.05 std 2 2 0 0 na na\n" for k in range(rows))
    elif name == "icgem":
        degree = int((2 * rows) ** 0.5)
        text = _head("icgem", 5).replace("max_degree 2", f"max_degree {degree}")
        text += "".join(f"gfc {n} {m} 1.2e-9 3.4e-9 1e-12 1e-12\n" for n in range(degree + 1) for m in range(n + 1))
    else:
        orbit = kepler(rows / DAY, 1, frame="gcrf")
        days, nanos = epochs.to_days(orbit.epochs, "UTC")
        table = np.c_[days, nanos * 1e-9, orbit.position].tolist()
        text = _head("cpf", 2) + "".join("10 0 {:.0f} {:.1f} 0 {:.3f} {:.3f} {:.3f}\n".format(*row) for row in table)
    path.write_text(text)
    return path


def readers_are_linear() -> dict:
    """The processor time of 500,000 records over that of 50,000, each the best of four."""
    ratios = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in ("sp3", "oem", "cpf", "crd", "grace", "icgem"):
            seconds = []
            for rows in (500, 50_000, 500_000):  # the first only warms up
                path = write_sample(name, rows, Path(folder, name))
                seconds.append(min(timeit.repeat(partial(load, path), timer=time.process_time, number=1, repeat=4)))
            ratios[f"{name}_s"] = seconds[2]
            ratios[f"{name}_tenfold"] = seconds[2] / seconds[1]
    return ratios


BENCHMARKS = [grace_month, readers_are_linear]
