"""From the words of a statement to a call of its command, and back to the line for the log."""

import glob
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, NewType

from orbsh.errors import OrbshError, some, unknown
from orbsh.records.base import Record
from orbsh.reference.time import Epoch
from orbsh.shell import units
from orbsh.shell.command import Argument, Command, all_commands
from orbsh.shell.epochs import parse_epoch
from orbsh.shell.language import NAME, Word, quote
from orbsh.shell.result import Result
from orbsh.shell.units import Duration
from orbsh.shell.values import Ref

Input = NewType("Input", Path)  # as `*files`, a pattern stands for all its matches
Output = NewType("Output", Path)
Length = NewType("Length", float)
Acceleration = NewType("Acceleration", float)
Angle = NewType("Angle", float)
Offset = NewType("Offset", float)  # seconds, of either sign
Rounds = NewType("Rounds", int)  # an option whose number may be left out, to mean DEFAULT_ROUNDS
DEFAULT_ROUNDS = 2


class Assignment(NamedTuple):
    """KEY=VALUE, or KEY alone. `path` is set when the value is no bound name, and so may be a file."""

    key: str
    value: str | None
    path: Path | None = None


class _TypedEpoch(NamedTuple):
    """An epoch that waits for the other arguments, since a record among them may give it its date."""

    text: str


def _integer(text: str) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,18}", text):
        raise OrbshError(f"'{text[:40]}' is not a whole number", "write it with digits alone")
    return int(text)


_DIMENSIONS = {float: "", Length: "m", Acceleration: "m/s2", Angle: "rad", Offset: "s"}
_PLAIN: dict[Any, Callable[[str], Any]] = {
    str: str,
    int: _integer,
    Rounds: _integer,
    Epoch: _TypedEpoch,
    Duration: Duration.parse,
}


def is_reference(argument: Argument) -> bool:
    kind = argument.kinds[0]
    return kind is Ref or (isinstance(kind, type) and issubclass(kind, Record))


def _path(word: Word, text: str | None = None) -> Path:
    return Path(os.path.abspath(word.folder / os.path.expanduser(word.text if text is None else text)))


def _matches(word: Word) -> list[Path]:
    if os.path.lexists(path := _path(word)):
        return [path]
    found = [_path(word, name) for name in sorted(glob.glob(os.path.expanduser(word.text), root_dir=word.folder))]
    if not found:
        neighbours = (
            [p.name for p in path.parent.iterdir()] if os.access(path.parent, os.R_OK) and path.parent.is_dir() else []
        )
        hint = unknown("file", path.name, neighbours).remedy
        raise OrbshError(f"no file matches {path}", hint if hint.startswith("did") else "check the name and the folder")
    return found


def find_command(words: Sequence[Word]) -> Command:
    commands, verb = all_commands(), words[0].text.lower()
    verb = {"exit": "quit", "?": "help"}.get(verb, verb)
    second = words[1].text.lower() if len(words) > 1 else ""
    if f"{verb} {second}" in commands:
        return commands[f"{verb} {second}"]
    subverbs = [name.split()[1] for name in commands if name.startswith(verb + " ")]
    if verb in commands and (
        not subverbs or commands[verb].positionals or second in ("", "as") or second.startswith("--")
    ):
        return commands[verb]
    if subverbs:
        raise (
            unknown(f"kind of {verb}", second, subverbs)
            if second
            else OrbshError(f"`{verb}` needs a second word", f"choose from {some(subverbs)}")
        )
    error = unknown("command", words[0].text, {name.split()[0] for name in commands})
    raise error if error.remedy.startswith("did") else OrbshError(error.cause, "`help` lists the commands")


@dataclass
class Call:
    """A statement with its arguments converted. `logged` holds the words as they will replay from anywhere."""

    command: Command
    bound: Mapping[str, Result]
    positional: list[Any] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    name: str | None = None
    logged: list[str] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    outputs: list[Path] = field(default_factory=list)

    @property
    def line(self) -> str:
        seed = self.command.options.get("--seed")
        implied = ["--seed", str(seed.default)] if seed and "seed" not in self.options else []
        return " ".join([self.command.name, *self.logged, *implied, *(["as", self.name] if self.name else [])])

    def _files(self, argument: Argument, word: Word) -> list[Path]:
        paths = _matches(word) if argument.kinds[0] is Input else [_path(word)]
        if len(paths) > 1 and not argument.many:
            raise OrbshError(f"{word.text} matches {len(paths)} files", "name one")
        if any(character in str(path) for path in paths for character in "\n\r"):
            raise OrbshError(
                f"{word.text!r} names a file with a line break, which no log could hold", "rename the file"
            )
        (self.inputs if argument.kinds[0] is Input else self.outputs).extend(paths)
        self.logged += [quote(str(path)) for path in paths]
        return paths

    def _assignment(self, word: Word) -> Assignment:
        key, equals, value = word.text.partition("=")
        path = _path(word, value) if value and value not in self.bound else None
        is_file = path is not None and os.path.isfile(path)
        self.inputs += [path] if path and is_file else []
        self.logged.append(quote(f"{key}={path}" if is_file else word.text))
        return Assignment(key.lower(), value if equals else None, path)

    def _convert(self, argument: Argument, word: Word) -> list[Any]:
        kind, text = argument.kinds[0], word.text
        if kind is Input and text in self.bound and argument.kinds[1:]:  # Input | Record: a name, else files
            self.logged.append(text)
            return [Ref.resolve(text, self.bound).record(*argument.kinds[1:])]
        if kind in (Input, Output):
            return self._files(argument, word)
        if kind is Assignment:
            return [self._assignment(word)]
        self.logged.append(f"'{text}'" if word.quoted and quote(text) == text else quote(text))
        if argument.choices:
            known = {choice.lower(): choice for choice in argument.choices}
            if text.lower() not in known:
                raise unknown("choice", text, argument.choices)
            return [known[text.lower()]]
        if is_reference(argument):
            ref = Ref.resolve(text, self.bound)
            return [ref if kind is Ref else ref.record(*argument.kinds)]
        return [
            word
            if kind is Word
            else units.parse(text, _DIMENSIONS[kind])
            if kind in _DIMENSIONS
            else _PLAIN[kind](text)
        ]

    def take(self, argument: Argument, word: Word) -> None:
        try:
            values = self._convert(argument, word)
        except OrbshError as error:
            raise OrbshError(
                f"{argument.spelling}: {error.cause}" if argument.option else error.cause, error.remedy
            ) from None
        if argument.option:
            self.options[argument.name] = values[0]
        else:
            self.positional += values

    def read_epochs(self) -> None:
        at_hand = [*self.positional, *self.options.values()]
        for place, value in enumerate(self.positional):
            if isinstance(value, _TypedEpoch):
                self.positional[place] = parse_epoch(value.text, self.bound, at_hand)
        for option in self.command.options.values():
            value = self.options.get(option.name)
            if isinstance(value, _TypedEpoch):
                try:
                    self.options[option.name] = parse_epoch(value.text, self.bound, at_hand)
                except OrbshError as error:
                    raise OrbshError(f"{option.spelling}: {error.cause}", error.remedy) from None

    def take_option(self, word: Word, rest: list[Word]) -> None:
        spelling, equals, attached = word.text.partition("=")
        if (argument := self.command.options.get(spelling.lower())) is None:
            raise unknown(f"option of {self.command.name}", spelling, self.command.options)
        if argument.name in self.options:
            raise OrbshError(f"{spelling} is given twice", "give it once")
        self.logged.append(argument.spelling)
        if argument.flag:
            if equals:
                raise OrbshError(f"{spelling} takes no value", "give it alone")
            self.options[argument.name] = True
        elif argument.kinds[0] is Rounds and not equals and not (rest and rest[0].text.isdecimal()):
            self.take(argument, word._replace(text=str(DEFAULT_ROUNDS)))
        elif equals or (rest and (rest[0].quoted or not rest[0].text.startswith("--"))):
            self.take(argument, word._replace(text=attached) if equals else rest.pop(0))
        else:
            raise OrbshError(f"{spelling} needs a value: {argument.help}", f"for example: {self.command.example}")


def parse(words: Sequence[Word], bound: Mapping[str, Result]) -> Call:
    command = find_command(words)
    call, rest = Call(command, bound), list(words[len(command.name.split()) :])
    expected, example = command.positionals, f"the form is `{command.usage}`, as in `{command.example}`"
    while rest:
        word = rest.pop(0)
        if word.text.lower() == "as" and not word.quoted:
            call.name = rest.pop(0).text if rest else ""
            if not NAME.fullmatch(call.name) or call.name.lower() == "as":
                raise OrbshError(
                    f"'{call.name[:40]}' cannot be a name",
                    "after `as`, give letters, digits and _, starting with a letter",
                )
        elif word.text.startswith("--") and not word.quoted:
            call.take_option(word, rest)
        elif not expected:
            raise OrbshError(f"'{word.text[:40]}' is one argument too many", example)
        else:
            call.take(expected[0], word)
            expected = expected if expected[0].many else expected[1:]
    missing = [a.spelling for a in (*expected, *command.options.values()) if a.required and a.name not in call.options]
    if missing:
        raise OrbshError(f"`{command.name}` lacks {some(missing)}", example)
    call.read_epochs()
    return call
