"""A session as one HTML page that needs no other file. All text goes through `_text`, so none of it becomes markup."""

import base64
import contextlib
import datetime
import html
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata

from orbsh import __version__, progress
from orbsh.forces.defaults import PRESENT_DEFAULTS
from orbsh.formats.registry import plain
from orbsh.results import Outcome
from orbsh.shell.language import paths
from orbsh.shell.output import tables
from orbsh.shell.output.cells import Abridged, ColumnRows, cell, columns_of, shortened
from orbsh.shell.output.figures import pictures
from orbsh.shell.output.result import Facts, Note, Table, View
from orbsh.shell.output.screen import Screen
from orbsh.shell.session import log
from orbsh.shell.session.state import Step

_MOST_ROWS = 500  # of one table; a page is for reading, and `save` for data
_LINK_LENGTH = 50  # characters of a command
_LIBRARIES = ("numpy", "scipy", "numba", "pyerfa", "pymsis", "sgp4", "matplotlib")  # those that numbers depend on
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; }
h1 { font-size: 1.6rem; margin-bottom: 0.2rem; }
h2 { font-size: 1.2rem; margin-top: 2rem; padding-bottom: 0.2rem; border-bottom: 1px solid #d0d7de; }
h1, p, li, code, .facts td { overflow-wrap: anywhere; }
section { margin: 1.1rem 0; }
h3 { font-size: 0.92rem; margin: 0 0 0.4rem; padding: 0.35rem 0.6rem; background: #eef2f6; break-after: avoid;
  border-left: 3px solid #2f6fb3; }
code, pre { font-family: ui-monospace, monospace; }
p, pre, .scroll { margin: 0.3rem 0 0.3rem 0.8rem; }
pre, .scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.1rem 1.1rem 0.1rem 0; text-align: left; vertical-align: top; white-space: nowrap; }
th { color: #4b5563; font-weight: 500; }
thead th { border-bottom: 1px solid #9aa4af; }
.facts td { white-space: normal; }
.number { text-align: right; }
.bold { font-weight: 600; }
.dim { color: #5f6b77; }
.green { color: #1a6b32; }
.warning, .yellow { color: #7a4b00; }
.error, .red { color: #b3261e; }
img { max-width: 100%; break-inside: avoid; }
"""
_NOTE_STYLES = ("bold", "dim", "green", "yellow", "red")


@dataclass(frozen=True, kw_only=True, eq=False)
class Contents(Outcome):
    """What a report holds."""

    commands: int
    figures: int
    warnings: int
    failures: int
    inputs: int


def _text(text: str) -> str:
    return html.escape(plain(text))


def _paragraph(text: str, style: str = "") -> str:
    return f'<p class="{style}">{_text(text)}</p>' if text else ""


def _note(view: Note) -> str:
    lines = map(_text, view.text.split("\n"))
    if view.verbatim:
        return "<pre>" + "\n".join(lines) + "</pre>"
    style = " ".join(word for word in view.style.split() if word in _NOTE_STYLES)
    return f'<p class="{style}">{"<br>".join(lines)}</p>'


def _facts(view: Facts, screen: Screen) -> str:
    rows = [f"<tr><th>{_text(key)}</th><td>{_text(cell(value, screen))}</td></tr>" for key, value in view.items.items()]
    body = f'<div class="scroll"><table class="facts">{"".join(rows)}</table></div>' if rows else ""
    return _paragraph(view.title, "bold") + body


def _table(view: Table, screen: Screen) -> str:
    rows = tables.first_rows(view, _MOST_ROWS)
    if not rows:
        return ""
    if not isinstance(rows, ColumnRows):
        rows = [{key: part.whole if isinstance(part, Abridged) else part for key, part in row.items()} for row in rows]
    headings, cells = [], []
    for column in columns_of(rows, screen):
        style = ' class="number"' if column.numeric else ""
        headings.append(f"<th{style}>{_text(column.title)}</th>")
        cells.append([f"<td{style}>{_text(text)}</td>" for text in column.cells])
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells))
    page = _paragraph(view.title, "bold")
    page += f'<div class="scroll"><table><thead><tr>{"".join(headings)}</tr></thead>\n{body}</table></div>'
    if len(rows) < len(view.rows):
        page += _paragraph(f"and {len(view.rows) - len(rows)} more rows", "dim")
    return page


def as_html(view: View, screen: Screen) -> str:
    if isinstance(view, Note):
        return _note(view)
    if isinstance(view, Facts):
        return _facts(view, screen)
    if isinstance(view, Table):
        return _table(view, screen)
    picture = base64.b64encode(pictures.picture(view, "png", screen.scale)).decode()
    return f'<img alt="{_text(view.title)}" src="data:image/png;base64,{picture}">'


def _step(number: int, step: Step) -> str:
    screen = Screen(ascii=False, scale=step.scale)
    parts = [f"<h3><code>{_text(step.line)}</code></h3>"]
    parts += [as_html(view, screen) for view in step.views]
    parts += [_paragraph(f"warning: {text}", "warning") for text in step.warnings]
    if step.failure:
        parts.append(_paragraph(f"failed: {step.failure}", "error"))
    return "\n".join([f'<section id="step{number}">', *parts, "</section>"])


def _attention(steps: Sequence[Step]) -> list[str]:
    """The failures and warnings, each with a link to its command."""
    items = []
    for number, step in enumerate(steps, 1):
        link = f'<a href="#step{number}"><code>{_text(shortened(step.line, _LINK_LENGTH))}</code></a>'
        if step.failure:
            items.append(f'<li class="error">{link} failed: {_text(step.failure)}</li>')
        items += [f'<li class="warning">{link}: {_text(text)}</li>' for text in step.warnings]
    return ["<h2>Warnings and failed checks</h2>", "<ul>", *items, "</ul>"] if items else []


def _inputs(checksums: Sequence[tuple[str, str]]) -> str:
    rows = [f"<tr><td>{_text(name)}<br><code class=dim>SHA-256 {digest}</code></td></tr>" for name, digest in checksums]
    if not rows:
        return _paragraph("No file was read.")
    return f'<div class="scroll"><table class="facts">{"".join(rows)}</table></div>'


def _versions(entries: Sequence[log.Entry]) -> str:
    used = list(dict.fromkeys(entry.defaults for entry in entries)) or [PRESENT_DEFAULTS]
    tables = "; ".join(log.models_and_tables(defaults) for defaults in used)
    versions = {"orbsh": __version__, "tables": tables, "Python": platform.python_version()}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    versions["system"] = f"{platform.system()} {platform.machine()}"
    return _facts(Facts("", versions), Screen(ascii=False))


def report(title: str, steps: Sequence[Step], entries: Sequence[log.Entry]) -> tuple[str, Contents]:
    """The page, and what it holds. A file that changed between two readings is listed with both checksums."""
    files = [(str(paths.nearby(path)), digest) for entry in entries for path, digest in entry.inputs.items()]
    downloads = [pair for entry in entries for pair in entry.downloads.items()]
    checksums = list(dict.fromkeys(files + downloads))
    contents = Contents(
        commands=len(steps),
        figures=sum(not isinstance(view, Note | Facts | Table) for step in steps for view in step.views),
        warnings=sum(len(step.warnings) for step in steps),
        failures=sum(bool(step.failure) for step in steps),
        inputs=len(checksums),
    )
    written = f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}UTC"
    counts = f"Commands: {contents.commands}. Warnings: {contents.warnings}. Failed checks: {contents.failures}."
    lines = [
        "<!DOCTYPE html>",
        '<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',  # or a browser would ask its server for one
        f"<title>{_text(title)}</title><style>{_STYLE}</style></head><body>",
        f"<h1>{_text(title)}</h1>",
        f'<div class="dim">Written by orbsh {__version__} at {written}. {counts}</div>',
        *_attention(steps),
        "<h2>Commands and results</h2>",
        *(_step(number, step) for number, step in enumerate(progress.steps(steps, "drawing"), 1)),
        "<h2>Input files</h2>",
        _inputs(checksums),
        "<h2>Versions</h2>",
        _versions(entries),
        "</body></html>",
    ]
    return "\n".join(lines) + "\n", contents
