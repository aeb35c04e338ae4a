"""A month of accelerations at 1 Hz as CSV, beside pandas."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import beside, orbsh, process


def write_month(path: Path, number: str, days: int = 30) -> None:
    """`number` is the format of each value."""
    chance = np.random.default_rng(0)
    row = f"{{}},{number},{number},{number}\n"
    with path.open("w") as file:
        file.write("epoch_gps,ax_m_s2,ay_m_s2,az_m_s2\n")
        for day in range(days):
            epochs = np.datetime_as_string(np.datetime64("2002-07-01", "s") + day * 86400 + np.arange(86400))
            values = chance.normal([3e-6, -3e-7, 8e-5], 1e-8, (86400, 3))
            file.writelines(map(row.format, epochs.tolist(), *values.T.tolist()))


def _beside_pandas(number: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "month.csv"
        write_month(path, number)
        ours = orbsh(f"load {path}")
        theirs = process(
            sys.executable, "-c", f"import pandas; pandas.read_csv({str(path)!r}, parse_dates=[0])", runs=3
        )
        write_month(path, number, days=3)
        tenth = orbsh(f"load {path}")
    return beside(ours, theirs, "pandas") | {"pandas_mb": theirs[1], "times_a_tenth": ours[0] / tenth[0]}


def csv_month_with_all_digits():
    return _beside_pandas("{!r}")


def csv_month_with_seven_digits():
    return _beside_pandas("{:.6e}")


BENCHMARKS = [csv_month_with_all_digits, csv_month_with_seven_digits]
