"""Parsing a statement's words into a `Call`: the command, its converted arguments and its line for the log.

The type that a command declares for an argument says how the word is read: as a number with a unit, an epoch, a named
record or a file. Wherever a record is wanted a file will do, and is read for that statement alone. The call also
lists the files that it reads and writes, so that the log can record them.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, NewType, Protocol

from orbsh.archives.addresses import is_address
from orbsh.errors import OrbshError, abridged, some, unknown
from orbsh.records.base import Record, Sampled
from orbsh.reference.time import Epoch
from orbsh.shell.language import paths, units
from orbsh.shell.language.command import Argument, Command, all_commands, commands_of
from orbsh.shell.language.epochs import offset_in, parse_epoch
from orbsh.shell.language.paths import LoggedPath
from orbsh.shell.language.syntax import NAME, Word, quote
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref, name_in
from orbsh.shell.output.result import Result

Input = NewType("Input", Path)  # as `*files`, a pattern stands for all its matches
Address = NewType("Address", str)  # after Input, it lets an address on a server stand for a file
Output = NewType("Output", Path)
NameOrFile = NewType("NameOrFile", str)  # an input if it ends in .toml, and otherwise plain text
Offset = NewType("Offset", float)  # seconds, of either sign
Rounds = NewType("Rounds", int)  # an option whose number may be left out, to mean DEFAULT_ROUNDS
DEFAULT_ROUNDS = 2

_SPAN_OPTIONS = {"--from", "--to", "--for"}
_OF_SELECT = {"--sat": "SATELLITES", "--station": "CODES", "--where": "CONDITION"}  # with a word for each value
_SYNONYMS = {"exit": "quit", "?": "help"}


class Length(float):
    """An argument that is typed with its unit, and arrives in metres."""


class Acceleration(float):
    """The same, in m/s2."""


class Angle(float):
    """The same, in radians."""


class Assignment(NamedTuple):
    """KEY=VALUE, or KEY alone. `path` is set when the value is no bound name, and so may be a file."""

    key: str
    value: str | None
    path: Path | None = None


class FileLocations(Protocol):
    """Where the files that a statement names are now. They may have moved since the statement was logged."""

    def input(self, logged: Path) -> Path: ...

    def output(self, logged: Path) -> Path: ...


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
    NameOrFile: str,
    int: _integer,
    Rounds: _integer,
    Epoch: _TypedEpoch,
    Duration: Duration.parse,
}


def record_kinds(argument: Argument) -> list[type[Record]]:
    return [kind for kind in argument.kinds if isinstance(kind, type) and issubclass(kind, Record)]


def is_reference(argument: Argument) -> bool:
    kind = argument.kinds[0]
    return kind is Ref or (isinstance(kind, type) and issubclass(kind, Record))


def _refuse_selection(command: Command, spelling: str) -> None:
    """Say how to give a part of the data to a command that works on data. Any other has nothing to select from."""
    cause = f"unknown option of {command.name} '{spelling}'"
    if spelling in _SPAN_OPTIONS and "--from" in command.options and "--to" in command.options:
        raise OrbshError(cause, "give the span with --from and --to")
    takes_rows = any(
        kind is Ref or (isinstance(kind, type) and issubclass(kind, Sampled))
        for argument in command.positionals
        for kind in argument.kinds
    )
    is_a_slip = any(own.startswith(spelling) for own in command.options)  # as --station is, for --stations
    if takes_rows and spelling in _OF_SELECT and not is_a_slip:
        raise OrbshError(cause, f"take that part first, with `select NAME {spelling} {_OF_SELECT[spelling]} as part`")
    if takes_rows and spelling in _SPAN_OPTIONS and not _SPAN_OPTIONS & command.options.keys():
        raise OrbshError(cause, "take the span first, with `select NAME --from EPOCH --to EPOCH as part`")


def _choice(text: str, choices: Sequence[str]) -> str:
    for choice in choices:
        if choice.lower() == text.lower():
            return choice
    raise unknown("choice", text, choices)


def find_command(words: Sequence[Word]) -> Command:
    typed = words[0].text.lower()
    verb = _SYNONYMS.get(typed, typed)
    commands = commands_of(verb)
    if not commands:
        verbs = {name.split()[0] for name in all_commands()}
        raise unknown("command", words[0].text, sorted(verbs), otherwise="`help` lists the commands")
    second = words[1].text.lower() if len(words) > 1 else ""
    if f"{verb} {second}" in commands:
        return commands[f"{verb} {second}"]
    subverbs = [name.split()[1] for name in commands if name != verb]
    could_be_subverb = second not in ("", "as") and not second.startswith("--")
    if verb in commands and (commands[verb].positionals or not subverbs or not could_be_subverb):
        return commands[verb]
    if second:
        raise unknown(f"kind of {verb}", second, subverbs)
    raise OrbshError(f"`{verb}` needs a second word", f"choose from {some(subverbs, 12)}")


def with_help_spelt_out(words: Sequence[Word]) -> Sequence[Word]:
    """`fit arc obs --help` means `help fit arc`."""
    if not any(word.text.lower() in ("--help", "-h") and not word.quoted for word in words):
        return words
    verb = words[0].text.lower()
    topic = [] if verb.startswith("-") else [_SYNONYMS.get(verb, verb)]
    if len(words) > 1 and f"{verb} {words[1].text.lower()}" in commands_of(verb):
        topic.append(words[1].text)
    return [Word(text, words[0].folder) for text in ("help", *topic)]


@dataclass
class Call:
    """A statement with its arguments converted. `inputs` and `outputs` are absolute."""

    command: Command
    positional: list[Any] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    name: str | None = None
    logged: list[str | LoggedPath] = field(default_factory=list)
    inputs: list[Path] = field(default_factory=list)
    outputs: list[Path] = field(default_factory=list)
    used: list[Result] = field(default_factory=list)  # the bound results that its words name
    kept: bool = False  # whether a replay left its outputs as they were

    def log_options(self, options: Mapping[str, str | None]) -> None:
        """Log other values for options that take one. An option whose value is None is left out."""
        for spelling, value in options.items():
            if spelling in self.logged:
                place = self.logged.index(spelling)
                del self.logged[place : place + 2]
            if value is not None:
                self.logged += [spelling, quote(value)]

    @property
    def words(self) -> list[str | LoggedPath]:
        """The statement as it will replay from anywhere, and whatever later releases take for defaults."""
        words = [self.command.name, *self.logged]
        seed = self.command.options.get("--seed")
        if seed and seed.default is not None and "seed" not in self.options:
            words += ["--seed", str(seed.default)]
        if self.name:
            words += ["as", self.name]
        return words


@contextmanager
def _naming_option(argument: Argument) -> Iterator[None]:
    """Begin the message of an error in an option's value with the name of the option."""
    try:
        yield
    except OrbshError as error:
        if not argument.option:
            raise
        raise OrbshError(f"{argument.spelling}: {error.cause}", error.remedy) from None


@dataclass
class _Parser:
    call: Call
    rest: list[Word]  # the words that are still to be read
    bound: Mapping[str, Result]
    locations: FileLocations
    each: bool  # whether the arguments of a script are files, as `run --each` makes them

    def _note_file(self, path: Path, word: Word, among: list[Path], prefix: str = "") -> Path:
        if any(character in str(path) for character in "\n\r"):
            raise OrbshError(
                f"{word.text!r} names a file with a line break, which no log could hold", "rename the file"
            )
        among.append(path)
        self.call.logged.append(LoggedPath(path, prefix))
        return paths.as_typed(path, word)

    def _found(self, word: Word) -> list[Path]:
        if is_address(word.text):
            raise OrbshError(
                f"{abridged(word.text, 80)} is an address, and only `load` downloads one", "load it under a name"
            )
        path = self.locations.input(paths.absolute(word))
        return [path] if os.path.lexists(path) else paths.matches(word)

    def _inputs(self, argument: Argument, word: Word) -> list[Path]:
        found = self._found(word)
        if len(found) > 1 and not argument.many:
            raise OrbshError(f"{word.text} matches {len(found)} files", "name one")
        return [self._note_file(path, word, self.call.inputs) for path in found]

    def _files_for_each(self, word: Word) -> list[Word]:
        """A folder stands for its files. A missing file is kept, to fail in its own run and stop no other."""
        found = self._found(word) if paths.is_pattern(word) else [self.locations.input(paths.absolute(word))]
        if len(found) == 1 and os.path.isdir(found[0]):
            found = paths.files_in(found[0])
        typed = [self._note_file(path, word, self.call.inputs) for path in found if not os.path.isdir(path)]
        return [Word(str(path), paths.working_folder(), quoted=True) for path in typed]

    def _names_files(self, word: Word) -> bool:
        """Whether a word that may be a name means files. A name, or a part of its result, comes first."""
        is_file = os.path.isfile(self.locations.input(paths.absolute(word)))
        is_bound = name_in(word.text).lower() in map(str.lower, self.bound)
        if not is_bound:
            return is_file or not NAME.fullmatch(name_in(word.text)) or paths.has_matches(word)
        try:
            Ref.resolve(word.text, self.bound)
        except OrbshError:
            return is_file or paths.has_matches(word)
        return False

    def _names_record(self, argument: Argument, word: Word) -> bool:
        """For an argument that takes files or records: whether the word is a name, or a part such as NAME.normals."""
        kinds = record_kinds(argument)
        if not kinds or word.text in self.bound:
            return bool(kinds)
        if os.path.isfile(self.locations.input(paths.absolute(word))):
            return False
        try:
            return Ref.resolve(word.text, self.bound).find(*kinds) is not None
        except OrbshError:
            return False

    def _loaded(self, argument: Argument, word: Word) -> Ref | Record:
        """The record of a file, or of all that a pattern matches, as `load` would make it."""
        from orbsh.formats import registry

        found = self._found(word)
        files = [self._note_file(path, word, self.call.inputs) for path in found]
        if len(found) > 1:  # they are one argument, and must replay as one
            self.call.logged[-len(found) :] = [LoggedPath(paths.absolute(word))]
        record = registry.load(*files)
        loaded = Ref(word.text, paths.name_for(files), Result(record=record), from_file=True)
        return loaded if argument.kinds[0] is Ref else loaded.record(*record_kinds(argument))

    def _assignment(self, word: Word) -> Assignment:
        key, equals, value = word.text.partition("=")
        if not value or value in self.bound:
            self._note_word(word)
            return Assignment(key.lower(), value if equals else None)
        file = word._replace(text=value)
        path = self.locations.input(paths.absolute(file))
        if os.path.isfile(path):
            self._note_file(path, file, self.call.inputs, prefix=f"{key}=")
        else:
            self._note_word(word)
        return Assignment(key.lower(), value, paths.as_typed(path, file))

    def _note_word(self, word: Word) -> None:
        needs_no_quotes = quote(word.text) == word.text
        self.call.logged.append(f"'{word.text}'" if word.quoted and needs_no_quotes else quote(word.text))
        mentioned = name_in(word.text.rpartition("=")[2]).lower()
        self.call.used += [result for name, result in self.bound.items() if name.lower() == mentioned]

    def _value(self, argument: Argument, word: Word) -> Any:
        kind = argument.kinds[0]
        if argument.choices:
            return _choice(word.text, argument.choices)
        if kind is Ref:
            return Ref.resolve(word.text, self.bound)
        if kind is Input or is_reference(argument):
            return Ref.resolve(word.text, self.bound).record(*record_kinds(argument))
        if kind is Word:
            return word
        if kind in _DIMENSIONS:
            return units.parse(word.text, _DIMENSIONS[kind])
        if kind not in _PLAIN:
            raise OrbshError(
                f"`{self.call.command.name}` declares {argument.spelling} with a type that the shell cannot read",
                "docs/extending.md lists the types",
            )
        return _PLAIN[kind](word.text)

    def _values(self, argument: Argument, word: Word) -> list[Any]:
        kind = argument.kinds[0]
        is_name = is_reference(argument) and word.text in self.bound
        if word.text.lower() in map(str.lower, argument.keywords) and not is_name:
            self._note_word(word)
            return [_choice(word.text, argument.keywords)]
        if Address in argument.kinds and is_address(word.text):
            self._note_word(word)
            return [word.text]
        if kind is NameOrFile and word.text.lower().endswith(".toml"):
            return [str(path) for path in self._inputs(argument, word)]
        if kind is Input and not self._names_record(argument, word):
            return self._inputs(argument, word)
        if is_reference(argument) and self._names_files(word):
            return [self._loaded(argument, word)]
        if kind is Output:
            return [self._note_file(self.locations.output(paths.absolute(word)), word, self.call.outputs)]
        if kind is Word and self.each:
            return self._files_for_each(word)
        if kind is Assignment:
            return [self._assignment(word)]
        self._note_word(word)
        return [self._value(argument, word)]

    def _option_value(self, option: Argument, word: Word) -> Word:
        _, equals, attached = word.text.partition("=")
        if equals:
            return word._replace(text=attached)
        has_number = bool(self.rest) and self.rest[0].text.isdecimal()
        if option.kinds[0] is Rounds and not has_number:
            return word._replace(text=str(DEFAULT_ROUNDS))
        if self.rest and not self.rest[0].is_option:
            return self.rest.pop(0)
        raise OrbshError(f"{option.spelling} needs a value: {option.help}", f"for example: {self.call.command.example}")

    def _take_option(self, word: Word) -> None:
        command = self.call.command
        spelling, equals, _ = word.text.partition("=")
        option = command.options.get(spelling.lower())
        if option is None and spelling.lower() in _SPAN_OPTIONS | _OF_SELECT.keys():
            _refuse_selection(command, spelling.lower())
        if option is None:
            remedy = "" if command.options else f"it takes no options; see `help {command.name}`"
            raise unknown(f"option of {command.name}", spelling, command.options, remedy)
        if option.name in self.call.options:
            raise OrbshError(f"{spelling} is given twice", "give it once")
        if option.flag and equals:
            raise OrbshError(f"{spelling} takes no value", "give it alone")
        self.call.logged.append(option.spelling)
        if option.flag:
            self.call.options[option.name] = True
            return
        value = self._option_value(option, word)
        with _naming_option(option):
            self.call.options[option.name] = self._values(option, value)[0]

    def _take_name(self) -> None:
        name = self.rest.pop(0).text if self.rest else ""
        if not NAME.fullmatch(name) or name.lower() == "as":
            raise OrbshError(
                f"'{name[:40]}' cannot be a name", "after `as`, give letters, digits and _, starting with a letter"
            )
        self.call.name = name

    def _epoch(self, text: str, at_hand: Sequence[object]) -> Epoch:
        try:
            return parse_epoch(text, self.bound, at_hand)
        except OrbshError:
            length = offset_in(text, self.bound, at_hand)
            if length is None:
                raise
        remedy = "write out the date and time"
        if "--for" in self.call.command.options:
            remedy = f"give the length of the span with `--for {length}`, or {remedy}"
        raise OrbshError(f"a duration cannot be added to an epoch or taken from it, as in '{text[:60]}'", remedy)

    def _read_epochs(self) -> None:
        call = self.call
        at_hand = [*call.positional, *call.options.values()]
        for place, value in enumerate(call.positional):
            if isinstance(value, _TypedEpoch):
                call.positional[place] = self._epoch(value.text, at_hand)
        for option in call.command.options.values():
            value = call.options.get(option.name)
            if isinstance(value, _TypedEpoch):
                with _naming_option(option):
                    call.options[option.name] = self._epoch(value.text, at_hand)

    def read(self) -> Call:
        command = self.call.command
        expected = command.positionals
        form = f"the form is `{command.usage}`, as in `{command.example}`"
        while self.rest:
            word = self.rest.pop(0)
            if word.text.lower() == "as" and not word.quoted:
                self._take_name()
            elif word.is_option:
                self._take_option(word)
            elif not expected:
                raise OrbshError(f"'{abridged(word.text, 80)}' is one argument too many", form)
            else:
                self.call.positional += self._values(expected[0], word)
                if not expected[0].many:
                    expected.pop(0)
        unmet = [*expected, *(option for option in command.options.values() if option.name not in self.call.options)]
        missing = [argument.spelling for argument in unmet if argument.required]
        if missing:
            raise OrbshError(f"`{command.name}` lacks {some(missing)}", form)
        self._read_epochs()
        return self.call


def parse(words: Sequence[Word], bound: Mapping[str, Result], locations: FileLocations) -> Call:
    command = find_command(words)
    rest = list(words[len(command.name.split()) :])
    each = "--each" in command.options and any(word.is_option and word.text.lower() == "--each" for word in rest)
    return _Parser(Call(command), rest, bound, locations, each=each).read()
