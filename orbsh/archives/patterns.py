"""The address patterns of the table of archives, such as https://HOST/{sat}/{date:%Y}/{sat}_{date:%Y%m%d}.np2.

`{sat}`, `{norad}`, `{date:FORMAT}` and `{week}` are filled in. `{version}`, `{start:FORMAT}`, `{end:FORMAT}` and `*`
stand for what only a listing of the folder can tell, and may appear in the file's name alone.
"""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import parse_qsl, quote, urlencode

from orbsh.archives import addresses
from orbsh.errors import OrbshError, unknown

_FIELD = re.compile(r"\{(?P<name>\w*)(?::(?P<format>[^{}]*))?\}|\*")
_FILLED = ("sat", "norad", "date", "week")
_LISTED = ("version", "start", "end")
_NEED_FORMAT = ("date", "start", "end")
_DIGITS = {"Y": 4, "y": 2, "m": 2, "d": 2, "j": 3, "H": 2, "M": 2, "S": 2, "w": 1}  # of the directives of strftime
_GPS_ORIGIN = datetime.date(1980, 1, 6)
_MOST_STARS = 4  # each one multiplies the time that a match may take
DAY = datetime.timedelta(days=1)


class Match(NamedTuple):
    """A listed file that fits a pattern. `span` is what its name says that it covers, if it does."""

    address: str
    version: tuple[int, ...]
    span: tuple[datetime.datetime, datetime.datetime] | None


def encoded(address: str) -> str:
    """A filled pattern as it is sent. Patterns write a plus sign, and the slashes of a query, plainly."""
    path, mark, query = address.replace("+", "%2B").partition("?")
    query = urlencode(parse_qsl(query, keep_blank_values=True), quote_via=quote, safe="*")
    return addresses.checked(path + mark + query)


def _digits(time_format: str) -> str:
    return re.sub("%(.)", lambda found: rf"\d{{{_DIGITS[found[1]]}}}", re.escape(time_format))


@dataclass(frozen=True)
class Pattern:
    text: str

    def check(self) -> None:
        for field in _FIELD.finditer(self.text):
            name, time_format = field["name"], field["format"]
            if name is not None and name not in (*_FILLED, *_LISTED):
                raise unknown("field", name, (*_FILLED, *_LISTED))
            is_known = set(re.findall("%(.?)", time_format or "")) <= set(_DIGITS)
            if (name in _NEED_FORMAT) != bool(time_format) or not is_known:
                raise OrbshError(f"{field[0]} is not understood", "write {sat}, or {date:%Y%m%d} with numbers only")
        if re.search("[{}]", _FIELD.sub("", self.text)) or self.text.count("*") > _MOST_STARS:
            raise OrbshError(f"'{self.text[:80]}' has a stray brace, or over {_MOST_STARS} stars", "mend it")
        if Pattern(self.folder).needs_listing or self.has("start") != self.has("end"):
            raise OrbshError(
                "*, {version}, {start} and {end} belong in the file's name, and the last two go together", "mend it"
            )

    def has(self, *names: str | None) -> bool:
        return any(field["name"] in names for field in _FIELD.finditer(self.text))

    @property
    def needs_listing(self) -> bool:
        return self.has(None, *_LISTED)

    @property
    def is_dated(self) -> bool:
        return self.has("date", "week", "start")

    @property
    def folder(self) -> str:
        return self.text[: self.text.rfind("/") + 1]

    def filled(self, satellite: str, date: datetime.date | None = None) -> "Pattern":
        def value(field: re.Match[str]) -> str:
            if field["name"] in ("sat", "norad"):
                return satellite
            if date and field["name"] == "date":
                return date.strftime(field["format"])
            if date and field["name"] == "week":
                return f"{(date - _GPS_ORIGIN).days // 7:04d}"
            return field[0]

        return Pattern(_FIELD.sub(value, self.text))

    def with_stars(self) -> str:
        """For people: a star stands for whatever the listing will tell."""
        return _FIELD.sub("*", self.text)

    def _name_expression(self) -> tuple[re.Pattern[str], list[re.Match[str]]]:
        """A group for each field of the file's name."""
        name = self.text[len(self.folder) :]
        fields = list(_FIELD.finditer(name))
        expression, done = "", 0
        for field in fields:
            group = ".*" if field[0] == "*" else _digits(field["format"]) if field["format"] else r"\d{1,9}"
            expression += f"{re.escape(name[done : field.start()])}({group})"
            done = field.end()
        return re.compile(expression + re.escape(name[done:]), re.ASCII), fields

    def fits_any(self, names: Iterable[str]) -> bool:
        expression, _ = self._name_expression()
        return any(map(expression.fullmatch, names))

    def matches(self, names: Iterable[str]) -> list[Match]:
        """Those of the names that fit."""
        expression, fields = self._name_expression()
        found = []
        for name in filter(None, map(expression.fullmatch, names)):
            values = list(zip(fields, name.groups()))
            version = tuple(int(text) for field, text in values if field["name"] == "version")
            try:
                times = {
                    field["name"]: (datetime.datetime.strptime(text, field["format"]), field["format"])
                    for field, text in values
                    if field["name"] in ("start", "end")
                }
            except ValueError:  # digits that are no date
                continue
            span = None
            if times:
                end, end_format = times["end"]
                span = (times["start"][0], end if "%H" in end_format else end + DAY)
            found.append(Match(encoded(self.folder + name[0]), version, span))
        return found
