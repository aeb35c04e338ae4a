"""Records and results at Python's prompt and in a notebook: as short text, as HTML, and as a matplotlib figure.

`orbsh.display` gives these to every record and result. The values are written, and the figures chosen, as in the shell.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from orbsh.comparison.fields import FieldDifference
from orbsh.comparison.networks import NetworkComparison
from orbsh.comparison.orbits import OrbitComparison
from orbsh.errors import OrbshError
from orbsh.records.base import Record, Sampled
from orbsh.records.summary import summary
from orbsh.results import Outcome, keys_of, parts_of
from orbsh.shell.language.values import Ref
from orbsh.shell.output import report
from orbsh.shell.output.cells import cell
from orbsh.shell.output.figures import comparison_figures, lettering, pictures, subjects
from orbsh.shell.output.result import Facts, Result, View
from orbsh.shell.output.rows import record_rows
from orbsh.shell.output.screen import Screen
from orbsh.shell.session.state import State

_SCREEN = Screen(ascii=False)
_WIDTH = 79  # characters of a line
_MOST_KEYS = 24  # that get a line each
_MOST_ITEMS = 6  # of a list or a group within a line
_ROWS = 6  # of a record, in HTML
_OWN_FIGURES: dict[type, Any] = {
    OrbitComparison: comparison_figures.of_orbits,
    FieldDifference: comparison_figures.of_fields,
    NetworkComparison: comparison_figures.of_networks,
}


def _is_single(value: object) -> bool:
    return not isinstance(value, Outcome | Record | Mapping | list | tuple | np.ndarray)


def _brief(value: Any) -> str:
    """A key's value in a few words. What holds more than a line is counted, or its keys are named."""
    if isinstance(value, Record) or _is_single(value):
        return cell(value, _SCREEN)
    if not isinstance(value, Outcome | Mapping):
        is_short = isinstance(value, list | tuple) and len(value) <= _MOST_ITEMS and all(map(_is_single, value))
        return cell(value, _SCREEN) if is_short else f"a list of {len(value)}"
    parts = parts_of(value)
    words = [f"{key} {_brief(part)}" if _is_single(part) else str(key) for key, part in parts.items()]
    return cell(words, _SCREEN)


def _shortened(text: str, width: int = _WIDTH) -> str:
    return text if len(text) <= width else text[: width - len("...")] + "..."


def _facts(value: Outcome | Record) -> dict[str, str]:
    if isinstance(value, Outcome):
        return {str(key): _brief(part) for key, part in keys_of(value).items()}
    known = {key: part for key, part in keys_of(summary(value)).items() if part and key != "kind"}
    if hasattr(value, "columns"):
        known["columns"] = ", ".join(f"{name} ({unit})" if unit else name for name, unit in value.columns)
    return {key: _brief(part) for key, part in known.items()}


def as_text(value: Outcome | Record) -> str:
    """One line if that is enough, and otherwise a line for each key."""
    if isinstance(value, Sampled) and not len(value):
        return f"<{type(value).__name__}: no rows>"
    facts = _facts(value)
    lines = [f"{key}: {text}" for key, text in facts.items()]
    single = f"<{type(value).__name__} {'; '.join(lines)}>"
    if len(single) <= _WIDTH:
        return single
    if len(lines) > _MOST_KEYS:
        lines[_MOST_KEYS:] = [f"also: {', '.join(list(facts)[_MOST_KEYS:])}"]
    return "\n".join([f"<{type(value).__name__}", *(_shortened(f"  {line}") for line in lines)]) + ">"


def as_html(value: Outcome | Record) -> str:
    """The keys, and a record's first and last rows. The classes keep MathJax from reading `$` as a formula."""
    views: list[View] = []
    if not isinstance(value, Sampled) or len(value):
        facts = {key: _shortened(text, 2 * _WIDTH) for key, text in _facts(value).items()}
        views.append(Facts(type(value).__name__, facts))
    if isinstance(value, Sampled) and len(value):
        views += record_rows(value, _ROWS, hint="")
    body = "".join(report.as_html(view, _SCREEN) for view in views)
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _as_result(value: Outcome | Record) -> Result:
    """What a command would have bound to a name."""
    if not isinstance(value, Outcome):
        return Result(record=value)
    own = _OWN_FIGURES.get(type(value))
    if own:
        return Result(value, figure=lambda: own("", value))
    hidden = [getattr(value, member.name) for member in fields(value) if member.name not in keys_of(value)]
    made = (part for part in (value, *hidden) if isinstance(part, Record))
    return Result(value, record=next(made, None))


def as_picture(
    value: Outcome | Record,
    part: str | None,
    column: str | None,
    *,
    title: str | None,
    xlabel: str | None,
    ylabel: str | None,
    size: tuple[float, float] | str | None,
) -> Any:
    name = "fit" if hasattr(value, "converged") else "result" if isinstance(value, Outcome) else "record"
    state = State(results={name: _as_result(value)})
    what = Ref.resolve(f"{name}.{part}" if part else name, state.results)
    style = lettering.Style(title=title, xlabel=xlabel, ylabel=ylabel, size=lettering.picture_size(size))
    try:
        figure = subjects.correlations_of(what, state) or lettering.titled(
            subjects.usual_figure(what, state, column), [what]
        )
    except subjects.NothingToPlot:
        raise OrbshError(
            f"{part or f'this {type(value).__name__}'} holds nothing to plot", "name a part that is a series or a table"
        ) from None
    return pictures.page_of(figure, state.settings.scale, style)
