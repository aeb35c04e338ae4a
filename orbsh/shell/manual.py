"""Help and the reference page, both made from the commands' declarations."""

from orbsh.shell.command import FAMILIES, Argument, Command, all_commands
from orbsh.shell.result import Facts, Note, View
from orbsh.shell.units import Duration


def by_family() -> dict[str, list[Command]]:
    families: dict[str, list[Command]] = {family: [] for family in FAMILIES}
    for command in all_commands().values():
        families.setdefault(command.family, []).append(command)
    return {
        family: sorted(commands, key=lambda command: command.name) for family, commands in families.items() if commands
    }


def describe(argument: Argument) -> str:
    text = argument.help + (f": {', '.join(argument.choices)}" if argument.choices else "")
    if argument.required or argument.many or argument.flag or argument.default is None:
        return text
    default = argument.default
    if isinstance(default, Duration):
        days = default.amount >= 86400 and not default.revolutions
        default = (
            f"{default.amount / 86400:g}d" if days else f"{default.amount:g}{'rev' if default.revolutions else 's'}"
        )
    return f"{text} (default {default})"


def paragraphs(command: Command) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in command.description.split("\n\n")]


def _grouped(commands: list[Command]) -> list[str]:
    """One entry a verb: `fit arc|orbit`, or `log [save]` where the verb also stands alone."""
    verbs: dict[str, list[str]] = {}
    for command in commands:
        verb, _, subverb = command.name.partition(" ")
        verbs.setdefault(verb, []).append(subverb)
    joined = {verb: "|".join(filter(None, subverbs)) for verb, subverbs in verbs.items()}
    return [
        f"{verb} [{rest}]" if rest and "" in verbs[verb] else f"{verb} {rest}".strip() for verb, rest in joined.items()
    ]


def overview() -> list[View]:
    listing = {family: _grouped(commands) for family, commands in by_family().items()}
    return [
        Facts("verb [subverb] ARG... [--option VALUE]... [as NAME]", listing),
        Note(
            "Quantities take units (5d, 2rev, 10cm). Epochs are 2001-06-22T12:00, 2001-173 or MJD52082.5, in UTC "
            "unless a "
            "scale follows. arc.rms.a is a part of the result named arc."
        ),
        Note("`help COMMAND` explains one, with an example."),
    ]


def page(command: Command) -> list[View]:
    arguments = {argument.spelling: describe(argument) for argument in command.arguments}
    return [
        Note(command.usage, "bold"),
        *(Note(text) for text in paragraphs(command)),
        Facts("", arguments),
        Note(f"Example: {command.example}", "green"),
    ]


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
            lines += ["", f"### {command.name}", "", f"`{command.usage}`"]
            lines += [line for text in paragraphs(command) for line in ("", text)]
            if command.arguments:
                lines += [
                    "",
                    "| Argument | Meaning |",
                    "|---|---|",
                    *(f"| `{a.spelling}` | {describe(a)} |" for a in command.arguments),
                ]
            lines += ["", f"Example: `{command.example}`"]
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference())
