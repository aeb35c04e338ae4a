"""The command `spectrum`, which draws an amplitude spectrum or an amplitude spectral density."""

from typing import TYPE_CHECKING, Annotated

from orbsh.reference.time import Epoch
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output import quantities, tables
from orbsh.shell.output.figures import lettering, record_figures, subjects
from orbsh.shell.output.result import Note, Result, Table
from orbsh.shell.output.screen import Screen
from orbsh.shell.session.state import Session

from ._figures import Save, StyleOptions, seconds_of, shown_or_saved
from ._lines import if_resolved
from ._shared import Force, unused
from ._spans import SpanLength, span_in

if TYPE_CHECKING:
    from orbsh.signal.spectra import Spectrum
    from orbsh.signal.spectral_density import SpectralDensity

_HEADING_LINES = 2  # of a table: its headings and their rule
_COLUMNS_SHOWN = 6


def _line_table(found: "Spectrum", most: int) -> Table:
    rows = []
    for column, own in found.columns.items():
        for line in own[:most]:
            cycles = {"cycles a rev": if_resolved(line, line.cycles_per_rev)} if found.revolution else {}
            period = if_resolved(line, line.period)
            rows.append({"column": column, "period": period, **cycles, "amplitude": line.amplitude})
    return Table("", rows, most=_COLUMNS_SHOWN * most)


def _height(table: Table) -> int:
    shown = len(tables.first_rows(table, table.most or len(table.rows)))
    return _HEADING_LINES + shown + (shown < len(table.rows))


def _density_note(found: "SpectralDensity") -> Note:
    medians = ", ".join(quantities.text(own.median) for own in found.columns.values())
    return Note(f"{found.segments} segments of {quantities.text(found.segment)}; median {medians}")


@command("spectrum", "viewing", "spectrum compare.differences.radial")
def spectrum(
    session: Session,
    what: Annotated[Ref, "any series, evenly sampled or not"],
    *,
    from_: Annotated[Epoch | None, "the first epoch used"] = None,
    to: Annotated[Epoch | None, "the last epoch used"] = None,
    for_: SpanLength = None,
    lines: Annotated[int, "how many lines to find and list for each column"] = 3,
    asd: Annotated[bool, "the amplitude spectral density instead, by Welch's method"] = False,
    segment: Annotated[
        Duration | None, "with --asd: the length of the segments (else such that there are about eight)"
    ] = None,
    save: Save = None,
    styling: StyleOptions,
    force: Force = False,
) -> Result:
    """Draw the amplitude spectrum, and list its strongest lines; or draw the amplitude spectral density.

    Amplitudes are drawn against cycles per revolution if the orbit's period is known. The density is drawn against
    hertz. It is one-sided, and is averaged over evenly sampled segments, none of which spans a gap. NAME.curve holds
    the whole spectrum, for `plot`, `stats` and `save`.

    If there are several columns, the table shows only the strongest line of each, unless --lines is given. NAME.lines
    holds all the lines that were found. A line whose period is longer than the data is listed as unresolved.
    """
    from orbsh.records import editing
    from orbsh.signal import spectra

    style, record = styling.style(), subjects.series_of(what)
    start, end = span_in(record, from_, to, for_)
    if start is not None or end is not None:
        record = editing.select(record, start, end)
    found: Spectrum | SpectralDensity
    numbers: Note | Table
    if asd:
        unused(session, "--lines", "a spectral density lists no lines")
        found = spectra.spectrum(record, asd=True, segment=seconds_of(segment, what) if segment else None)
        kind, numbers = "Amplitude spectral density", _density_note(found)
        beneath = len(tables.lines(numbers, Screen()))
    else:
        unused(session, "--segment", "only --asd has segments")
        found = spectra.spectrum(record, lines)
        shown = lines if len(record.columns) == 1 or "--lines" in session.typed else 1
        kind, numbers = "Amplitude spectrum", _line_table(found, shown)
        beneath = _height(numbers)
    figure = lettering.styled(record_figures.of_spectrum(f"{kind}: {lettering.in_words(what)}", found.curve), style)
    drawn = shown_or_saved(session, figure._replace(lines_beneath=beneath), save, force, style)
    return Result(found, [*drawn, numbers], figure=lambda: figure)
