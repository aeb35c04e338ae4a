"""What fits at the cursor."""

import os
import re
from collections.abc import Mapping

from orbsh.errors import OrbshError
from orbsh.shell import values
from orbsh.shell.arguments import Assignment, Input, Output, is_reference
from orbsh.shell.command import Argument, Command, all_commands
from orbsh.shell.language import Word, quote
from orbsh.shell.result import Result

_WORD = re.compile(r"""(?:"[^"]*"?|'[^']*'?|[^\s;"'])+|;""")


def _unquoted(word: str) -> str:
    return re.sub(r"""["']""", "", word)


def _paths(start: str) -> dict[str, str]:
    folder, stem = os.path.split(start)
    try:
        entries = [
            e
            for e in os.scandir(os.path.expanduser(folder) or ".")
            if stem.startswith(".") or not e.name.startswith(".")
        ]
        return {os.path.join(folder, e.name) + "/" * e.is_dir(): "" for e in sorted(entries, key=lambda e: e.name)}
    except (OSError, ValueError):
        return {}


def _references(start: str, bound: Mapping[str, Result]) -> dict[str, str]:
    parent = start[: max(start.rfind("."), start.rfind("["), 0)]
    if not parent:
        return {name: result.record.kind if result.record else "result" for name, result in bound.items()}
    try:
        value = values.Ref.resolve(parent, bound).value
    except OrbshError:
        return {}
    items = {f"{parent}[{k}]": "" for k in range(len(value))} if isinstance(value, list) else {}
    return items | {f"{parent}.{key}": "" for key in values.children(value)}


def expected(command: Command, words: list[str]) -> Argument | None:
    """The argument that the next word fills, after these."""
    positionals, waiting = command.positionals, None
    for word in words:
        if waiting:
            waiting = None
        elif word in command.options:
            waiting = None if command.options[word].flag else command.options[word]
        elif positionals and not positionals[0].many:
            positionals = positionals[1:]
    return waiting or (positionals[0] if positionals else None)


def _values(command: Command, argument: Argument, start: str, bound: Mapping[str, Result]) -> dict[str, str]:
    if argument.choices:
        return dict.fromkeys(argument.choices, "")
    if argument.kinds[0] in (Input, Output, Word):
        return _paths(start)
    if is_reference(argument) or (command.name == "expect"):
        return _references(start, bound)
    if argument.kinds[0] is Assignment and "=" in start:
        key, _, value = start.partition("=")
        return {f"{key}={text}": "" for text in ("on", "off", *bound, *_paths(value))}
    return dict.fromkeys(command.words(), "") if command.words and not argument.option else {}


def candidates(line: str, bound: Mapping[str, Result]) -> tuple[str, dict[str, str]]:
    """The unfinished word at the end of the line, and what it could become, each with a hint."""
    matches = list(_WORD.finditer(line))
    typed = matches.pop()[0] if matches and matches[-1].end() == len(line) and matches[-1][0] != ";" else ""
    words = [match[0] for match in matches]
    words = words[len(words) - words[::-1].index(";") :] if ";" in words else words
    start, commands, found = _unquoted(typed), all_commands(), {}
    if len(words) < 2:
        names = {
            name: name.split()
            for name in commands
            if name.split()[: len(words)] == words and len(name.split()) > len(words)
        }
        found = {
            parts[len(words)]: commands[name].summary if len(parts) == len(words) + 1 else ""
            for name, parts in sorted(names.items(), reverse=True)
        }
        found = dict(sorted(found.items()))
    command = commands.get(" ".join(words[:2])) or commands.get(" ".join(words[:1]))
    if command and words[-1] != "as":
        argument = expected(command, words[len(command.name.split()) :])
        if argument and not start.startswith("--"):
            found |= _values(command, argument, start, bound)
        if start.startswith("-") or (argument is None and not found):
            found |= {spelling: option.help for spelling, option in command.options.items() if spelling not in words}
    return typed, {quote(text): hint for text, hint in found.items() if text.startswith(start)}
