# SPDX-License-Identifier: GPL-3.0-or-later
"""What the lines above a profile's first row say about its columns."""

from __future__ import annotations

import re
from itertools import zip_longest

from .tables import COMMENT, DELIMITERS, SECONDS, SPACES, Row, Table, is_value, split

_NAMES = {
    "delay": "delay delays tau τ latency lag rtt laufzeit retard".split(),
    "time": "t time times timestamp timestamps stamp date datetime elapsed zeit".split()
    + "utc utcg gmt z unix epoch posix iso".split(),
}
# Words that name no quantity.
_NO_NAMES = "x y v var col column value values unnamed profile series table data".split()
_OTHER_UNITS = "samples sample ticks m km meters metres hz khz days day jd deg".split()
# A name that ends in one of these is no time or delay, even if it is in seconds.
_OTHER = "rate dot per slope derivative change step error err std sigma spread".split()
_OTHER += "jitter uncertainty zone range distance doppler phase".split() + _OTHER_UNITS
_UNIT = "|".join(sorted([*SECONDS, *_OTHER_UNITS], key=len, reverse=True))
_LONE_UNIT = re.compile(rf"[(\[]?({_UNIT}|utc)[)\]]?", re.I)
_REST_OF_NAME = re.compile(rf"[(\[/].*|[^(\[]*[)\]]|in|{_UNIT}|")
_UNIT_IN_PROSE = re.compile(rf"(?:\bin +|[(\[_] *|\bunits? *[:=] *)({_UNIT})\b", re.I)
_OTHER_ZONE = re.compile(
    r"(?i:(zone|\btz)\b(?!\W*(is )?(utc|gmt))|(utc|gmt) ?([-+] ?[0:]*[1-9]|offset)"
    r"|local ?time|times?\W*(in |are )?local|(europe|america|asia|australia|africa)/)"
    r"|\b([ECMP][SD]?T|[CEW]ES?T|[BHIJK]ST|(A[ECW]|AK|NZ)[SD]T|MSK|MES?Z|LT|TAI)\b"
)


def _words(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return re.findall(r"(?:[^\W\d_]|[\udc80-\udcff])+", spaced.lower())


def _role(name: str) -> str:
    return next((role for role in _NAMES if {*_NAMES[role]} & {*_words(name)}), "")


def _is_other(name: str) -> bool:
    rest = [word for word in _words(name) if word not in SECONDS]
    return bool(rest) and rest[-1] in _OTHER


def _names(line: str, delimiter: str) -> list[str]:
    if mark := COMMENT.match(line):
        line = line[: mark.start(1)] + line[mark.end() :].lstrip(" ")
    names: list[str] = []
    for word in split(line, delimiter):
        if names and delimiter == SPACES and _REST_OF_NAME.fullmatch(word):
            names[-1] += " " + word  # a unit belongs to the name before it
        else:
            names.append(word)
    return names


def _is_row_of_units(cells: list[str], width: int) -> bool:
    """Other columns may have no unit, or one that we do not know."""
    others = [cell for cell in cells if not _LONE_UNIT.fullmatch(cell)]
    is_prose = any(_role(cell) or is_value(cell) or cell == "in" for cell in others)
    return len(others) < len(cells) <= width and not is_prose


def find_names(table: Table) -> Row:
    """The header's line, or 0, and its names, with any row of units joined on."""
    line, units, doubtful = 0, [""] * table.width, None
    for number, text in reversed(table.above):
        cells = split(text.lstrip("#% "), table.delimiter)
        if _is_row_of_units(cells, table.width):
            line, units = number, cells
            continue
        for delimiter in (table.delimiter, *DELIMITERS):
            names = _names(text, delimiter)
            roles = list(map(_role, names))
            is_cut = delimiter == table.delimiter != SPACES
            # Rows may leave their last columns empty.
            fits = len(names) == table.width or is_cut and len(names) > table.width
            if not fits or any(map(is_value, names)) or not _words(text):
                continue
            pairs = zip_longest(names, units, fillvalue="")
            header = number, [" ".join(pair).strip() for pair in pairs]
            has_unit = re.search(rf"[(\[_]({_UNIT})\b", names[-1], re.I)
            is_prose = COMMENT.match(text) or not any(roles) and re.search(r" \d", text)
            if {*_NAMES} <= {*roles} or has_unit or is_cut and not is_prose:
                return header
            if roles[0] == "time" and ":" not in text:  # such as "# time range"
                doubtful = doubtful or header
        if _role(text) == "time" and _is_other(text) and not re.search(r"[\d:]", text):
            doubtful = doubtful or (number, ["time", text])  # "Time  Slant range (km)"
    line, names = doubtful or (line, units)
    return line, names + [""] * (table.width - len(names))


def find_columns(table: Table, line: int, names: list[str]) -> tuple[int, int]:
    """The indices of the time and of the delay."""
    roles = ["" if _is_other(name) else _role(name) for name in names]
    if roles.count("time") == roles.count("delay") == 1:
        return roles.index("time"), roles.index("delay")
    filled = [index for index, cell in enumerate(table.first_row[1]) if cell]
    if len(filled) != 2 or roles.count("time") > 1 or roles.count("delay") > 1:
        cause = "name one 'time' and one 'delay' in a header, with a unit such as (ms)"
        line = line or table.first_row[0]
        raise table.error(line, f"cannot tell which columns to read; {cause}")
    first, second = filled
    is_swapped = roles[first] == "delay" or roles[second] == "time"
    return (second, first) if is_swapped else (first, second)


def names_a_zone(table: Table, name: str) -> bool:
    """Whether the name of the dates, or else any note, is a sign of a zone but UTC."""
    bracketed = _words("".join(re.findall(r"[(\[].*", name)))
    notes = [] if {"utc", "gmt"} & {*_words(name)} else [text for _, text in table.above]
    signs = (
        _OTHER_ZONE.search(each.replace("_", " ")) for each in (name.upper(), *notes)
    )
    return any(signs) or bool(bracketed) and not {*bracketed} & {*_NAMES["time"], "s"}


def unit_of(table: Table, line: int, name: str, role: str) -> float:
    """In seconds, or 0 if none is given. Refuses a column of another quantity."""
    if not SECONDS.keys() & _words(name) and (note := _unit_in_notes(table, line, role)):
        line, name = note[0], f"{name or role} ({note[1]})"
    units = {SECONDS[word] for word in _words(name) if word in SECONDS}
    # With no unit that we know, any other last word may be one, as in delay_cycles.
    last = _words(re.split(" (since|after|from|to|of) ", name)[0])[-1:]
    is_known = len(units) == 1 or not units and {*last} <= {*_NAMES[role], *_NO_NAMES}
    is_scaled = re.search(rf"\b({_UNIT})/|[(\[]x?[^\w ]|[(\[]x?\d", name)
    if not is_known or is_scaled or _is_other(name):
        cause = f"may not be a {role} in s, ms, us, ns, ps, min or h; if it is one,"
        raise table.error(line, f"{name[:40]!r} {cause} name it as '{role} (ms)'")
    return units.pop() if units else 0


def _unit_in_notes(table: Table, header_line: int, role: str) -> tuple[int, str] | None:
    """From a title or a comment such as "delays in ms", with its line."""
    for line, text in reversed(table.above):
        pieces = _UNIT_IN_PROSE.split(text) if line != header_line else []
        for before, unit in zip(pieces[::2], pieces[1::2]):
            roles = list(filter(None, map(_role, _words(before))))
            if roles[-1:] == [role]:
                return line, unit
            if not roles and SECONDS.get(unit.lower(), 1) < 1:
                cause = "use a header such as 'time (s), delay (ms)'"
                raise table.error(line, f"cannot tell which column is in {unit}; {cause}")
    return None
