"""Guier's analysis: what each pass says about where the satellite was (Nouel et al., sections 3.3.2 and 3.3.4)."""

from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError
from orbsh.estimation.least_squares import solve
from orbsh.records.base import Column, Series
from orbsh.reference.arrays import Array, dot, norm, unit
from orbsh.tracking import editing
from orbsh.tracking.editing import Edits, Screened
from orbsh.tracking.measurements import GroundMeasurements

_LOOSE = 1e4  # m
_WEAK = 3  # times the median error: a low pass cannot tell an offset along track from its frequency bias
_COLUMNS = (Column("time_bias", "s"), Column("along", "m"), Column("slant", "m"), Column("frequency", "m/s"))


@dataclass(frozen=True, eq=False)
class Guier:
    """A positive time bias puts the satellite ahead of the orbit: the measurements were made after their epochs."""

    passes: Series  # one row at each closest approach
    stations: list[str]
    before: Screened
    after: Screened
    mean: tuple[float, float]  # the time bias at mid-arc, and its error
    trend: tuple[float, float]  # its rate
    detrended: Series


def analyse(ground: GroundMeasurements, states: Array, edits: Edits, period: float) -> Guier:
    """For each pass that goes through its closest approach: a frequency bias, and offsets along track and in slant
    range.
    """
    record, found = ground.record, ground.evaluate(states)
    site = ground.site(ground.epochs[:, 0])
    line, motion = states[:, 0, :3] - site.position, states[:, 0, 3:] - site.velocity
    members = record.by_pass()
    closest = np.empty(len(record), int)
    for rows in members:
        closest[rows] = rows[norm(line[rows]).argmin()]
    # A time bias slides the satellite along its own path, whereas the slant offset is fixed at closest approach.
    relative = states[..., 3:] - site.velocity[:, None]
    along = dot(found.slopes, relative).sum(axis=1) / norm(motion[closest])
    slant = dot(found.slopes, unit(line[closest])[:, None]).sum(axis=1)
    widened = found._replace(by_pass=np.c_[along, slant, found.by_pass])
    after = editing.screen(ground, widened, edits, priors=(_LOOSE, _LOOSE, *ground.pass_priors))
    solved = after.solver.solve(found.residuals[:, None] / after.sigma)[..., 0]
    sigmas = np.sqrt(after.solver.covariance[:, 0, 0]) * max(after.rms / after.sigma, 1e-3)

    approaching = dot(line, motion) < 0
    whole = [
        rows for rows in members if min((after.keep & side)[rows].sum() for side in (approaching, ~approaching)) >= 2
    ]
    errors = sigmas[[after.solver.passes[rows[0]] for rows in whole]]
    whole = [rows for rows, error in zip(whole, errors) if error <= _WEAK * np.median(errors)]
    if len(whole) < 3:
        raise OrbshError(f"only {len(whole)} passes are seen on both sides of their closest approach", "it takes three")
    rows = np.array(sorted((closest[own[0]] for own in whole), key=lambda row: record.epochs[row]))
    index, speed = after.solver.passes[rows], norm(motion[rows])
    table = np.c_[solved[index, 0] / speed, solved[index, :3]]
    passes = Series(
        epochs=record.epochs[rows],
        values=table,
        names=_COLUMNS[: table.shape[1]],
        period=period,
        **record.lineage("Guier analysis"),
    )

    weights = speed / np.hypot(sigmas[index], np.median(sigmas[index]))
    design = np.c_[np.ones(len(rows)), passes.seconds - passes.seconds[-1] / 2]
    fit = solve(design * weights[:, None], table[:, 0] * weights)
    left = table[:, 0] - design @ fit.step
    errors = np.sqrt(np.diag(fit.covariance) * np.square(left * weights).sum() / (len(rows) - 2))
    mean, trend = zip(fit.step.tolist(), errors.tolist())
    detrended = passes.only("time_bias").after("trend removed", values=left[:, None])
    return Guier(
        passes,
        record.stations[rows].tolist(),
        editing.screen(ground, found, edits),
        after,
        mean,
        trend,
        detrended,
    )
