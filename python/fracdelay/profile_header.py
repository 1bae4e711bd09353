# SPDX-License-Identifier: GPL-3.0-or-later
"""What the lines above a profile's first row say about its columns."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import zip_longest

from .tables import COMMENT, DELIMITERS, SPACES, Table, is_value, split

_SECONDS = {
    name: seconds
    for names, seconds in (
        ("s sec secs second seconds", 1.0),
        ("ms msec millis millisecond milliseconds", 1e-3),
        ("us µs μs usec µsec μsec micros microsecond microseconds", 1e-6),
        ("ns nsec nanos nanosecond nanoseconds", 1e-9),
        ("ps picosecond picoseconds", 1e-12),
        ("min minute minutes", 60.0),
        ("h hour hours", 3600.0),
    )
    for name in names.split()
}
_NOT_SECONDS = set("samples sample m km meters metres hz khz days day jd mjd deg".split())
_TIME_BASES = set("utc unix epoch posix iso gmt z".split())
_TIME_NAMES = (
    set("t time times timestamp timestamps date datetime elapsed".split()) | _TIME_BASES
)
_DELAY_NAMES = set("delay delays tau τ latency lag".split())
# These words mark a derived column, such as "delay rate" or "time error".
_DERIVED = set(
    "rate dot slope derivative change step error err std sigma spread jitter uncertainty"
    " zone".split()
)
_UNIT = "|".join(sorted([*_SECONDS, *_NOT_SECONDS], key=len, reverse=True))
_LONE_UNIT = re.compile(rf"[(\[]?({_UNIT}|utc)?[)\]]?", re.I)
_REST_OF_NAME = re.compile(rf"[(\[/].*|[^(\[]*[)\]]|in|{_UNIT}|")
_UNIT_IN_PROSE = re.compile(rf"(?:\bin +|[(\[_] *|\bunits? *[:=] *)({_UNIT})\b", re.I)


@dataclass
class Column:
    index: int
    name: str
    unit: float | None  # in seconds, if it is given

    @property
    def seconds(self) -> float:
        return self.unit or 1.0


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())


def _role(name: str) -> str:
    words = _words(name)
    if _DELAY_NAMES.intersection(words):
        return "delay"
    return "time" if _TIME_NAMES.intersection(words) else ""


def _names(line: str, delimiter: str) -> list[str]:
    if mark := COMMENT.match(line):
        line = line[: mark.start(1)] + line[mark.end() :].lstrip(" ")
    if delimiter != SPACES:
        return split(line, delimiter)
    names: list[str] = []
    for word in split(line, SPACES):  # a unit belongs to the name before it
        if names and _REST_OF_NAME.fullmatch(word):
            names[-1] += " " + word
        else:
            names.append(word)
    return names


def names_both(line: str, delimiter: str) -> bool:
    return {"time", "delay"} <= {_role(name) for name in _names(line, delimiter)}


def is_row_of_units(cells: list[str], width: int) -> bool:
    """Other columns may have no unit, or one that we do not know."""
    known = [cell for cell in cells if _LONE_UNIT.fullmatch(cell)]
    return len(cells) <= width and (
        len(known) == width
        or any(known)
        and width > 2
        and not any(
            is_value(cell) or len(cell) > 8 or _role(cell) and cell not in known
            for cell in cells
        )
    )


class Header:
    """Finds the time and delay columns, and their units, for rows of `width` cells."""

    def __init__(
        self,
        table: Table,
        above: list[tuple[int, str]],
        delimiter: str,
        first_row: tuple[int, list[str]],
    ) -> None:
        self._table = table
        row_line, cells = first_row
        self.width = len(cells)
        line, names = self._find(above, delimiter, cells)
        self.width = max(self.width, len(names))
        for number, text in above:
            if number > line and not COMMENT.match(text):
                self._check_title(number, text, split(text, delimiter))

        filled = [index for index, cell in enumerate(cells) if cell]
        indices = self._assign(line or row_line, names, filled)
        notes = [(number, text) for number, text in above if number != line]
        self.time, self.delay = (
            Column(
                index, name, self._unit(line, name) or self._unit_in_notes(role, notes)
            )
            for role, index in zip(("time", "delay"), indices)
            for name in [names[index] if index < len(names) else ""]
        )

    def _find(
        self, above: list[tuple[int, str]], delimiter: str, cells: list[str]
    ) -> tuple[int, list[str]]:
        """The header's line, or 0, and its names with any row of units joined on."""
        units = [""] * len(cells)

        def with_units(names: list[str]) -> list[str]:
            return [
                f"{name} {unit}" for name, unit in zip_longest(names, units, fillvalue="")
            ]

        def fits(names: list[str], separator: str) -> bool:
            # Rows may leave their last columns empty, unless the delimiter is a space.
            longer = len(names) > len(cells) and separator == delimiter != SPACES
            return (len(names) == len(cells) or longer) and not any(map(is_value, names))

        for number, text in reversed(above):
            for separator in (delimiter, *DELIMITERS):
                if names_both(text, separator) and fits(
                    _names(text, separator), separator
                ):
                    return number, with_units(_names(text, separator))
            names = split(text.lstrip("#% "), delimiter)
            if is_row_of_units(names, len(cells)):
                units = names
            elif fits(names := _names(text, delimiter), delimiter):
                # Names that we do not know could as well be a title or a comment.
                is_plainly_cells = delimiter != SPACES and not COMMENT.match(text)
                if is_plainly_cells or re.search(rf"[(\[_]({_UNIT})\b", names[-1]):
                    return number, with_units(names)
        return (above[-1][0], units) if any(units) else (0, [])

    def _check_title(self, line: int, text: str, cells: list[str]) -> None:
        has_values = len(cells) <= self.width and any(map(is_value, cells))
        if has_values or not re.search(r"[^\W\d_]{3}", text) and re.search(r"\d", text):
            raise self._table.error(
                line,
                (
                    f"{text[:40]!r} is not a row of a time (seconds or ISO 8601) and a"
                    " delay; if it is a title, start it with #"
                ),
            )

    def _assign(self, line: int, names: list[str], filled: list[int]) -> tuple[int, int]:
        roles = [_role(name) for name in names]
        times, delays = (
            [i for i, role in enumerate(roles) if role == wanted]
            for wanted in ("time", "delay")
        )
        times, delays = (
            (
                [i for i in found if not _DERIVED.intersection(_words(names[i]))]
                if len(found) > 1
                else found
            )
            for found in (times, delays)
        )
        if len(times) == len(delays) == 1:
            return times[0], delays[0]
        if len(filled) != 2 or len(times) > 1 or len(delays) > 1:
            raise self._table.error(
                line,
                (
                    f"cannot tell which of {len(filled)} columns to read; name one 'time'"
                    " and one 'delay' in a header"
                ),
            )
        first, second = filled
        return (second, first) if first in delays or second in times else (first, second)

    def _unit(self, line: int, name: str) -> float | None:
        words = _words(name)
        found = {_SECONDS[word] for word in words if word in _SECONDS}
        bracket = re.search(r"[(\[]([^)\]]+)", name)
        unknown = (
            bracket and not found and not _TIME_BASES.intersection(_words(bracket[1]))
        )
        if (
            len(found) > 1
            or unknown
            or (not found and _NOT_SECONDS.intersection(words[-1:]))
            or "\ufffd" in name
        ):
            raise self._table.error(
                line,
                (
                    f"the unit of {name.strip()[:40]!r} is not one of s, ms, us, ns, ps,"
                    " min and h"
                ),
            )
        return found.pop() if found else None

    def _unit_in_notes(self, role: str, notes: list[tuple[int, str]]) -> float | None:
        """From a title or a comment such as "delays in ms"."""
        for line, text in reversed(notes):
            start = 0
            for match in _UNIT_IN_PROSE.finditer(text):
                roles = [
                    named
                    for word in _words(text[start : match.start()])
                    if (named := _role(word))
                ]
                start = match.end()
                if roles[-1:] == [role]:
                    return self._unit(line, f"{role} ({match[1]})") or 1.0
                if not roles and _SECONDS.get(match[1].lower(), 1) < 1:
                    raise self._table.error(
                        line,
                        (
                            f"cannot tell which column is in {match[1]}; use a header"
                            " such as 'time (s), delay (ms)'"
                        ),
                    )
        return None
