"""Fit the change of the Earth's gravity field since EGM2008, which orbsh packages as ORBSH_TVG1.

    python -m tools.time_variable_field MONTHLY TN14 --save orbsh/data/orbsh_tvg1.npz
    python -m tools.time_variable_field MONTHLY TN14 --hindcast 2020-01-01

MONTHLY is a folder or a tar archive of CSR's monthly fields (GSM, RL06), and TN14 is NASA GSFC's technical note 14.
Each coefficient's difference from EGM2008 is fitted by weighted least squares, with a continuous piecewise linear
function of time and annual and semi-annual waves. GRACE measures C20 poorly, and C30 too since it has flown with one
accelerometer (Loomis et al. 2020). So C20 comes from TN-14, and C30 as well from March 2012, where TN-14 begins it.

A released field must never change: save a new fit under a new name, and add that to orbsh/forces/packaged_fields.py.
"""

import argparse
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import orbsh
from orbsh.forces.packaged_fields import WAVES, egm2008, with_fitted_change
from orbsh.reference import time
from orbsh.reference.constants import YEAR

DEGREE = 40  # 20 predicts Stella's ranges worse, and 60 gains nothing
KNOT_SPACING = 2.6  # years: long enough to bridge the year between GRACE and GRACE-FO
REWEIGHTINGS = 3
HALF_MONTH = 31 * time.DAY // 2


class Months(NamedTuple):
    """Tide-free differences from EGM2008, indexed [month, C or S, coefficient]."""

    epochs: np.ndarray
    places: np.ndarray  # the degree and order of each coefficient
    values: np.ndarray

    def take(self, rows: np.ndarray) -> "Months":
        return self._replace(epochs=self.epochs[rows], values=self.values[rows])


def monthly_fields(path: Path) -> list[orbsh.Field]:
    if path.is_dir():
        return sorted((orbsh.load(file) for file in path.glob("GSM*")), key=lambda field: field.epoch)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(path) as archive:
        for member in archive:
            if member.isfile():
                (Path(folder) / Path(member.name).name).write_bytes(archive.extractfile(member).read())
        return monthly_fields(Path(folder))


def read_months(monthly: Path, technical_note: Path) -> tuple[Months, Months]:
    """The coefficients that come from GRACE alone, and then C20 and C30."""
    static = egm2008().truncated(DEGREE)
    fields = monthly_fields(monthly)
    converted = (field.truncated(DEGREE).rescaled(static.gm, static.radius) for field in fields)
    changes = np.array([field.in_tide_system("tide_free").coefficients for field in converted]) - static.coefficients
    epochs = np.array([field.epoch for field in fields])
    zonals = [(2, 0), (3, 0)]
    places = np.array([(n, m) for n in range(2, DEGREE + 1) for m in range(n + 1) if (n, m) not in zonals])
    grace = Months(epochs, places, changes[:, :, *places.T])

    c20, c30 = (orbsh.load(technical_note, columns=name) for name in ("C20", "C30"))
    published = static.in_tide_system("zero_tide").coefficients  # TN-14 has EGM2008's GM and radius
    values = np.zeros((len(c20), 2, 2))
    values[:, 0, 0] = c20.column("C20") - published[0, 2, 0]
    values[:, 0, 1] = np.interp(c20.epochs, epochs, changes[:, 0, 3, 0])  # TN-14's months are GRACE's
    values[np.isin(c20.epochs, c30.epochs), 0, 1] = c30.column("C30") - published[0, 3, 0]
    return grace, Months(c20.epochs, np.array(zonals), values)


def design_matrix(epochs: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """A column for the value at each knot (a linear B-spline), and one for each wave."""
    splines = [np.interp(epochs, knots, unit) for unit in np.eye(len(knots))]
    angle = 2 * np.pi * epochs * 1e-9 / YEAR
    waves = [{"acos": np.cos, "asin": np.sin}[kind](angle / period) for kind, period in WAVES]
    return np.column_stack([*splines, *waves])


def fit_months(months: Months, reweightings: int) -> tuple[np.ndarray, np.ndarray]:
    """The knots and the amplitudes. Each reweighting takes a month's sigma to be the RMS of all its residuals."""
    first, last = months.epochs[[0, -1]]
    intervals = round((last - first) * 1e-9 / YEAR / KNOT_SPACING)
    knots = first + (last - first) // intervals * np.arange(intervals + 1)
    design = design_matrix(months.epochs, knots)
    observed = months.values.reshape(len(design), -1)
    sigmas = np.ones((len(design), 1))
    for _ in range(reweightings + 1):
        amplitudes = np.linalg.lstsq(design / sigmas, observed / sigmas, rcond=None)[0]
        sigmas = np.sqrt(np.square(observed - design @ amplitudes).mean(axis=1, keepdims=True))
    return knots, amplitudes.reshape(-1, *months.values.shape[1:])


def fit_change(grace: Months, laser: Months) -> dict[str, np.ndarray]:
    """The arrays of the packaged file. TN-14's months weigh equally, since two residuals give no sigma."""
    last_day = time.Epoch(grace.epochs[-1] + HALF_MONTH + time.DAY // 2).iso()[:10]
    fitted = {"data_end": np.array(time.Epoch.parse(last_day))}
    for group, months, reweightings in (("grace", grace, REWEIGHTINGS), ("laser", laser, 0)):
        knots, amplitudes = fit_months(months, reweightings)
        fitted[f"{group}_places"] = months.places
        fitted[f"{group}_knots"] = knots
        fitted[f"{group}_amplitudes"] = amplitudes.astype(np.float32)
    return fitted


def misses(field: orbsh.Field, months: Months) -> np.ndarray:
    """Each month's coefficients less the field's at that epoch."""
    static = egm2008().coefficients[:, *months.places.T]
    modelled = np.array([field.at(int(epoch)).coefficients[:, *months.places.T] for epoch in months.epochs])
    return months.values + static - modelled


def geoid_rms(differences: np.ndarray) -> float:
    """In metres, over the sphere and over the months."""
    return egm2008().radius * float(np.sqrt(np.square(differences).sum(axis=(1, 2)).mean()))


def hindcast(grace: Months, laser: Months, cut: int) -> dict[str, tuple[float, float]]:
    """Fit the months before `cut`, and find how far the later ones lie from each field, as RMS geoid heights.

    The first figure is of GRACE's coefficients, and the second of C20 and C30 over the same months.
    """
    fitted = fit_change(grace.take(grace.epochs < cut), laser.take(laser.epochs < cut))
    continued = with_fitted_change("hindcast", fitted)
    rows = continued.variations
    held = continued.after("held", variations=rows[(rows["kind"] != "trnd") | (rows["end"] < np.iinfo(np.int64).max)])
    whole = with_fitted_change("whole", fit_change(grace, laser))
    last = grace.epochs[-1] + HALF_MONTH
    later = [months.take((months.epochs >= cut) & (months.epochs < last)) for months in (grace, laser)]
    fields = {"EGM2008": egm2008(), "held": held, "continued": continued, "fitted to all months": whole}
    return {name: tuple(geoid_rms(misses(field, months)) for months in later) for name, field in fields.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("monthly", type=Path)
    parser.add_argument("tn14", type=Path)
    parser.add_argument("--save", type=Path, help="the .npz file to write")
    parser.add_argument("--hindcast", type=time.Epoch.parse, help="fit the months before this date, and test the rest")
    options = parser.parse_args()
    grace, laser = read_months(options.monthly, options.tn14)
    for name, months in (("GRACE", grace), ("TN-14", laser)):
        print(f"{name}: {len(months.epochs)} months, {time.span_text(*months.epochs[[0, -1]])}")
    if options.save:
        np.savez_compressed(options.save, **fit_change(grace, laser))
    if options.hindcast:
        for name, (by_grace, by_laser) in hindcast(grace, laser, options.hindcast).items():
            print(f"{name}: {by_grace * 1e3:.2f} mm of geoid, and {by_laser * 1e3:.2f} mm in C20 and C30")


if __name__ == "__main__":
    main()
