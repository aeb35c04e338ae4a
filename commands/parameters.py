"""The choice of which parameters the fits solve."""

from typing import Annotated

from orbsh.errors import OrbshError
from orbsh.estimation import parameters
from orbsh.estimation.parameters import Choice
from orbsh.shell import units
from orbsh.shell.arguments import Assignment
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result, Table
from orbsh.shell.session import Session
from orbsh.shell.values import Ref

from ._shared import UNDETERMINED, estimated, parameter_data


@command("params", "set-up", "params", binds=False)
def params(session: Session, fit: Annotated[Ref | None, "a fit, to list its parameters"] = None) -> Result:
    """Show which parameters the fits solve, or those of one fit."""
    if fit:
        if (estimate := getattr(fit.held, "estimate", None)) is None:
            raise OrbshError(f"{fit.text} is not a fit", "name the result of `fit arc` or `fit orbit`")
        rows = [
            {
                "parameter": p.name,
                "value": UNDETERMINED if (value := estimated(estimate, p.name)) is None else value,
                "free": p.free,
            }
            for p in estimate.parameters
        ]
        return Result(parameter_data(estimate), [Table("", rows, whole=True)])
    choices = [{"name": choice.pattern, "free": choice.free, "value": choice.value} for choice in session.state.choices]
    defaults = (
        "By default `fit arc` solves the state and drag (above 600 km radiation too; above 2500 km radiation and "
        "along), "
        "or with an accelerometer scale and bias in x and y. `fit orbit` solves the state, radiation, drag (or "
        "along) and hill."
    )
    return Result(
        {"choices": choices, "groups": dict(parameters.GROUPS)},
        [Facts("", parameters.GROUPS), Note(defaults), Table("Chosen with freeze and thaw, the last winning", choices)],
    )


def _choose(session: Session, items: tuple[Assignment, ...], free: bool) -> Result:
    choices = list(session.state.choices)
    for item in items:
        pattern = parameters.check_pattern(item.key)
        value = None if item.value is None else units.parse(item.value, parameters.unit_of(pattern), bare=True)
        choices = [
            *(c for c in choices if c.pattern != pattern or (c.value is not None and value is None)),
            Choice(pattern, free, value),
        ]
    session.change(choices=tuple(choices))
    names = [item.key for item in items]
    return Result(
        {"thawed" if free else "frozen": names},
        [Note(f"{'solved' if free else 'held'} from now on: {', '.join(names)}")],
    )


_Pattern = Annotated[Assignment, "a parameter or a group, such as drag, drag[2] or scale.y, perhaps with =VALUE"]


@command("freeze", "set-up", "freeze drag[0]=1.5", binds=False, words=lambda: list(parameters.KNOWN))
def freeze(session: Session, name: _Pattern, *more: Annotated[Assignment, "more of them"]) -> Result:
    """Hold parameters, at their starting value or at the one given. `propagate` uses those values too."""
    return _choose(session, (name, *more), free=False)


@command("thaw", "set-up", "thaw radiation", binds=False, words=lambda: list(parameters.KNOWN))
def thaw(session: Session, name: _Pattern, *more: Annotated[Assignment, "more of them"]) -> Result:
    """Solve for parameters, starting from the value given, if any."""
    return _choose(session, (name, *more), free=True)
