"""The text of `help` and of docs/commands.md, both made from the commands' declarations.

Run as a program, this module prints docs/commands.md.
"""

import math

from orbsh.shell.language.arguments import Acceleration, Angle, Length, Offset
from orbsh.shell.language.command import FAMILIES, Argument, Command, all_commands
from orbsh.shell.language.units import Duration
from orbsh.shell.output.result import Facts, Note, View

_TIME_UNITS = {"d": 86400, "h": 3600, "min": 60}  # s
_SI_UNITS = {Length: "m", Acceleration: "m/s2", Offset: "s", float: ""}


def by_family() -> dict[str, list[Command]]:
    """Each command once, under its own name."""
    families: dict[str, list[Command]] = {family: [] for family in FAMILIES}
    for _, command in sorted(all_commands().items()):
        if not command.alias_of:
            families.setdefault(command.family, []).append(command)
    return {family: commands for family, commands in families.items() if commands}


def _duration(duration: Duration) -> str:
    if duration.revolutions:
        return f"{duration.amount:g}rev"
    whole = (f"{duration.amount / size:g}{unit}" for unit, size in _TIME_UNITS.items() if duration.amount % size == 0)
    return next(whole, f"{duration.amount:g}s")


def _default(argument: Argument) -> str:
    """An argument's default as one would type it."""
    if isinstance(argument.default, Duration):
        return _duration(argument.default)
    if Angle in argument.kinds:
        return f"{math.degrees(argument.default):g}deg"
    if argument.kinds[0] in _SI_UNITS:
        return f"{argument.default:g}{_SI_UNITS[argument.kinds[0]]}"
    return str(argument.default)


def describe(argument: Argument) -> str:
    text = argument.help
    if argument.choices:
        text += f": {', '.join(argument.choices)}"
    if argument.required or argument.many or argument.flag or argument.default in (None, ""):
        return text
    return f"{text} (default {_default(argument)})"


def paragraphs(command: Command) -> list[str]:
    found = [" ".join(paragraph.split()) for paragraph in command.description.split("\n\n")]
    if command.alias_of:
        found.append(f"This is short for `{command.alias_of}`.")
    found += [f"`{alias}` means the same." for alias in command.aliases]
    return found


def _entry(verb: str, subverbs: list[str]) -> str:
    """`fit arc|orbit`, or `log [save]` where the verb also stands alone."""
    choices = "|".join(filter(None, subverbs))
    if not choices:
        return verb
    return f"{verb} [{choices}]" if "" in subverbs else f"{verb} {choices}"


def _grouped(commands: list[Command]) -> list[str]:
    verbs: dict[str, list[str]] = {}
    for command in commands:
        verb, _, subverb = command.name.partition(" ")
        verbs.setdefault(verb, []).append(subverb)
    return [_entry(verb, subverbs) for verb, subverbs in verbs.items()]


def overview() -> list[View]:
    listing = {family: _grouped(commands) for family, commands in by_family().items()}
    return [
        Facts("verb [subverb] ARG... [--option VALUE]... [as NAME]", listing),
        Note(
            "Quantities take units (5d, 2rev, 10cm). Epochs are 2001-06-22T12:00, 2001-173, MJD52082.5 or 03:00, in "
            "UTC unless a scale follows. A record is a whole data set, such as an orbit. `as NAME` keeps a record or a "
            "result, and NAME.rms is one part of it."
        ),
        Note("`help COMMAND` or `COMMAND --help` explains a command, with an example."),
    ]


def page(command: Command) -> list[View]:
    arguments = {argument.spelling: describe(argument) for argument in command.arguments}
    return [
        Note(command.usage, "bold"),
        *(Note(text) for text in paragraphs(command)),
        Facts("", arguments),
        Note(f"Example: {command.example}", "green"),
    ]


def _section(command: Command) -> list[str]:
    lines = ["", f"### {command.name}", "", f"`{command.usage}`"]
    for text in paragraphs(command):
        lines += ["", text]
    if command.arguments:
        lines += ["", "| Argument | Meaning |", "|---|---|"]
        lines += [f"| `{argument.spelling}` | {describe(argument)} |" for argument in command.arguments]
    return [*lines, "", f"Example: `{command.example}`"]


def reference() -> str:
    """docs/commands.md."""
    lines = [
        "# Commands",
        "",
        "Generated from the commands' declarations by `python -m orbsh.shell.manual > docs/commands.md`.",
        "[The shell](shell.md) explains the language.",
    ]
    for family, commands in by_family().items():
        lines += ["", f"## {family.capitalize()}"]
        for command in commands:
            lines += _section(command)
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference())
