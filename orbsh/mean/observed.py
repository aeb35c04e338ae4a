"""Observed mean elements from a precise orbit (Deleflie et al. 2003, section 2).

`reduce_orbit` converts the orbit to osculating true-of-date elements, and removes the short-period perturbations in two
stages. First it subtracts those that theory predicts: the zonal and lunisolar terms from `averaging`, and the tesseral
terms from `tesseral`. Then it low-pass filters the remainder with a Hann window, of five days by default.

A resonance whose period exceeds half the window (and a day) is not subtracted. It stays in the mean elements, and the
long-arc fit models it. A window that holds a manoeuvre or too many gaps gives no value.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, some, warn
from orbsh.forces.base import Sky
from orbsh.forces.model import Model
from orbsh.mean import tesseral
from orbsh.mean.averaging import Averager
from orbsh.mean.from_sets import reduce_sets
from orbsh.mean.reduction import Reduction, ResonanceReport, Skipped, decay_of
from orbsh.mean.short_periods import short_period_terms
from orbsh.mean.window import window_gain, window_weights
from orbsh.numerics.arrays import Array
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.records.elements import Elements
from orbsh.records.manoeuvres import Burn
from orbsh.records.orbit import Orbit
from orbsh.reference import elements as orbital, frames, time
from orbsh.results import Quantity
from orbsh.screening import survey
from orbsh.screening.consistency import check_frame
from orbsh.screening.sampling import with_best_velocity
from orbsh.signal import filters, interpolation
from orbsh.signal.kernels import hann

_SAMPLES_PER_REVOLUTION = 90
_COVERAGE = 0.9  # the fraction of a window's weight that must have data
_NEGLIGIBLE = 2e-3  # m: smaller tesseral terms are left to the window
_REPORTED = 86400.0  # s: slower terms are listed as resonances
WINDOW = 5 * 86400.0  # s: as in Deleflie et al. (2003)
_FEWEST_SAMPLES = 12  # with fewer, the short-period terms would bias the fitted parabola
_NOTABLE = 0.05  # m in a: a resonance that passes the window with a smaller amplitude draws no warning


def _without_short_periods(
    averager: Averager, osculating: Elements, values: Array, kept: list[tesseral.Resonance]
) -> tuple[Array, Array]:
    """Return the elements minus eta, and a mask of the samples that had enough neighbours for that.

    The Fourier series of eta is computed about once a day, on a parabola fitted to the elements. Neighbouring series
    are blended linearly.
    """
    epochs, period = osculating.epochs, osculating.period
    spacing = max(86400.0, 3 * period)
    sidereal = frames.sidereal_angle(epochs)
    eta, weight = np.zeros(values.shape), np.zeros(len(values))
    count = max(round(osculating.seconds[-1] / spacing), 1)
    spacing = osculating.seconds[-1] / count
    for node in progress.steps(range(count + 1), "removing short periods"):
        epoch = int(epochs[0]) + round(node * spacing * 1e9)
        rows = slice(*np.searchsorted(epochs, [epoch - int(spacing * 1e9), epoch + int(spacing * 1e9)]))
        offsets = (epochs[rows] - epoch) * 1e-9 / spacing
        if len(offsets) * osculating.step < 2 * period or len(offsets) < _FEWEST_SAMPLES:
            continue
        taper = np.sqrt(hann(offsets - (offsets[0] + offsets[-1]) / 2, np.ptp(offsets)))
        fit = np.polynomial.polynomial.polyfit(offsets, values[rows] - values[rows][0], 2, w=taper)
        smooth = np.vander(offsets, 3, increasing=True) @ fit + values[rows][0]
        nearest, share = int(np.abs(offsets).argmin()), 1 - np.abs(offsets)
        eta[rows] += share[:, None] * short_period_terms(
            averager, int(epochs[rows][nearest]), smooth[nearest], smooth, sidereal[rows], kept, _NEGLIGIBLE
        )
        weight[rows] += share
    good = weight > 1e-6
    return values - eta / np.where(good, weight, 1)[:, None], good


def _centres(orbit: Orbit, window: float, every: float) -> Array:
    """Return the centres of the windows.

    The grid is centred in the span where whole windows fit, with its margin rounded to whole hours.
    """
    room = orbit.seconds[-1] - window
    if room < -1.5 * orbit.step:
        raise OrbshError(
            f"the orbit spans {orbit.seconds[-1] / 86400:.3g} days, less than the window of {window / 86400:.3g}",
            "load a longer orbit, or shorten --window",
        )
    spare = max(room, 0) % every
    margin = round(spare / 7200) * 3600 if spare > 3600 else 0
    first = orbit.start + int(time.nanoseconds(window / 2 + margin))
    return time.grid(first, max(orbit.end - int(time.nanoseconds(window / 2)), first), every)


def _reports(averager: Averager, elements: Elements, kept: list[tesseral.Resonance]) -> tuple[ResonanceReport, ...]:
    """List the resonances with their periods, their amplitudes in a, and the window's gain for each."""
    middle = len(elements) // 2
    epoch, x = int(elements.epochs[middle]), elements.values[middle]
    held = {resonance.multiples: resonance for resonance in kept}
    slow = tesseral.resonances(averager, epoch, elements.values, _REPORTED)
    found = list(({resonance.multiples: resonance for resonance in slow} | held).values())
    if not found:
        return ()
    ring = averager.ring(Sky(np.array([epoch]), smooth=True), x[None])
    rates = tesseral.spectrum(averager, ring, 0, x[4], np.array([resonance.order for resonance in found]))
    return tuple(
        ResonanceReport(
            order=resonance.order,
            revolutions=resonance.revolutions,
            period=Quantity(resonance.period, "s", shown="d"),
            amplitude=Quantity(abs(rates[resonance.revolutions, k, 0]) * resonance.period / (2 * np.pi), "m"),
            gain=window_gain(resonance.period, elements.window or 0),
            kept=resonance.multiples in held,
        )
        for k, resonance in enumerate(found)
    )


def _is_covered(offsets: Array, window: float, step: float) -> bool:
    if len(offsets) < 3:
        return False
    present = hann(offsets, window) @ np.minimum(np.gradient(offsets), 2 * step)
    return bool(present >= _COVERAGE * window / 2)


def _filtered(slow: Elements, centres: Array, window: float, burns: Sequence[int]) -> tuple[Elements, list[Skipped]]:
    """Apply the window at each centre. Centres whose window holds a burn or too few samples are listed as skipped."""
    means = {}
    skipped = []
    half = int(time.nanoseconds(window / 2))
    for centre in progress.steps(centres.tolist(), "filtering"):
        rows = slice(*np.searchsorted(slow.epochs, [centre - half, centre + half]))
        offsets = (slow.epochs[rows] - centre) * 1e-9
        if any(abs(burn - centre) < half for burn in burns):
            skipped.append(Skipped(epoch=time.Epoch(centre), reason="manoeuvre"))
        elif not _is_covered(offsets, window, slow.step):
            skipped.append(Skipped(epoch=time.Epoch(centre), reason="gap"))
        else:
            values = slow.values[rows]
            means[centre] = values[0] + window_weights(offsets, window) @ (values - values[0])
    if not means:
        raise OrbshError(
            f"each of the {len(centres)} windows holds a gap or a manoeuvre", "shorten --window, or see `look`"
        )
    table = np.array(list(means.values()))
    table[:, 4:] %= 2 * np.pi
    return Elements(epochs=np.array(list(means)), values=table, frame="tod", window=window), skipped


def reduce_orbit(
    orbit: Orbit | ElementSets | SetsByObject, model: Model, window: float | None = None, every: float | None = None
) -> Reduction:
    """Make mean elements in the true-of-date frame. They carry the burns that were found.

    An orbit is filtered with a window of `window` seconds, or five days by default. Windows with a manoeuvre or too
    many gaps are skipped and listed. Element sets take no window: each good set gives one row.
    """
    with model.in_use():
        if isinstance(orbit, ElementSets | SetsByObject):
            if window is not None:
                raise OrbshError("element sets are smooth already, and take no window", "leave out --window")
            return reduce_sets(orbit, every)
        window = WINDOW if window is None else window
        return _reduce(with_best_velocity(orbit), model.for_satellite(orbit.satellite), window, every or window)


def _burns(orbit: Orbit) -> tuple[Burn, ...]:
    return tuple(found.as_burn(orbit.step) for found in survey.survey(orbit).manoeuvres)


def _reduce(orbit: Orbit, model: Model, window: float, every: float) -> Reduction:
    period, centres = orbit.period, _centres(orbit, window, every)
    if window < 3 * period or orbit.step > period / 8:
        raise OrbshError(
            f"a window of {window:.0f} s on samples {orbit.step:g} s apart cannot average a revolution of "
            f"{period:.0f} s",
            "it takes a window of three revolutions, and eight samples in each",
        )
    check_frame(orbit)
    burns = _burns(orbit)
    moments = tuple(time.Epoch(burn.epoch) for burn in burns)
    usable = orbit.has_velocity
    usable[interpolation.spikes(orbit)] = False
    orbit = orbit.take(np.flatnonzero(usable)[:: max(int(period / _SAMPLES_PER_REVOLUTION / orbit.step), 1)])
    gravity = model.geopotential().field
    states = frames.convert(orbit.epochs, orbit.to_frame("gcrf").values, "gcrf", "tod", spin=False)
    osculating = Elements(epochs=orbit.epochs, values=orbital.from_states(states, gravity.gm), frame="tod")
    averager = Averager.for_orbit(gravity, (model.third_bodies(),), osculating.values)
    kept = tesseral.kept(averager, orbit.start, osculating.values, window)
    slow, good = _without_short_periods(averager, osculating, filters.unwrapped(osculating), kept)
    elements, skipped = _filtered(replace(osculating, values=slow).take(good), centres, window, moments)
    lineage = orbit.lineage(f"mean elements, window {window:g} s")
    elements = replace(elements, osculating=osculating, satellite=orbit.satellite, burns=burns, **lineage)
    reduction = Reduction(
        elements=elements,
        window=Quantity(window, "s"),
        decay=decay_of(elements, moments),
        resonances=_reports(averager, elements, kept),
        manoeuvres=moments,
        skipped=tuple(skipped),
    )
    _warn(reduction, len(orbit.gaps))
    return reduction


def _warn(reduction: Reduction, gaps: int) -> None:
    passing = [r for r in reduction.resonances if r.kept and r.amplitude * r.gain > _NOTABLE]
    if passing:
        passing.sort(key=lambda r: -r.amplitude * r.gain)
        terms = [f"order {r.order} ({r.period / 86400:.1f} d, {r.amplitude * r.gain:.2g} m in a)" for r in passing]
        warn(
            f"the window lets resonances through: {some(terms, 2)}; they stay in the mean elements, and `fit arc` "
            "models them"
        )
    if reduction.manoeuvres:
        warn(f"manoeuvres near {some(reduction.manoeuvres, 3)}; the elements carry them, and `fit arc` solves them")
    if reduction.skipped:
        windows = [f"{window.epoch} ({window.reason})" for window in reduction.skipped]
        warn(f"{len(windows)} windows are skipped: {some(windows, 2)}")
    elif gaps:
        warn(f"the orbit has {gaps} gaps, which the windows bridge")
