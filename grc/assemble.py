# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes GRC's block definitions from those here, which add three things to its format.

- @name@ stands for the file parts/name.in, as GRC has no includes.
- A field's `help` goes to the Documentation tab, and to Python's help(). Its `argument`
  says what it sets in Python, if that is not the argument of its own name.
  A raw field's `nullable` is real or int, if it takes such a number or None.
- Each of the `rules` is "message: condition". See first_fault.py.

usage: assemble.py FOLDER_FOR_BLOCKS FILE_FOR_HELP
"""

from __future__ import annotations

import json
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
Field = dict[str, str]


def with_parts(text: str, name: str) -> str:
    def part(found: re.Match[str]) -> str:
        lines = (HERE / "parts" / f"{found[2]}.in").read_text().strip()
        return textwrap.indent(lines, found[1])

    words = {
        "bare": " (no anti-alias filter)" * ("resampler" in name),
        "filter_label": "Interpolator" if "symbol_sync" in name else "Filter",
        "filter_hidden": (
            "${ 'all' if structure == 'sinc' else 'none' }"
            if "hardware" in name
            else "none"
        ),
    }
    text = re.sub(r"^( *)@(\w+)@$", part, text, flags=re.M)
    return re.sub(r"@(\w+)@", lambda found: words[found[1]], text)


def fields_of(text: str) -> list[Field]:
    """The keys that take one line each."""
    section = text.partition("\nparameters:\n")[2].partition("\n\n")[0]
    return [
        dict(re.findall(r"^(?:  )?(\w+): (.*)", entry, re.M))
        for entry in re.split(r"^- ", section, flags=re.M)[1:]
    ]


def plain_label(field: Field) -> str:
    """Without its unit, which may be an expression."""
    return re.sub(r"^\$\{ f?['\"]|^'", "", field["label"]).partition(" (")[0]


def type_rules(fields: list[Field]) -> Iterator[list[str]]:
    """GRC does not check the type of a raw field."""
    for field in fields:
        name, label = field["id"], plain_label(field)
        if "nullable" in field:
            words, condition = {
                "real": ("a number", f"isinstance({name}, Real)"),
                "int": ("an integer", f"hasattr({name}, '__index__')"),
            }[field["nullable"]]
            yield [f"{label} must be {words}, or None", f"{name} is None or {condition}"]


def asserts_for(rules: str, fields: list[Field]) -> str:
    pairs = [
        *type_rules(fields),
        *(line[2:].split(": ", 1) for line in rules.splitlines()),
    ]
    typed = {
        field["id"]: field["dtype"]
        for field in fields
        if field["dtype"] in ("int", "real", "real_vector")
    }
    source = (HERE / "first_fault.py").read_text()
    source += (
        f"FAULT = first_fault({pairs!r}, {typed!r}, globals())\ncheck = lambda it: it !="
        " FAULT"
    )
    checks = [
        f"exec({source!r}, globals()) is None",
        *(f"check({message!r})" for message, _ in pairs),
    ]
    return "asserts:\n" + "".join(
        f"- {json.dumps('${ ' + each + ' }')}\n" for each in checks
    )


def assembled(text: str) -> str:
    fields = fields_of(text)
    notes = "".join(
        f"\n\n  {plain_label(field)}: {field['help']}\n"
        for field in fields
        if "help" in field
    )
    text = re.sub(r"^  (help|argument|nullable): .*\n", "", text, flags=re.M)
    text = re.sub(
        r"^rules:\n((?:- .*\n)+)",
        lambda found: asserts_for(found[1], fields),
        text,
        flags=re.M,
    )
    return text.replace("\nfile_format:", f"{notes}\nfile_format:")


def sources() -> dict[str, str]:
    """By block id, with the parts put in."""
    paths = sorted(HERE.glob("*.block.yml.in"))
    return {
        path.name.partition(".")[0]: with_parts(path.read_text(), path.name)
        for path in paths
    }


def main() -> None:
    folder, help_file = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    helps = {}
    for name, text in sources().items():
        (folder / f"{name}.block.yml").write_text(assembled(text))
        helps[name.removeprefix("fracdelay_")] = {
            field["id"]: field["help"]
            for field in fields_of(text)
            if "help" in field and "argument" not in field
        }
    help_file.parent.mkdir(parents=True, exist_ok=True)
    help_file.write_text(json.dumps(helps, indent=1))


if __name__ == "__main__":
    main()
