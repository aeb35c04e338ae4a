"""`Viewer`, which holds the figure in view, the cursor, the marked span and the current message.

It changes the session only by running ordinary commands, and then reads the figure from the session again.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError
from orbsh.records.base import Sampled
from orbsh.reference.time import Epoch
from orbsh.results import parts_of
from orbsh.shell.language.values import Ref
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import layout, subjects
from orbsh.shell.output.result import Figure, Panel
from orbsh.shell.session.state import Performed, Session
from orbsh.shell.viewer.cursor import Cursor
from orbsh.shell.viewer.features import Peaks

_REACH = 0.1  # of the data's span: an area limit this far outside it is still shown
_DIGITS = 4  # that the readout gives of a value's variation, as well as those which all values share


@dataclass
class Prompt:
    """A line being typed at the foot of the screen."""

    label: str
    accept: Callable[[str], None]
    text: str = ""


def _compact(panel: Panel) -> Panel:
    """A column of a table lies scattered in memory. Gathered once, it is read several times faster at each redraw."""
    curves = [curve._replace(y=np.ascontiguousarray(curve.y)) for curve in panel.curves if len(curve.x)]
    return panel._replace(curves=curves)


class Viewer:
    def __init__(self, session: Session, texts: Sequence[str]) -> None:
        self.session = session
        self.texts = list(dict.fromkeys(texts))
        self.chosen = 0  # the panel that the cursor reads
        self.layer = 0  # and which of its curves
        self.alone = False  # whether that panel has the whole screen
        self.anchor: int | None = None  # the other end of the marked stretch, which runs to the cursor
        self.station: str | None = None  # the only one whose rows are marked
        self.carried: int | None = None  # the area limit that moves with the cursor
        self.peaks: dict[str, Peaks] = {}
        self.prompt: Prompt | None = None
        self.page: list[str] = []  # text that covers the plot until a key is pressed
        self.message = ""
        self.is_error = False
        self.has_warnings = False
        # Whether something has changed since the fit.
        self.is_stale = bool(self._fitted_limits) and self.limits[1:-1] != self._fitted_limits[1:-1]
        self.is_closed = False
        self.edits: list[str] = []
        self.undoable = 0
        self.busy: Callable[[], AbstractContextManager[object]] = nullcontext  # around what may take long
        self.figure = self._figure()
        self.cursor = Cursor(self.panel.curves[0], self._whole())

    @property
    def refs(self) -> list[Ref]:
        return [Ref.resolve(text, self.session.state.results) for text in self.texts]

    @property
    def panel(self) -> Panel:
        return self.figure.panels[self.chosen]

    @property
    def current(self) -> Ref:
        """The name that the cursor is on. In an overlay a curve's label begins with it."""
        owner = self.panel.curves[self.layer].label.partition(" ")[0]
        return next((ref for ref in self.refs if ref.text == owner), self.refs[0])

    @property
    def record(self) -> Sampled:
        return subjects.series_of(self.current)

    @property
    def _fitted_limits(self) -> tuple[int, ...]:
        areas = self.session.state.results[self.refs[0].name].parts.get("areas")
        if not isinstance(areas, list | tuple) or not areas:
            return ()
        return (*(parts_of(area)["start"] for area in areas), parts_of(areas[-1])["end"])

    @property
    def limits(self) -> tuple[int, ...]:
        """The limits of the session's areas, or if it has none, the limits that the fit chose."""
        return self.session.state.areas.limits if self.session.state.areas else self._fitted_limits

    @property
    def stretch(self) -> tuple[int, int] | None:
        if self.anchor is None:
            return None
        return min(self.anchor, self.cursor.epoch), max(self.anchor, self.cursor.epoch)

    def _figure(self) -> Figure:
        figure = layout.prepared(subjects.rows_overlaid(self.refs, self.session.state))
        if not figure.panels:
            raise OrbshError(f"{self.texts[0]} has no rows to view", "`list` shows what each name holds")
        return figure._replace(panels=[_compact(panel) for panel in figure.panels], marks=self.limits or figure.marks)

    def _whole(self) -> tuple[int, int]:
        first, last = (int(epoch) for epoch in layout.extent(self.figure.panels))
        reach = _REACH * (last - first)
        shown = [first, last, *(int(mark) for mark in self.figure.marks if first - reach <= mark <= last + reach)]
        if first == last:
            return first - 10**9, last + 10**9
        return min(shown), max(shown)

    def choose(self, panel: int, layer: int) -> None:
        self.chosen = panel % len(self.figure.panels)
        self.layer = layer % len(self.panel.curves)
        self.peaks.clear()
        self.cursor.follow(self.panel.curves[self.layer], self._whole())

    def perform(self, line: str) -> Performed:
        """Run a command, and show the session as it is afterwards."""
        before = self.session.state
        done = self.session.perform(line)
        if self.session.state is before:
            return done
        self.edits.append(line)
        self.undoable += -1 if line == "undo" else 1
        self.is_stale = True
        self.anchor = self.carried = self.station = None
        try:
            self.figure = self._figure()
        except OrbshError:  # the command took away what was being viewed
            self.is_closed = True
            return done
        self.choose(self.chosen, self.layer)
        return done

    def say(self, message: str, warnings: Sequence[str] = ()) -> None:
        self.message = "; ".join([message, *(f"warning: {warning}" for warning in warnings)])
        self.is_error = self.has_warnings = bool(warnings)

    def epoch_text(self, epoch: int) -> str:
        """Write an epoch with all its digits, so that it names its row when it is typed."""
        return Epoch(epoch).iso(self.session.state.settings.scale)

    def _value_text(self, row: int) -> str:
        y = self.cursor.curve.y
        variation = float(np.ptp(y[:: max(len(y) // 1000, 1)]))
        shared = int(np.log10(abs(y[row]) / variation)) if abs(y[row]) > variation > 0 else 0
        name, size = quantities.display_unit(self.panel.unit, [y[row]])
        return f"{y[row] / size:z.{min(_DIGITS + 1 + shared, 15)}g} {name}".rstrip()

    def reading(self) -> str:
        """The epoch and the value under the cursor, and what else is known of that row."""
        words = [self.epoch_text(self.cursor.epoch)]
        row, curve = self.cursor.row, self.cursor.curve
        if row is not None:
            words.append(f"{curve.label} {self.panel.label} = {self._value_text(row)}".lstrip())
            record = self.record
            if len(record) == len(curve.x):
                words += [f"{name} {labels[row]}" for name, labels in record.labels().items()]
        limits = self.limits
        if limits and limits[0] <= self.cursor.epoch < limits[-1]:
            words.append(f"area {np.searchsorted(limits, self.cursor.epoch, 'right') - 1}")
        return "  ".join(words)
