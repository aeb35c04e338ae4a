"""The checks of `expect`, such as `arc.rms.a < 45m` or `fit.drag == 1.7 +- 5%`.

The left side is a part of a result. The right side is another part, or a value that is read as the same kind of thing:
a quantity, an epoch or a word. The text is parsed, and never evaluated as code.
"""

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orbsh.errors import OrbshError
from orbsh.reference.time import SECOND, Epoch
from orbsh.results import INTERNAL, Outcome
from orbsh.shell.language import units, values
from orbsh.shell.language.epochs import parse_epoch
from orbsh.shell.language.values import Ref
from orbsh.shell.output.cells import cell
from orbsh.shell.output.result import Result
from orbsh.shell.output.screen import Screen

_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
}
_EXPECTATION = re.compile(
    r"(?P<path>[^\s<>=!]+)\s*(?:(?P<test><=|>=|==|!=|<|>|=)\s*(?P<limit>.+?)(?:\s*(?:\+-|\+/-|±)\s*(?P<margin>.+))?)?"
)
_LOOKS_EQUAL = 1e-3  # two numbers this close, relative to their size, may round to the same text


@dataclass(frozen=True, kw_only=True, eq=False)
class Check(Outcome):
    passed: bool
    value: float | str | None
    limit: float | str | None
    account: str = field(metadata=INTERNAL)  # for people


def switch(key: str, text: str, remedy: str = "switch it on or off") -> bool:
    if text.lower() not in ("on", "off", "true", "false", "yes", "no"):
        raise OrbshError(f"{key} cannot be '{text[:30]}'", remedy)
    return text.lower() in ("on", "true", "yes")


def single_value(value: Any) -> Any:
    """A list stands for its length."""
    if isinstance(value, values.Across):  # its length would be taken for its values
        raise OrbshError("the part has a value for each item of a list", "name one item, as in arc.areas[0].drag")
    if values.is_list(value):
        return len(value)
    return value.item() if isinstance(value, np.generic) else value


def _is_part(text: str, bound: Mapping[str, Result]) -> bool:
    name = values.name_in(text)
    return name in bound and name != text


def _limit(text: str, value: Any, checked: Ref, bound: Mapping[str, Result]) -> Any:
    """The other side, read as the same kind of thing."""
    if _is_part(text, bound):
        return single_value(Ref.resolve(text, bound).value)
    if isinstance(value, bool):
        return switch("the expected value", text)
    if isinstance(value, Epoch):
        return parse_epoch(text, bound, [bound[checked.name]])
    if isinstance(value, str):
        return text
    return units.parse(text, getattr(value, "unit", ""), bare=True)


def _margin(text: str, value: float, limit: float) -> float:
    if isinstance(value, Epoch):
        return units.parse(text, "s", bare=True) * SECOND
    if text.endswith("%"):
        return units.parse(text, "") * abs(limit)
    return units.parse(text, getattr(value, "unit", ""), bare=True)


def _are_comparable(value: Any, limit: Any, *, with_margin: bool) -> bool:
    if isinstance(value, str):
        return isinstance(limit, str) and not with_margin
    return isinstance(limit, int | float) and isinstance(value, Epoch) == isinstance(limit, Epoch)


def _shown(value: Any, limit: Any, scale: str) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    text = cell(value, Screen(ascii=False, scale=scale))
    if isinstance(value, float) and 0 < abs(value - limit) < _LOOKS_EQUAL * abs(limit):
        text += f", or {value:.12g} {getattr(value, 'unit', '')}".rstrip()
    return text


def _verdict(checked: Ref, bound: Mapping[str, Result]) -> str:
    """The reasons that stand beside a key `good`."""
    parent_path, _, key = checked.text.rpartition(".")
    if key.lower() != "good":
        return ""
    verdict = values.children(Ref.resolve(parent_path, bound).value).get("verdict") or ""
    return "; ".join(map(str, verdict)) if isinstance(verdict, list | tuple) else str(verdict)


def check(text: str, bound: Mapping[str, Result], scale: str) -> Check:
    match = _EXPECTATION.fullmatch(text)
    if not match or (match["margin"] and match["test"] not in ("=", "==")):
        raise OrbshError(
            f"'{text[:60]}' is not a check", "write `expect arc.rms.a < 45m` or `expect x.mean == 0 +- 2mm`"
        )
    checked = Ref.resolve(match["path"], bound)
    value = single_value(checked.value)
    if value is None:
        account = f"expected {text}, but it has no value: it is undetermined or absent"
        return Check(passed=False, value=None, limit=None, account=account)
    if not isinstance(value, int | float | str):
        raise OrbshError(f"{checked.text} is not a single value", f"`show {checked.text}` lists its parts")
    if not match["test"] and not isinstance(value, bool):
        raise OrbshError(f"{checked.text} is not true or false, so it needs a test", "add one, such as `< 45m`")
    limit = _limit(match["limit"] or "true", value, checked, bound)
    if not _are_comparable(value, limit, with_margin=bool(match["margin"])):
        raise OrbshError(f"{match['limit']} cannot be compared with {checked.text}", "compare like with like")
    if match["margin"] and not isinstance(value, str):
        passed = abs(value - limit) <= _margin(match["margin"], value, limit)
    else:
        passed = _TESTS[match["test"] or "=="](value, limit)
    shown = _shown(value, limit, scale)
    if match["limit"] and _is_part(match["limit"], bound):
        shown += f" and {match['limit']} is {_shown(limit, value, scale)}"
    if passed:
        account = f"ok: {text} (it is {shown})" if match["test"] else f"ok: {text}"
    else:
        verdict = _verdict(checked, bound)
        account = f"expected {text}, but it is {shown}" + (f": {verdict}" if verdict else "")
    return Check(passed=bool(passed), value=value, limit=limit, account=account)
