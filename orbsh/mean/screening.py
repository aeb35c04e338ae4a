"""Burns and blunders in mean elements, found with no force model but J2.

Each row is held against the one before. What J2 and the local trend leave of the change is noise, except at a blunder,
which comes back, and at a burn, which lasts. Element sets take up to a few days to follow a burn, so a step may be
spread over several rows.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orbsh.mean import runge_kutta
from orbsh.numerics.arrays import Array, cumulative, rms, stretches, wrap
from orbsh.numerics.robust import MEDIAN_TO_SIGMA, robust_sigma
from orbsh.records.elements import Elements
from orbsh.records.manoeuvres import Burn
from orbsh.reference import elements as orbital
from orbsh.reference.constants import EARTH_RADIUS, GM
from orbsh.reference.time import Epoch

_OBLATENESS = 1.0826e-3 * EARTH_RADIUS**2
FEWEST_ROWS = 8  # fewer do not show what is usual
_TREND_ROWS = 15  # half a solar rotation of daily sets, within which drag changes little
_NOISE_ROWS = 91
_LEVEL_ROWS = 11  # their median ignores a run of five blunders
_LONGEST_PLATEAU = 30  # rows of blunders that are all off alike
_UNDONE = 0.15  # of a change, that the opposite one may leave
_BLUNDER_SIGMAS = 15.0  # real sets have heavy tails, and the fit's own editing catches the rest
_STEP_SIGMAS = 8.0
_DODGE_SIGMAS = 30.0  # a step this large is a burn even if the next one undoes it
_EDGE_SIGMAS = 2.0  # a smaller change is no part of a step
_EDGE_SHARE = 0.03  # nor is one this small beside the largest
_LONGEST_RAMP = 8 * 86400.0  # s: sets are fitted to a few days of tracking, and follow a burn within that
_SMALLEST = 2.5e-7  # of a: 2 m, or 1 mm/s in low orbit; a change of attitude moves a set's a by as much
_SMALLEST_TURN = 5e-6  # rad: 4 cm/s in low orbit
_SMALLEST_TURN_OF_SETS = 1.2e-4  # their angles jump by less when the tracking changes
_SLOW_ROWS = 10  # on each side of a rise that is too slow, or too noisy, to show from row to row
_SLOW_SIGMAS = 5.0
_MOST_OF_A_RISE = 0.7  # steps that explain less are only pieces of it
_SLOW_NOISE_ROWS = 181
_STORM = 6.0  # times the usual decay: a storm may add this much to it
_GROWTH = np.array([1, 1, 1, 1, 1, 2])  # powers of the wait: lambda integrates the error of a
_A, _INCLINATION, _NODE, _LAMBDA = 0, 3, 4, 5


class Step(NamedTuple):
    """A lasting change between two epochs, and the likeliest time of the burn that made it."""

    epoch: int
    earliest: int
    latest: int
    delta_a: float
    along: float  # m/s
    cross: float  # m/s: the least that turns the plane so far, with the sign of the change of inclination
    noise: float  # m: of a's change

    def __str__(self) -> str:
        size = f"the plane by {abs(self.cross):.2g} m/s" if self.turns else f"a by {self.delta_a:+.1f} m"
        return f"{size} near {Epoch(self.epoch)}"

    @property
    def turns(self) -> bool:
        return abs(self.cross) > abs(self.along)

    def as_burn(self, period: float) -> Burn:
        """Its doubt is a revolution at least, since elements do not show where in the orbit it was."""
        doubt = max((self.epoch - self.earliest) * 1e-9, (self.latest - self.epoch) * 1e-9, period)
        return Burn(self.epoch, (0.0, self.along, self.cross), doubt=doubt)


@dataclass(frozen=True, eq=False)
class Screening:
    """`excess` (rows, 6) is how far each bad row lies from its neighbours, in metres, in the elements that show it."""

    excess: Array
    steps: tuple[Step, ...]

    @property
    def bad(self) -> Array:
        return np.asarray(self.excess.any(axis=1))


def _running_median(values: Array, width: int) -> Array:
    """Near the ends, the window stops moving."""
    width = min(width, len(values))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, width, axis=0), axis=-1)
    return medians[np.clip(np.arange(len(values)) - width // 2, 0, len(medians) - 1)]


def _whole_second(epoch: float) -> int:
    return round(epoch / 1e9) * 10**9


def _secular(x: Array) -> Array:
    rates = np.empty(x.shape)
    runge_kutta.secular_rows(np.array(x, order="C"), GM, _OBLATENESS, rates)
    return rates


class _Changes:
    """From each row to the next, in metres: `excess` over J2's motion and the local `trend`, and its usual `noise`."""

    def __init__(self, epochs: Array, x: Array, smooth: Array | None = None) -> None:
        """J2's motion is that of `smooth`, if the rows themselves may hold blunders."""
        self.epochs = epochs
        self.seconds = np.diff(epochs) * 1e-9
        self.axis = float(np.median(x[:, _A]))
        change = self._beyond_j2(x, x if smooth is None else smooth)
        self.trend = _running_median(change / self.seconds[:, None], _TREND_ROWS) * self.seconds[:, None]
        self.excess = change - self.trend
        # The trend's error grows with the wait, and a row's own noise does not.
        wait = np.maximum(self.seconds / np.median(self.seconds), 1)[:, None] ** _GROWTH
        self.noise = MEDIAN_TO_SIGMA * _running_median(np.abs(self.excess) / wait, _NOISE_ROWS) * wait

    def _beyond_j2(self, x: Array, smooth: Array) -> Array:
        rates = _secular(smooth)
        moved = (rates[1:] + rates[:-1]) / 2 * self.seconds[:, None]
        unit_vector = np.c_[smooth[:, _A], np.hypot(smooth[:, 1], smooth[:, 2]) + 1e-9, np.zeros(len(x)), smooth[:, 3:]]
        perigee_rate = _secular(unit_vector)[:, 2] / unit_vector[:, 1]
        change = np.diff(x, axis=0) - moved
        # Near the equator the node is loose. Only its sums with lambda and with perigee are directions in space.
        slip = np.cos(smooth[1:, _INCLINATION]) * wrap(change[:, _NODE])
        change[:, _LAMBDA] = wrap(change[:, _LAMBDA] + slip)
        half_turn = np.exp(0.5j * (perigee_rate[1:] * self.seconds - slip))
        vector = x[:, 1] + 1j * x[:, 2]
        eccentricity = vector[1:] / half_turn - vector[:-1] * half_turn
        change[:, 1], change[:, 2] = eccentricity.real, eccentricity.imag
        change[:, _NODE] = wrap(change[:, _NODE]) * np.sin(smooth[1:, _INCLINATION])
        change[:, 1:] *= self.axis
        return change

    @property
    def motion(self) -> float:
        return 2 * np.pi / orbital.period(self.axis)

    def lag(self, raised: Array, rows: slice) -> float:
        """The metres along track that the satellite loses by flying `raised` metres higher at these rows."""
        return float(1.5 * self.motion * (raised[1:] + raised[:-1]) / 2 @ self.seconds[rows.start : rows.stop - 1])


def _median_filtered(values: Array) -> Array:
    """Steps and ramps pass unchanged. The window narrows towards the ends, so that it keeps a step near them."""
    filtered = _running_median(values, _LEVEL_ROWS)
    for k in range(min(_LEVEL_ROWS // 2, len(values) // 2)):
        width = 2 * max(k, 1) + 1
        filtered[k] = np.median(values[:width], axis=0)
        filtered[-1 - k] = np.median(values[-width:], axis=0)
    return filtered


def _plateaus(excess: Array) -> Array:
    """The heights of runs too long for the median: between a great change of one column and the next that undoes it."""
    heights = np.zeros(len(excess) + 1)
    edges = np.flatnonzero(np.abs(excess) > _BLUNDER_SIGMAS * robust_sigma(excess))
    longest = min(_LONGEST_PLATEAU, len(excess) // 4)
    for start, stop in pairwise(edges):
        undone = abs(excess[start] + excess[stop]) < _UNDONE * abs(excess[start])
        if undone and _LEVEL_ROWS // 2 < stop - start <= longest and not heights[start]:
            heights[start + 1 : stop + 1] = excess[start]
    return heights


def _departure(excess: Array) -> Array:
    """Of each row from its neighbours, given the changes between them."""
    level = np.cumsum(np.r_[np.zeros((1, excess.shape[1])), excess], axis=0)
    return level - _median_filtered(level - np.column_stack([_plateaus(column) for column in excess.T]))


def _is_flown(changes: _Changes, departure: Array, run: slice) -> bool:
    """Whether lambda shows that the satellite was really up there, as between the two burns of a dodge."""
    if run.start == 0 or run.stop == len(departure):
        return False
    rows = slice(run.start - 1, run.stop + 1)
    expected = changes.lag(departure[rows, _A], rows)
    between = slice(run.start - 1, run.stop)
    rates = (changes.excess + changes.trend)[:, _LAMBDA] / changes.seconds
    beside = np.r_[rates[: between.start][-_TREND_ROWS:], rates[between.stop :][:_TREND_ROWS]]
    shown = (np.median(beside) - rates[between]) @ changes.seconds[between] if len(beside) else 0.0
    noise = changes.noise[between, _LAMBDA].max()
    return bool(abs(expected) > _STEP_SIGMAS * noise and 0.3 < shown / expected < 3)


def _blunders(epochs: Array, x: Array, smallest_turn: float) -> Array:
    shape = np.c_[x[:, _A], np.hypot(x[:, 1], x[:, 2]), np.zeros(len(x)), x[:, _INCLINATION]]
    seconds = np.diff(epochs)[:, None] * 1e-9
    change = np.diff(shape, axis=0)
    shape -= _departure(change - _running_median(change / seconds, _TREND_ROWS) * seconds)
    changes = _Changes(epochs, x, np.c_[shape, x[:, 4:]])
    departure = _departure(changes.excess)
    noise = np.maximum(np.r_[changes.noise[:1], changes.noise], np.r_[changes.noise, changes.noise[-1:]])
    limit = np.maximum(_BLUNDER_SIGMAS * noise, changes.axis * np.r_[_SMALLEST, np.full(5, smallest_turn)])
    decay = np.abs(np.r_[changes.trend[:1], changes.trend][:, _A])
    limit[:, _A] = np.maximum(limit[:, _A], decay)
    beyond = np.abs(departure) > limit
    for run in stretches(beyond[:, _A]):
        if _is_flown(changes, departure, run):
            beyond[max(run.start - 1, 0) : run.stop + 1] = False
    return np.where(beyond, departure, 0.0)


def _ramps(changes: _Changes, element: int, smallest: float, longest: float) -> list[slice]:
    """The runs of changes in one direction that add up to a step, and rise within `longest` seconds."""
    excess, noise = changes.excess[:, element], changes.noise[:, element]
    found = []
    for sign in (1, -1):
        for whole in stretches(sign * excess > _EDGE_SIGMAS * noise):
            parts = np.flatnonzero(sign * excess[whole] > _EDGE_SHARE * np.abs(excess[whole]).max())
            run = slice(whole.start + int(parts[0]), whole.start + int(parts[-1]) + 1)
            size = abs(excess[run].sum())
            around = slice(max(run.start - 2, 0), run.stop + 2)
            dodge = element == _A and size > _DODGE_SIGMAS * noise[run].max()
            lasting = dodge or sign * excess[around].sum() > size / 2
            sudden = changes.seconds[run][1:-1].sum() <= longest
            confirmed = run.stop > 1 and run.start < len(excess) - 1  # by more than an end row alone
            sigmas = _STEP_SIGMAS if element == _A else _BLUNDER_SIGMAS
            if lasting and sudden and confirmed and size > max(sigmas * np.linalg.norm(noise[run]), smallest):
                found.append(run)
    return found


def _is_drag(changes: _Changes, run: slice) -> bool:
    """A storm, or a calm that does not lift the orbit."""
    decay = -changes.trend[run, _A]
    excess = changes.excess[run, _A]
    return bool(((excess > -_STORM * decay) & (excess < decay)).all())


def _step(changes: _Changes, run: slice, smallest_turn: float) -> Step:
    change = changes.excess[run].sum(axis=0)
    earliest, latest = int(changes.epochs[run.start]), int(changes.epochs[run.stop])
    noise = np.linalg.norm(changes.noise[run], axis=0)
    # Lambda's excess is that over an a which goes straight from row to row; the true one jumps at the burn.
    raised = np.r_[0, np.cumsum(changes.excess[run, _A])]
    lag = changes.lag(raised, slice(run.start, run.stop + 1)) - change[_LAMBDA]
    lag_rate = 1.5 * changes.motion * change[_A]
    length = (latest - earliest) * 1e-9
    since = length / 2
    if abs(lag_rate) * length > noise[_LAMBDA]:
        since = float(np.clip(lag / lag_rate, 0.01 * length, 0.99 * length))
    tilt = np.hypot(change[_INCLINATION], change[_NODE])
    turned = tilt > max(_STEP_SIGMAS * np.hypot(noise[_INCLINATION], noise[_NODE]), smallest_turn * changes.axis)
    return Step(
        epoch=_whole_second(latest - since * 1e9),
        earliest=earliest,
        latest=latest,
        delta_a=float(change[_A]),
        along=float(change[_A] * changes.motion / 2),
        cross=float(np.copysign(tilt, change[_INCLINATION]) * changes.motion) if turned else 0.0,
        noise=float(noise[_A]),
    )


def _kink(changes: _Changes, axis: Array, rows: slice) -> Step:
    """The burn that best explains lambda over these rows, beside a steady decay."""
    between = slice(rows.start, rows.stop - 1)
    seconds = (changes.epochs[rows] - changes.epochs[rows.start]) * 1e-9
    lag_rate = 1.5 * changes.motion
    gained = (changes.excess + changes.trend)[between, _LAMBDA]
    ahead = np.r_[0, np.cumsum(gained)] - lag_rate * cumulative(seconds, axis[rows] - axis[rows.start])
    share = seconds / seconds[-1]
    tried = []
    for moment in np.linspace(0.15, 0.85, 141):
        design = np.c_[np.vander(share, 3), np.maximum(share - moment, 0)]
        solution = np.linalg.lstsq(design, ahead)[0]
        tried.append((rms(ahead - design @ solution), moment, solution[3]))
    _, moment, bend = min(tried)
    delta_a = float(-bend / seconds[-1] / lag_rate)
    epoch = _whole_second(changes.epochs[rows.start] + moment * seconds[-1] * 1e9)
    doubt = int(_LONGEST_RAMP / 2 * 1e9)
    noise = float(np.median(changes.noise[between, _A]))
    return Step(epoch, epoch - doubt, epoch + doubt, delta_a, delta_a * changes.motion / 2, 0.0, noise)


def _with_slow_rises(changes: _Changes, axis: Array, steps: list[Step]) -> list[Step]:
    """Older sets take a week or two to follow a small burn, or hide it in their noise. Lambda must bear it out."""
    if len(axis) < 4 * _SLOW_ROWS:
        return steps
    means = np.convolve(axis - axis[0], np.ones(_SLOW_ROWS) / _SLOW_ROWS, "valid")
    rise = means[_SLOW_ROWS:] - means[:-_SLOW_ROWS]  # rise[k] is over the rows k to k + 2 * _SLOW_ROWS
    excess = rise - _running_median(rise, _SLOW_NOISE_ROWS)
    noise = MEDIAN_TO_SIGMA * _running_median(np.abs(excess), _SLOW_NOISE_ROWS)
    smallest = 2 * _SMALLEST * changes.axis
    for run in stretches((excess > _SLOW_SIGMAS * noise) & (rise > smallest)):
        first = run.start + int(excess[run].argmax())
        rows = slice(max(first - _SLOW_ROWS, 0), first + 2 * _SLOW_ROWS)
        start, end = changes.epochs[rows.start], changes.epochs[rows.stop - 1]
        within = [step for step in steps if start < step.latest and step.earliest < end]
        if sum(abs(step.delta_a) for step in within) > _MOST_OF_A_RISE * excess[first]:
            continue
        slow = _kink(changes, axis, rows)
        if slow.delta_a > max(excess[first] / 2, smallest):
            steps = [step for step in steps if step not in within] + [slow]
    return steps


def _steps(elements: Elements, smallest_turn: float) -> tuple[Step, ...]:
    changes = _Changes(elements.epochs, elements.values)
    longest = _LONGEST_RAMP if elements.from_sets else elements.window or 0.0
    runs = [run for run in _ramps(changes, _A, _SMALLEST * changes.axis, longest) if not _is_drag(changes, run)]
    for element in (_INCLINATION, _NODE):
        for run in _ramps(changes, element, smallest_turn * changes.axis, longest):
            if not any(run.start <= other.stop and other.start <= run.stop for other in runs):
                runs.append(run)
    steps = [_step(changes, run, smallest_turn) for run in runs]
    if elements.from_sets:
        steps = _with_slow_rises(changes, elements.values[:, _A], steps)
    return tuple(sorted(steps))


def screen(elements: Elements) -> Screening:
    """Fewer than FEWEST_ROWS rows are not judged. A burn just inside an end makes the row beyond it a bad one."""
    if len(elements) < FEWEST_ROWS:
        return Screening(np.zeros(elements.values.shape), ())
    smallest_turn = _SMALLEST_TURN_OF_SETS if elements.from_sets else _SMALLEST_TURN
    excess = _blunders(elements.epochs, elements.values, smallest_turn)
    good = elements.take(np.flatnonzero(~excess.any(axis=1)))
    return Screening(excess, _steps(good, smallest_turn) if len(good) >= FEWEST_ROWS else ())
