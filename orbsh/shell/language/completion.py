"""The candidates that Tab offers: commands, options, names, keys of results and files, each with a hint.

They follow from the declared type of the argument at the cursor. This module does not touch the terminal.
"""

import os
import re
from collections.abc import Mapping

from orbsh.errors import OrbshError
from orbsh.reference.time import Epoch
from orbsh.shell.language import values
from orbsh.shell.language.arguments import Assignment, Input, NameOrFile, Output, is_reference, record_kinds
from orbsh.shell.language.command import Argument, Command, all_commands
from orbsh.shell.language.syntax import Word, quote
from orbsh.shell.output.result import Result

_WORD = re.compile(r"""(?:"[^"]*"?|'[^']*'?|[^\s;"'])+|;""")
_MOST_ITEMS = 1000  # of a list that are offered by number


def _paths(start: str) -> dict[str, str]:
    folder, stem = os.path.split(start)
    try:
        entries = sorted(os.scandir(os.path.expanduser(folder) or os.curdir), key=lambda entry: entry.name)
    except (OSError, ValueError):
        return {}
    found = {}
    for entry in entries:
        if stem.startswith(".") or not entry.name.startswith("."):
            path = os.path.join(folder, entry.name)
            found[path + os.sep if os.path.isdir(entry) else path] = ""
    return found


def _references(start: str, bound: Mapping[str, Result]) -> dict[str, str]:
    """Names, or the keys and items of what stands before the last dot or bracket."""
    parent = start[: max(start.rfind("."), start.rfind("["), 0)]
    if not parent:
        return {name: result.record.kind if result.record else "result" for name, result in bound.items()}
    try:
        value = values.Ref.resolve(parent, bound).value
    except OrbshError:
        return {}
    count = min(len(value), _MOST_ITEMS) if values.is_list(value) else 0
    items = [f"{parent}[{k}]" for k in range(count)]
    return dict.fromkeys([*items, *(f"{parent}.{key}" for key in values.children(value))], "")


def expected(command: Command, words: list[str]) -> Argument | None:
    """The argument that the next word fills, after these."""
    positionals = command.positionals
    waiting = None
    for word in words:
        if waiting:
            waiting = None
        elif word in command.options:
            waiting = None if command.options[word].flag else command.options[word]
        elif positionals and not positionals[0].many:
            positionals.pop(0)
    return waiting or next(iter(positionals), None)


def _values(command: Command, argument: Argument, start: str, bound: Mapping[str, Result]) -> dict[str, str]:
    kind = argument.kinds[0]
    if argument.choices:
        return dict.fromkeys(argument.choices, "")
    if kind in (Input, Output, Word):
        names = list(bound) if record_kinds(argument) else []
        return dict.fromkeys([*argument.keywords, *names], "") | _paths(start)
    if kind is NameOrFile:
        return dict.fromkeys(command.words() if command.words else (), "") | _paths(start)
    if is_reference(argument) or command.name in ("expect", "merge") or (kind is Epoch and start):
        return _references(start, bound)
    if kind is Assignment and "=" in start:
        key, _, value = start.partition("=")
        return {f"{key}={text}": "" for text in ("on", "off", *bound, *_paths(value))}
    if command.words and not argument.option:
        return dict.fromkeys(command.words(), "")
    return _references(start, bound) if kind is str and start else {}  # plain text often names a part


def _next_words(words: list[str]) -> dict[str, str]:
    """The verbs, or the second words of one."""
    found: dict[str, str] = {}
    for name, command in sorted(all_commands().items()):
        parts = name.split()
        if len(parts) > len(words) and parts[: len(words)] == words:
            is_whole = len(parts) == len(words) + 1
            found.setdefault(parts[len(words)], command.summary if is_whole else "")
    return found


def _statement_at_end(line: str) -> tuple[list[str], str]:
    """The finished words of the last statement, and the unfinished one."""
    words: list[str] = []
    for match in _WORD.finditer(line):
        if match[0] == ";":
            words = []
        elif match.end() == len(line):
            return words, match[0]
        else:
            words.append(match[0])
    return words, ""


def candidates(line: str, bound: Mapping[str, Result]) -> tuple[str, dict[str, str]]:
    """The unfinished word at the end of the line, and what it could become."""
    words, typed = _statement_at_end(line)
    start = re.sub(r"""["']""", "", typed)
    found = _next_words(words)
    commands = all_commands()
    command = commands.get(" ".join(words[:2])) or commands.get(" ".join(words[:1]))
    if command and words[-1] != "as":
        argument = expected(command, words[len(command.name.split()) :])
        if argument and not start.startswith("--"):
            found |= _values(command, argument, start, bound)
        if start.startswith("-") or (argument is None and not found):
            found |= {spelling: option.help for spelling, option in command.options.items() if spelling not in words}
    return typed, {quote(text): hint for text, hint in found.items() if text.startswith(start)}
