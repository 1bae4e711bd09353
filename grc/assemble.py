# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes GRC's block definitions from those here, which add three things to its format.

- A line @name@ stands for the file parts/name.in, as GRC has no includes. Within a part,
  @word|text@ stands for that text, unless the line gives another: @name {word: other}@.
- A field's `help` goes to the Documentation tab, and to Python's help(). Its `argument`
  says what it sets in Python, if that is not the argument of its own name.
  A raw field's `nullable` is real or int, if it takes such a number or None, and its
  `none` says what None stands for.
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
from typing import Any

import yaml

HERE = Path(__file__).resolve().parent
LICENCE = "# SPDX-License-Identifier: GPL-3.0-or-later\n"
OUR_KEYS = ("help", "argument", "nullable", "none")
Field = dict[str, Any]
Block = dict[str, Any]


def part(line: re.Match[str]) -> str:
    indent, name, words = line[1], line[2], yaml.safe_load(line[3]) or {}
    text = (HERE / "parts" / f"{name}.in").read_text().strip()
    text = re.sub(r"@(\w+)\|(.*?)@", lambda word: words.get(word[1], word[2]), text)
    return textwrap.indent(text, indent)


def sources() -> dict[str, Block]:
    """By block id, with the parts put in."""
    blocks = [
        yaml.safe_load(re.sub(r"^( *)@(\w+)(.*)@$", part, path.read_text(), flags=re.M))
        for path in sorted(HERE.glob("*.block.yml.in"))
    ]
    return {block["id"]: block for block in blocks}


def plain_label(field: Field) -> str:
    """Without its unit, which may be an expression."""
    return re.sub(r"^\$\{ f?['\"]", "", field["label"]).partition(" (")[0]


def label_of(field: Field) -> str:
    """On the canvas, a long label garbles the value. So only a None is explained."""
    label = str(field["label"])
    if "none" not in field:
        return label
    usual = f"({label[2:-1]})" if label.startswith("${") else repr(label)
    note = f"None is {field['none']})"
    longer = (
        f"{usual}[:-1] + {'; ' + note!r}" if "(" in label else repr(f"{label} ({note}")
    )
    return f"${{ {longer} if {field['id']} is None else {usual} }}"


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


def asserts_for(rules: list[dict[str, str]], fields: list[Field]) -> list[str]:
    pairs = [
        *type_rules(fields),
        *(list(pair) for rule in rules for pair in rule.items()),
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
    return [f"${{ {check} }}" for check in checks]


def assembled(source: Block) -> Block:
    """In GRC's own format."""
    block, fields = dict(source), source["parameters"]
    block["parameters"] = [
        {key: value for key, value in field.items() if key not in OUR_KEYS}
        | {"label": label_of(field)}
        for field in fields
    ]
    block["documentation"] += "".join(
        f"\n\n{plain_label(field)}: {field['help']}"
        for field in fields
        if "help" in field
    )
    if "rules" in block:
        block["asserts"] = asserts_for(block.pop("rules"), fields)
    return block


def main() -> None:
    folder, help_file = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    helps = {}
    for name, source in sources().items():
        text = yaml.safe_dump(assembled(source), sort_keys=False, width=sys.maxsize)
        (folder / f"{name}.block.yml").write_text(LICENCE + text)
        helps[name.removeprefix("fracdelay_")] = {
            field["id"]: field["help"]
            for field in source["parameters"]
            if "help" in field and "argument" not in field
        }
    help_file.parent.mkdir(parents=True, exist_ok=True)
    help_file.write_text(json.dumps(helps, indent=1))


if __name__ == "__main__":
    main()
