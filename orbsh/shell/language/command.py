"""Declaring a command. Parsing, help, completion, the log line and the reference page all read the declaration."""

import importlib
import inspect
import pkgutil
import re
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Literal, TypeVar

from orbsh.shell.output.result import Result

F = TypeVar("F", bound=Callable[..., Result])
FAMILIES = ("data", "filters", "set-up", "orbits", "accelerometer", "gravity", "validation", "viewing", "shell")
_REQUIRED = inspect.Parameter.empty
_BUILT_IN = "orbsh.commands"  # the package, and the entry-point group that other packages join
_DECLARED_VERB = re.compile(r'^@command\(\s*"([^" ]+)', re.MULTILINE)


@dataclass(frozen=True)
class Argument:
    """A parameter of the function, annotated as `Annotated[type, "help"]`. Keyword-only ones are options."""

    name: str
    kinds: tuple[Any, ...]
    about: str | Callable[[], str]  # a function, for help that depends on what is installed
    default: Any
    option: bool
    many: bool

    @property
    def help(self) -> str:
        return self.about if isinstance(self.about, str) else self.about()

    @property
    def required(self) -> bool:
        return self.default is _REQUIRED and not self.many

    @property
    def spelling(self) -> str:
        name = self.name.rstrip("_")
        return "--" + name.replace("_", "-") if self.option else name.upper()

    @property
    def flag(self) -> bool:
        return self.kinds == (bool,)

    @property
    def keywords(self) -> tuple[str, ...]:
        """The values of any Literal among its kinds."""
        literals = [kind for kind in self.kinds if typing.get_origin(kind) is Literal]
        return tuple(word for literal in literals for word in typing.get_args(literal))

    @property
    def choices(self) -> tuple[str, ...]:
        """The keywords, if it takes nothing else."""
        return self.keywords if typing.get_origin(self.kinds[0]) is Literal else ()

    @property
    def usage(self) -> str:
        if self.option:
            return f"{self.spelling} {self.spelling.removeprefix('--').upper()}"
        if self.many:
            return f"{self.spelling}..."
        return self.spelling if self.required else f"[{self.spelling}]"


def _argument(parameter: inspect.Parameter, hint: Any) -> Argument:
    kind, text = hint, ""
    if typing.get_origin(hint) is typing.Annotated:
        kind, text = typing.get_args(hint)
    is_union = typing.get_origin(kind) in (types.UnionType, typing.Union)
    kinds = typing.get_args(kind) if is_union else (kind,)
    return Argument(
        name=parameter.name,
        kinds=tuple(kind for kind in kinds if kind is not type(None)),
        about=text,
        default=parameter.default,
        option=parameter.kind is parameter.KEYWORD_ONLY,
        many=parameter.kind is parameter.VAR_POSITIONAL,
    )


@dataclass(frozen=True, kw_only=True)
class OptionGroup:
    """Options that several commands share, declared once as the fields of a subclass.

    A keyword-only parameter of such a type stands for all those options, and arrives as one instance.
    """


def _declared_by(function: Callable[..., Any]) -> list[tuple[inspect.Parameter, Any]]:
    """The parameters of a function or of a dataclass, each with its annotation."""
    hints = typing.get_type_hints(function, include_extras=True)
    return [(parameter, hints.get(name)) for name, parameter in inspect.signature(function).parameters.items()]


def _is_group(hint: Any) -> bool:
    return type(hint) is type and issubclass(hint, OptionGroup)


@dataclass(frozen=True)
class Command:
    name: str
    function: Callable[..., Result]
    family: str
    example: str
    binds: bool  # whether its result takes a name when `as` gives none
    logged: bool
    words: Callable[[], list[str]] | None  # candidates for arguments that are plain text
    aliases: tuple[str, ...] = ()
    alias_of: str | None = None

    @property
    def description(self) -> str:
        return inspect.getdoc(self.function) or ""

    @property
    def summary(self) -> str:
        return self.description.partition("\n")[0]

    @cached_property
    def _parameters(self) -> list[tuple[inspect.Parameter, Any]]:
        return _declared_by(self.function)[1:]  # after the session

    @cached_property
    def arguments(self) -> list[Argument]:
        declared = []
        for parameter, hint in self._parameters:
            declared += _declared_by(hint) if _is_group(hint) else [(parameter, hint)]
        return [_argument(parameter, hint) for parameter, hint in declared]

    def keywords_of(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The function's keyword arguments for the options given, with those of each `OptionGroup` gathered."""
        keywords = dict(options)
        for parameter, hint in self._parameters:
            if _is_group(hint):
                given = {own.name: keywords.pop(own.name) for own in fields(hint) if own.name in options}
                keywords[parameter.name] = hint(**given)
        return keywords

    @property
    def options(self) -> dict[str, Argument]:
        return {argument.spelling: argument for argument in self.arguments if argument.option}

    @property
    def positionals(self) -> list[Argument]:
        return [argument for argument in self.arguments if not argument.option]

    @property
    def usage(self) -> str:
        parts = [self.name, *(argument.usage for argument in self.positionals)]
        parts += [option.usage for option in self.options.values() if option.required]
        if not all(option.required for option in self.options.values()):
            parts.append("[OPTIONS]")
        if self.binds:
            parts.append("[as NAME]")
        return " ".join(parts)


_declared: dict[str, Command] = {}


def _register(new: Command) -> None:
    old = _declared.get(new.name)
    if old and old.function.__module__ != new.function.__module__:
        raise ValueError(f"the command '{new.name}' exists already")
    _declared[new.name] = new


def command(
    name: str,
    family: str,
    example: str,
    *,
    binds: bool = True,
    logged: bool = True,
    words: Callable[[], list[str]] | None = None,
    aliases: Sequence[str] = (),
) -> Callable[[F], F]:
    """Declare `function(session, *arguments, **options) -> Result` as a command of one or two words.

    `aliases` are other names for it, which the manual mentions and does not repeat.
    """

    def declare(function: F) -> F:
        declared = Command(
            name, function, family, example, binds=binds, logged=logged, words=words, aliases=tuple(aliases)
        )
        _register(declared)
        for alias in aliases:
            _register(replace(declared, name=alias, aliases=(), alias_of=name))
        return function

    return declare


@cache
def _plugins() -> list[EntryPoint]:
    return [entry for entry in entry_points(group=_BUILT_IN) if entry.value != _BUILT_IN]


@cache
def load_plugins() -> list[str]:
    """Import the built-in commands, then those of other packages; returns what failed."""
    failures = []
    for entry in (EntryPoint("builtin", _BUILT_IN, _BUILT_IN), *_plugins()):
        try:
            module = entry.load()
            for found in pkgutil.iter_modules(getattr(module, "__path__", [])):
                importlib.import_module(f"{module.__name__}.{found.name}")
        except Exception as error:  # another package's fault must not take the shell down
            failures.append(f"the commands of {entry.value} could not be loaded: {error!r}")
    return failures


def plugin_failures() -> list[str]:
    """Load other packages' commands, if there are any, and say what failed."""
    return load_plugins() if _plugins() else []


def all_commands() -> dict[str, Command]:
    load_plugins()
    return _declared


@cache
def _built_in_modules() -> dict[str, set[str]]:
    """The modules that declare each verb. Reading them all for this takes less time than importing one."""
    modules: dict[str, set[str]] = {}
    for folder in importlib.import_module(_BUILT_IN).__path__:
        for path in Path(folder).glob("*.py"):
            for verb in _DECLARED_VERB.findall(path.read_text("utf-8")):
                modules.setdefault(verb, set()).add(f"{_BUILT_IN}.{path.stem}")
    return modules


def commands_of(verb: str) -> dict[str, Command]:
    """The commands that begin with a verb. Only their modules are imported, so a short script starts quickly."""
    modules = _built_in_modules().get(verb)
    if modules and not _plugins():
        for module in sorted(modules):
            importlib.import_module(module)
    else:
        load_plugins()
    return {name: found for name, found in _declared.items() if name.split()[0] == verb}
