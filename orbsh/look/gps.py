"""The quick look at GPS observations and at precise products. Neither needs the other, nor an orbit.

Observations are checked for gaps, the number of satellites, cycle slips and code noise. The noise comes from the
multipath combination of code and phase (Estey and Meertens 1999, "TEQC"), which is free of geometry, clocks and
ionosphere. Products are checked for GPS orbits, for clocks that overlap them, and for the satellites' antennas.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orbsh.errors import some
from orbsh.estimation.verdict import Topic
from orbsh.look.base import Checklist, Look, SampledLook, common_keys, examine
from orbsh.numerics.arrays import Array
from orbsh.numerics.robust import robust_sigma
from orbsh.records.gnss import GnssProducts
from orbsh.records.gps import BANDS, SYSTEM, GpsObservations
from orbsh.records.statistics import gaps_of
from orbsh.results import Outcome, Quantity
from orbsh.tracking.gps.combinations import IONOSPHERE, find_passes, geometry_free
from orbsh.tracking.gps.lines_of_sight import FEWEST
from orbsh.tracking.gps.transmitters import antenna_entries, diagnose_antennas

_SHORTEST_PASS = 10  # readings, for a mean to measure the code against
_FEW_EPOCHS = 0.02  # with too few satellites; every receiver has some
_SHORT_PASSES = 180.0  # s on average: ambiguities so short-lived leave the phases little strength
_NOISY_CODE = 2.0  # m: several times that of any geodetic receiver


@dataclass(frozen=True, kw_only=True, eq=False)
class Tracked(Outcome):
    """Satellites at an epoch with both phases and both codes."""

    min: int
    mean: Quantity
    max: int


@dataclass(frozen=True, kw_only=True, eq=False)
class GpsLook(SampledLook):
    satellites: tuple[str, ...]
    tracked: Tracked
    too_few: int  # epochs with under five
    passes: int
    slips: int  # in all
    flagged_slips: int  # of those, by the receiver
    code_noise: Mapping[str, Quantity]  # and multipath, by band; robust, so blunders do not count
    signals: tuple[str, ...]
    other_systems: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class ProductsLook(Look):
    satellites: tuple[str, ...]  # of GPS
    clock_step: Quantity | None
    antennas: str | None  # the model's name
    without_clock: tuple[str, ...]
    without_antenna: tuple[str, ...]


def _code_noise(record: GpsObservations, numbers: Array) -> dict[str, Quantity]:
    """Code less phase, without the ionosphere that the two phases show, is constant along a pass but for its noise."""
    lengths = np.bincount(numbers[numbers >= 0], minlength=1)
    long = (numbers >= 0) & (lengths[numbers] >= _SHORTEST_PASS)
    if not long.any():
        return {}
    passes = np.unique(numbers[long], return_inverse=True)[1]
    phases = record.phases[long]
    ionosphere = geometry_free(phases)[:, None] / (IONOSPHERE[1] - 1) * IONOSPHERE
    multipath = record.codes[long] - phases - 2 * ionosphere
    middles = np.cumsum(np.bincount(passes)) - (np.bincount(passes) + 1) // 2
    noise = {}
    for band, values in zip(BANDS, multipath.T):
        medians = values[np.lexsort((values, passes))][middles]
        noise[band.name] = Quantity(robust_sigma(values - medians[passes]), "m")
    return noise


@examine.register
def _observations(record: GpsObservations) -> GpsLook:
    checklist = Checklist()
    gaps = gaps_of(record)
    checklist.count(Topic.GAPS, len(gaps), "gap")
    counts = record.complete.sum(axis=1)
    too_few = int((counts < FEWEST).sum())
    passes = find_passes(record)
    count = int(passes.numbers.max()) + 1
    noise = _code_noise(record, passes.numbers)
    checklist.check(Topic.FREQUENCIES, None if counts.any() else "no satellite has phase and code on both frequencies")
    if counts.any():
        many = too_few > _FEW_EPOCHS * len(record)
        checklist.check(Topic.SATELLITES, f"{too_few} epochs with under {FEWEST} satellites" if many else None)
        length = counts.sum() * record.step / count
        broken = length < _SHORT_PASSES and passes.flagged + passes.detected > count / 2
        checklist.check(Topic.SLIPS, f"slips leave passes of only {length:.0f} s" if broken else None)
    if noise:
        worst = max(noise.values())
        checklist.check(Topic.CODE_NOISE, f"code noise of {worst:.2g} m" if worst > _NOISY_CODE else None)
    else:
        checklist.not_made(Topic.CODE_NOISE, because="no pass is long enough")
    return GpsLook(
        **common_keys(record, checklist),
        gaps=gaps,
        satellites=tuple(
            name for name, seen in zip(record.transmitters, np.count_nonzero(record.codes, (0, 2))) if seen
        ),
        tracked=Tracked(min=int(counts.min()), mean=Quantity(counts.mean()), max=int(counts.max())),
        too_few=too_few,
        passes=count,
        slips=passes.flagged + passes.detected,
        flagged_slips=passes.flagged,
        code_noise=noise,
        signals=record.signals,
        other_systems=record.other_systems,
    )


@examine.register
def _products(record: GnssProducts) -> ProductsLook:
    checklist = Checklist()
    names = tuple(name for name in record.orbits.orbits if name.startswith(SYSTEM))
    checklist.check(Topic.GPS_ORBITS, None if names else "no GPS satellite")
    clocks = record.clocks
    without_clock = tuple(name for name in names if name not in clocks.clocks)
    overlap = len(clocks) and clocks.start < record.end and clocks.end > record.start
    checklist.check(Topic.CLOCKS, None if overlap else "no clocks within the span of the orbits")
    entries = antenna_entries(record)
    valid = {entry.serial for entry in entries if entry.valid(record.orbits.epochs).any()}
    without_antenna = tuple(name for name in names if name not in valid)
    checklist.check(Topic.ANTENNAS, f"no antenna for {some(without_antenna, 3)}" if without_antenna else None)
    checklist.check(Topic.ANTENNAS, diagnose_antennas(record, record.end))
    checklist.not_applicable(Topic.ORBIT_FAULTS, because="`look` at the SP3 file alone")
    return ProductsLook(
        **common_keys(record, checklist),
        satellites=names,
        clock_step=Quantity(np.median(np.diff(clocks.epochs)) * 1e-9, "s") if len(clocks) > 1 else None,
        antennas=(record.antennas.release or "unnamed") if record.antennas else None,
        without_clock=without_clock,
        without_antenna=without_antenna,
    )
