"""Fits a dynamic orbit to the positions of every satellite of a constellation.

Each satellite is an independent fit (`single_arc`), and the fits run in parallel. One that fails is named in the
result, and does not stop the others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.estimation.verdict import Check, Judged, Topic, judge
from orbsh.forces.model import Model
from orbsh.records.base import Record
from orbsh.records.manoeuvres import Burn
from orbsh.records.orbit import Constellation
from orbsh.reference.time import Epoch, EpochLike, as_epoch
from orbsh.results import Quantity, fields_of
from orbsh.tracking.fit import parallel
from orbsh.tracking.fit.result import OrbitFit
from orbsh.tracking.fit.single_arc import fit_records
from orbsh.tracking.options import FitOptions


@dataclass(frozen=True, kw_only=True, eq=False)
class ConstellationFit(Judged, Record):
    """The fits of all satellites, with the largest RMS first. `failed` gives the cause for each that has none."""

    kind = "orbit fit"
    count: int
    rms: Quantity  # of all together
    median_rms: Quantity
    converged: bool
    start: Epoch
    end: Epoch
    orbit: Constellation
    satellites: Mapping[str, OrbitFit]
    failed: Mapping[str, str]

    def __len__(self) -> int:
        return self.count

    def propagate(
        self, end: EpochLike, every: float, start: EpochLike | None = None, *, burns: Sequence[Burn] = ()
    ) -> Constellation:
        """Propagate every fitted orbit to `end`, with a state each `every` seconds."""
        start, end = as_epoch(start), as_epoch(end)
        _refuse_burns(burns)
        start = self.start if start is None else start
        names = list(self.orbit.orbits)
        found = parallel.on_all_cores(
            lambda k: self.satellites[names[k]].propagate(end, every, start), len(names), "propagating"
        )
        attempts = {names[k]: attempt for k, attempt in sorted(found, key=lambda pair: pair[0])}
        parallel.pass_on_warnings(attempts)
        orbits = {name: attempt.value for name, attempt in attempts.items() if attempt.value}
        if len(orbits) < len(names):
            name, attempt = next(item for item in attempts.items() if item[1].error)
            raise OrbshError(f"{name} cannot be propagated: {attempt.error}")
        return self.orbit.after("propagated", orbits=orbits)


def _refuse_burns(burns: Sequence[Burn]) -> None:
    if burns:
        raise OrbshError(
            "an added burn belongs to one satellite, and this is a constellation",
            "use `manoeuvres clear`, or name one satellite, as in orbits.G05",
        )


def fit_all(record: Constellation, model: Model, options: FitOptions) -> ConstellationFit:
    _refuse_burns(options["burns"])
    names = list(record.orbits)

    def fit_one(number: int) -> OrbitFit:
        return fit_records([record.pick(names[number])], model, options)

    found = sorted(parallel.on_all_cores(fit_one, len(names), "fitting satellites"), key=lambda pair: pair[0])
    attempts = {names[number]: attempt for number, attempt in found}
    fits = {name: attempt.value for name, attempt in attempts.items() if attempt.value}
    failed = {name: attempt.error for name, attempt in attempts.items() if attempt.error}
    if not fits:
        raise OrbshError(f"no satellite could be fitted. Of {names[0]}: {failed[names[0]]}")
    parallel.pass_on_warnings(attempts, [fit.complaint for fit in fits.values()])
    bad = [name for name, fit in fits.items() if not fit.good]
    faults = [
        f"{some(bad)} fit badly; see NAME.satellites.{bad[0]}.verdict" if bad else None,
        f"{some(failed)} failed; see NAME.failed" if failed else None,
    ]
    checks = [Check.of(Topic.PARTS, fault) for fault in faults]
    lineage = record.lineage("orbit fit")
    orbit = replace(record, orbits={name: fit.orbit for name, fit in fits.items()}, **lineage)
    sizes, counts = [fit.rms for fit in fits.values()], [fit.used for fit in fits.values()]
    return ConstellationFit(
        **fields_of(judge(checks, "the fit of every satellite passed its checks")),
        **lineage,
        count=len(fits),
        rms=Quantity(np.sqrt(np.average(np.square(sizes), weights=counts)), "m"),
        median_rms=Quantity(float(np.median(sizes)), "m"),
        converged=all(fit.converged for fit in fits.values()),
        start=orbit.start,
        end=orbit.end,
        orbit=orbit,
        satellites=dict(sorted(fits.items(), key=lambda item: -item[1].rms)),
        failed=failed,
    )
