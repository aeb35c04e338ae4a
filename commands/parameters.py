"""The commands `params`, `freeze` and `thaw`, which choose the parameters that the fits estimate.

`freeze` holds a parameter fixed and `thaw` estimates it. The choices are kept in the session, and apply to every later
fit.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from orbsh.errors import OrbshError
from orbsh.estimation import parameters
from orbsh.estimation.parameters import Choice
from orbsh.results import Outcome
from orbsh.shell.language import units
from orbsh.shell.language.arguments import Assignment
from orbsh.shell.language.command import command
from orbsh.shell.language.values import Ref
from orbsh.shell.output.result import Facts, Note, Result, Table
from orbsh.shell.session.state import Session

from ._shared import shown

_Pattern = Annotated[Assignment, "a parameter that `params` lists, as drag, drag[2] (area 2) or scale.y=0.9"]
_More = Annotated[Assignment, "more of them"]
_DEFAULTS = (
    "By default `fit arc` solves the state and drag (above 600 km radiation too; above 2500 km radiation and along), "
    "or with an accelerometer scale and bias in x and y. `fit orbit` solves the state, radiation, drag (or along) and "
    "hill."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Chosen(Outcome):
    name: str
    free: bool
    value: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class _Choices(Outcome):
    choices: tuple[_Chosen, ...]
    groups: Mapping[str, str]


@dataclass(frozen=True, kw_only=True, eq=False)
class _Frozen(Outcome):
    frozen: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class _Thawed(Outcome):
    thawed: tuple[str, ...]


def _of_fit(fit: Ref) -> Result:
    from orbsh.estimation.report import solved

    estimate = getattr(fit.held, "estimate", None)
    if estimate is None:
        raise OrbshError(f"{fit.text} is not a fit", "name the result of `fit arc` or `fit orbit`")
    found = solved(estimate)
    rows = [{"parameter": own.name, "value": shown(own.value), "free": own.free} for own in found.parameters]
    return Result(found, [Table("", rows, whole=True)])


@command("params", "set-up", "params", binds=False)
def params(session: Session, fit: Annotated[Ref | None, "a fit, to list its parameters"] = None) -> Result:
    """List the parameters that the fits can estimate, or the values that one fit found."""
    if fit:
        return _of_fit(fit)
    choices = tuple(_Chosen(name=own.pattern, free=own.free, value=own.value) for own in session.state.choices)
    groups = {name: group.meaning for name, group in parameters.GROUPS.items()}
    table = Table("Chosen with freeze and thaw, the last winning", [vars(choice) for choice in choices])
    return Result(_Choices(choices=choices, groups=groups), [Facts("", groups), Note(_DEFAULTS), table])


def _choice(item: Assignment, free: bool) -> Choice:
    key = parameters.check_pattern(item.key)
    if item.value is None:
        return Choice(item.key, free)
    return Choice(item.key, free, units.parse(item.value, parameters.unit_of(key), bare=True))


def _choose(session: Session, items: tuple[Assignment, ...], free: bool) -> tuple[str, ...]:
    choices = session.state.choices
    for item in items:
        choices = parameters.with_choice(choices, _choice(item, free))
    session.change(choices=choices)
    return tuple(item.key for item in items)


@command("freeze", "set-up", "freeze drag[0]=1.5", binds=False, words=parameters.known_patterns)
def freeze(session: Session, name: _Pattern, *more: _More) -> Result:
    """Hold parameters fixed, at their starting value or at the one given. `propagate` uses those values too."""
    names = _choose(session, (name, *more), free=False)
    return Result(_Frozen(frozen=names), [Note(f"These parameters are now held fixed: {', '.join(names)}")])


@command("thaw", "set-up", "thaw radiation", binds=False, words=parameters.known_patterns)
def thaw(session: Session, name: _Pattern, *more: _More) -> Result:
    """Solve for parameters, starting from the value given, if any."""
    names = _choose(session, (name, *more), free=True)
    return Result(_Thawed(thawed=names), [Note(f"These parameters are now estimated: {', '.join(names)}")])
