# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables as people and spreadsheets save them: rows, cells and numbers."""

from __future__ import annotations

import csv
import json
import os
import re
import statistics
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from .dates import DATE, is_date

Row = tuple[int, list[str]]  # a line's number, and its cells

SPACES = " "
DELIMITERS = ("\t", ";", "|", SPACES, ",")
# A spreadsheet's #N/A or #DIV/0! is a damaged cell, not a comment.
COMMENT = re.compile(r"\s*\"?((?!#N/A|#[A-Z/0]+[!?]|#+[,;\t]\W*\d)[#%]+|//+|```)")
SECONDS = {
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
_UNIT = "|".join(SECONDS)
_NUMBERS = {  # by decimal mark; the groups are the number and its unit
    mark: re.compile(
        rf"([-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d+|\.)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?|[-+]?(?i:nan|inf|infinity))(?: ?({_UNIT}))?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
FRACTION = re.compile(r"[-+]?\d{1,99} ?/ ?[1-9]\d{0,99}")
# Spaces do not cut a quotation, a date, its offset before a comma, or a unit off.
_SPACED_CELL = re.compile(
    rf'"[^"]*"|(?i:{DATE})(?: (?:\+\d\d|-0\d|-\d{{4}})\S*,\S*)?(?!\S)'
    rf"|\S*\d (?:{_UNIT})(?!\S)|\S+"
)
# A byte that is not UTF-8 arrives as U+DC00 plus its value. Of those, only the micro
# sign, the dash and the no-break space matter, and Windows code pages agree on them.
_LOOKALIKES = str.maketrans(
    "\udcb5\udc96\u2212\u2013\udca0\u00a0\u202f\u2009\u201c\u201d",
    'µ---    ""',
    "\ufeff\u200b\x1a",
)
_VOTES = 100  # lines or cells enough to outvote any title or slip of the pen


def read_text(path: str | os.PathLike[str]) -> str:
    data = Path(path).read_bytes()
    try:
        text = data.decode(json.detect_encoding(data), "surrogateescape")
    except UnicodeDecodeError as error:
        raise ValueError(f"{path}, line 1: the text is damaged: {error}") from None
    if text.startswith("PK\x03\x04") or "\0" in text:
        raise ValueError(f"{path}, line 1: this is not text; save it as CSV")
    return text.translate(_LOOKALIKES).replace("\r\n", "\n").replace("\r", "\n")


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without quotes, a closing comment or empty last cells."""
    line = re.sub(r"\s#.*", "", line) if "#" in line else line
    if delimiter == SPACES:
        is_bare = not line.strip("0123456789+-.,e ")  # which is far quicker to cut
        cells = line.split() if is_bare else [c[0] for c in _SPACED_CELL.finditer(line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip(" \t'\"") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_value(cell: str) -> bool:
    forms = *_NUMBERS.values(), FRACTION
    return is_date(cell) or any(form.fullmatch(cell) for form in forms)


def _layout(line: str) -> tuple[str, tuple[bool, ...]] | None:
    """The delimiter that cuts values from a line, and which cells are."""
    layouts = [(mark, tuple(map(is_value, split(line, mark)))) for mark in DELIMITERS]
    enough = 2 if any(sum(values) > 1 for _, values in layouts) else 1
    layouts = [layout for layout in layouts if sum(layout[1]) >= enough]
    # Commas and spaces may stand inside cells, so the one that leaves least text wins.
    layouts.sort(key=lambda each: -statistics.fmean(each[1]) if each[0] in " ," else -1)
    return layouts[0] if layouts else None


class Table:
    """Rows with the layout that most lines have, and the lines above the first."""

    def __init__(self, path: str | os.PathLike[str], text: str) -> None:
        self._path, self._text, self._decimal_mark = os.fspath(path), text, "."
        layouts = (_layout(text) for _, text in self._lines() if not COMMENT.match(text))
        votes = list(islice(filter(None, layouts), _VOTES))
        if not votes:
            raise self.error(1, "there are no rows of numbers")
        # Rows of one value count only if no others do. In a tie, a title comes first.
        usual = statistics.multimode([v for v in votes if sum(v[1]) > 1][::-1] or votes)
        self.delimiter, values = max(usual, key=lambda u: (all(u[1]), -len(u[1])))
        self.width = len(values)
        self.above: list[tuple[int, str]] = []
        for line, text in self._lines():
            if _layout(text) == (self.delimiter, values) and not COMMENT.match(text):
                self.first_row = line, split(text, self.delimiter)
                break
            self.above.append((line, text))

    def error(self, line: int, cause: str) -> ValueError:
        return ValueError(f"{self._path}, line {line}: {cause}")

    def cell_error(self, line: int, name: str, cell: str, cause: object) -> ValueError:
        shown = f" {cell[:40]!r}" if cell else ""
        return self.error(line, f"the {name}{shown} {cause}")

    def rows(self, header_line: int, width: int) -> Iterator[Row]:
        """From the first line of values alone, or under the header and no title."""
        has_begun = False
        for line, text in self._lines():
            if COMMENT.match(text):
                continue
            cells = split(text, self.delimiter)
            if not has_begun:
                is_bare = len(cells) > 1 and all(map(is_value, cells))
                has_begun = is_bare or line > header_line and not _is_title(cells, width)
            if has_begun:
                if len(cells) > width:
                    raise self.error(line, f"this row has over {width} cells")
                yield line, cells + [""] * (width - len(cells))

    def _lines(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(re.finditer("^.*", self._text, re.M), 1):
            if line[0].strip(' \t\f,;|"'):
                yield number, line[0].strip(" \f")

    def find_decimal_mark(self, rows: Iterable[Row]) -> None:
        """By a majority of the first numbers that can be read in only one way."""
        doubtful, votes = None, []
        for line, cell in ((line, cell) for line, cells in rows for cell in cells):
            marks = [mark for mark, form in _NUMBERS.items() if form.fullmatch(cell)]
            votes += marks if len(marks) == 1 else []
            if len(votes) == _VOTES:
                break
            if len(marks) == 2 and "," in cell:
                doubtful = doubtful or (line, cell)
        if doubtful and not votes and self.delimiter != ";":
            cause = "may be a decimal mark or mark thousands; use a point or leave it out"
            raise self.error(doubtful[0], f"the comma in {doubtful[1]!r} {cause}")
        self._decimal_mark = statistics.mode(votes or ("," if doubtful else "."))

    def number(self, cell: str) -> tuple[float, float | None]:
        """The number, and its unit in seconds. Raises ValueError, with the cause."""
        mark = self._decimal_mark
        if match := _NUMBERS[mark].fullmatch(cell):
            return float(match[1].translate(_PLAIN[mark])), SECONDS.get(match[2])
        if any(form.fullmatch(cell) for form in _NUMBERS.values()):
            raise ValueError(f"does not use {mark!r} as its decimal mark, as others do")
        raise ValueError("is not a number" if cell else "is missing")


def _is_title(cells: list[str], width: int) -> bool:
    """A damaged first row must not pass for a title, or it would be dropped."""
    text, values = " ".join(cells), list(map(is_value, cells))
    if any(values) and len(cells) <= width or values[:2] == [True, True]:
        return False
    return bool(re.search(r"[^\W\d_]{3}", text) or not re.search(r"\d", text))
