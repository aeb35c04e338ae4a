"""Declaring a command. Parsing, help, completion, the log line and the reference page all read the declaration."""

import importlib
import inspect
import pkgutil
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import entry_points
from typing import Any, Literal, TypeVar

from orbsh.shell.result import Result

F = TypeVar("F", bound=Callable[..., Result])
FAMILIES = ("data", "filters", "set-up", "orbits", "accelerometer", "gravity", "validation", "viewing", "shell")
_REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Argument:
    """A parameter of the function, annotated as `Annotated[type, "help"]`. Keyword-only ones are options."""

    name: str
    kinds: tuple[Any, ...]
    help: str
    default: Any
    option: bool
    many: bool

    @property
    def required(self) -> bool:
        return self.default is _REQUIRED and not self.many

    @property
    def spelling(self) -> str:
        return "--" + self.name.rstrip("_").replace("_", "-") if self.option else self.name.rstrip("_").upper()

    @property
    def flag(self) -> bool:
        return self.kinds == (bool,)

    @property
    def choices(self) -> tuple[str, ...]:
        return typing.get_args(self.kinds[0]) if typing.get_origin(self.kinds[0]) is Literal else ()


@dataclass(frozen=True)
class Command:
    name: str
    function: Callable[..., Result]
    family: str
    example: str
    binds: bool  # whether its result takes a name when `as` gives none
    logged: bool
    words: Callable[[], list[str]] | None  # candidates for arguments that are plain text

    @property
    def description(self) -> str:
        return inspect.getdoc(self.function) or ""

    @property
    def summary(self) -> str:
        return self.description.partition("\n")[0]

    @cached_property
    def arguments(self) -> list[Argument]:
        hints, arguments = typing.get_type_hints(self.function, include_extras=True), []
        for parameter in list(inspect.signature(self.function).parameters.values())[1:]:
            hint = hints[parameter.name]
            kind, text = typing.get_args(hint) if typing.get_origin(hint) is typing.Annotated else (hint, "")
            kinds = typing.get_args(kind) if typing.get_origin(kind) in (types.UnionType, typing.Union) else (kind,)
            arguments.append(
                Argument(
                    parameter.name,
                    tuple(k for k in kinds if k is not type(None)),
                    text,
                    parameter.default,
                    parameter.kind is parameter.KEYWORD_ONLY,
                    parameter.kind is parameter.VAR_POSITIONAL,
                )
            )
        return arguments

    @property
    def options(self) -> dict[str, Argument]:
        return {argument.spelling: argument for argument in self.arguments if argument.option}

    @property
    def positionals(self) -> list[Argument]:
        return [argument for argument in self.arguments if not argument.option]

    @property
    def usage(self) -> str:
        parts = [
            f"{a.spelling}..." if a.many else a.spelling if a.required else f"[{a.spelling}]" for a in self.positionals
        ]
        parts += [f"{a.spelling} {a.spelling[2:].upper()}" for a in self.options.values() if a.required]
        return " ".join(
            [
                self.name,
                *parts,
                *["[OPTIONS]"] * any(not a.required for a in self.options.values()),
                *["[as NAME]"] * self.binds,
            ]
        )


_declared: dict[str, Command] = {}


def command(
    name: str,
    family: str,
    example: str,
    *,
    binds: bool = True,
    logged: bool = True,
    words: Callable[[], list[str]] | None = None,
) -> Callable[[F], F]:
    """Declare `function(session, *arguments, **options) -> Result` as a command of one or two words."""

    def declare(function: F) -> F:
        if name in _declared and _declared[name].function.__module__ != function.__module__:
            raise ValueError(f"the command '{name}' exists already")
        _declared[name] = Command(name, function, family, example, binds, logged, words)
        return function

    return declare


@cache
def load_plugins() -> list[str]:
    """Import every module or package in the entry-point group `orbsh.commands`; returns what failed."""
    failures = []
    for entry in sorted(entry_points(group="orbsh.commands"), key=lambda entry: entry.value != "orbsh.commands"):
        try:
            module = entry.load()
            for found in pkgutil.iter_modules(getattr(module, "__path__", [])):
                importlib.import_module(f"{module.__name__}.{found.name}")
        except Exception as error:  # another package's fault must not take the shell down
            failures.append(f"the commands of {entry.value} could not be loaded: {error!r}")
    return failures


def all_commands() -> dict[str, Command]:
    load_plugins()
    return _declared
