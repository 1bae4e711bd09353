# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables as people and spreadsheets save them: encodings, cells and numbers."""

from __future__ import annotations

import codecs
import csv
import io
import math
import os
import re
import statistics
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta, timezone
from pathlib import Path

SPACES = " "
DELIMITERS = ("\t", ";", "|", ",", SPACES)
# A spreadsheet's #N/A or #DIV/0! is a damaged cell, not a comment.
COMMENT = re.compile(r"\"?((?!#N/A|#[A-Z/0]+[!?]|#+[,;\t]\W*\d)[#%]+|//+)")

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    {
        "\u2212": "-",
        "\u2013": "-",
        "\u00a0": " ",
        "\u202f": " ",
        "\u2009": " ",
        "\u201c": '"',
        "\u201d": '"',
        "\ufeff": None,
        "\u200b": None,
        "\x1a": None,
    }
)
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}([{group} ']\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"(e[-+]?\d+)?|[-+]?(nan|inf|infinity)",
        re.I | re.A,
    )
    for mark, group in ((".", ","), (",", "."))
}
_ISO_TIME = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[T ](\d\d):?(\d\d)(?::?(\d\d)([.,]\d+)?)?"
    r" ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?",
    re.I | re.A,
)
_DATE_THEN_TIME = re.compile(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:)")


def decode(data: bytes) -> str:
    """Text in any Unicode encoding. Raises UnicodeDecodeError for a code page."""
    for bom, encoding in _BOMS:
        if data.startswith(bom):
            return data.decode(encoding)
    head = data[:256]
    if head.count(0) > len(head) // 4:
        return data.decode(
            "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
        )
    return data.decode("utf-8-sig")


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without quotes, a closing comment or empty last cells."""
    if "#" in line:
        line = re.sub(r"\s#.*", "", line)
    if delimiter == SPACES:
        line = " ".join((_DATE_THEN_TIME.sub("T", line) if ":" in line else line).split())
    try:
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
    except csv.Error:
        cells = [line]
    cells = [cell.strip(" \t'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_value(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in (*_NUMBERS.values(), _ISO_TIME))


def delimiter_of_values(line: str) -> str | None:
    """The delimiter that cuts a line into nothing but two or more values."""
    for delimiter in DELIMITERS:
        cells = [cell for cell in split(line, delimiter) if cell]
        # "1,5 200,5" is two numbers, not three with a space in the thousands.
        spaced = delimiter == "," and any(
            " " in cell and ":" not in cell for cell in cells
        )
        if len(cells) > 1 and all(map(is_value, cells)) and not spaced:
            return delimiter
    return None


def iso_time(cell: str) -> float | None:
    """UNIX time; UTC unless the cell has a zone. Raises ValueError for no such date."""
    match = _ISO_TIME.fullmatch(cell)
    if not match:
        return None
    year, month, day, hour, minute, second = (
        int(part or 0) for part in match.groups()[:6]
    )
    zone = re.sub(r"\D", "", match[8] or "").ljust(4, "0")
    east = timedelta(hours=int(zone[:2]), minutes=int(zone[2:]))
    whole = datetime(
        year,
        month,
        day,
        hour,
        minute,
        second,
        tzinfo=timezone(-east if "-" in (match[8] or "") else east),
    )
    return whole.timestamp() + float((match[7] or "0").replace(",", "."))


class Table:
    """A text file, and errors that say where in it they lie."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self.decimal_mark = "."
        data = Path(path).read_bytes()
        try:
            text = decode(data)
        except UnicodeDecodeError as error:
            # Windows code pages agree on everything that a table's reader interprets.
            text = data.decode("cp1252", errors="replace")
            if not error.encoding.startswith("utf-8"):
                raise self.error(1, f"the text is damaged: {error}") from None
        if text.startswith("PK\x03\x04") or "\0" in text:
            raise self.error(1, "this is not text; save it as CSV")
        self.text = (
            text if text.isascii() and "\x1a" not in text else text.translate(_LOOKALIKES)
        )

    def error(self, line: int, cause: str) -> ValueError:
        return ValueError(f"{self.path}, line {line}: {cause}")

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, with their numbers."""
        for number, line in enumerate(io.StringIO(self.text, newline=None), 1):
            if line.strip(' \t\n\f,;|"'):
                yield number, line.strip(" \n\f")

    def find_decimal_mark(self, cells: Iterable[tuple[int, str]], delimiter: str) -> None:
        """By a majority of the first 100 numbers that can be read in only one way."""
        doubtful, votes = None, []
        for line, cell in cells:
            marks = [mark for mark, form in _NUMBERS.items() if form.fullmatch(cell)]
            if len(marks) == 1:
                votes += marks
                if len(votes) == 100:
                    break
            elif marks and "," in cell and not doubtful:
                doubtful = line, cell
        if votes:
            self.decimal_mark = statistics.mode(votes)
            return
        if doubtful and delimiter != ";":
            raise self.error(
                doubtful[0],
                (
                    f"the comma in {doubtful[1]!r} may be a decimal mark or mark"
                    " thousands; use a point or leave it out"
                ),
            )
        self.decimal_mark = "," if doubtful else "."

    def number(self, line: int, name: str, cell: str) -> float:
        mark = self.decimal_mark
        if not _NUMBERS[mark].fullmatch(cell):
            if not cell:
                raise self.error(line, f"the {name} is missing")
            problem = (
                f"does not use {mark!r} as its decimal mark, as other rows do"
                if _NUMBERS["," if mark == "." else "."].fullmatch(cell)
                else "is not a number"
            )
            raise self.error(line, f"the {name} {cell[:40]!r} {problem}")
        plain = (
            cell.replace(",", "")
            if mark == "."
            else cell.replace(".", "").replace(",", ".")
        )
        value = float(plain.replace(" ", "").replace("'", ""))
        if not math.isfinite(value):
            raise self.error(line, f"the {name} {cell[:40]!r} is not finite")
        return value
