# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints blocks.md, from the GRC definitions."""

import re
from pathlib import Path
from typing import Any

import yaml

DEFINITIONS = Path(__file__).resolve().parents[1] / "grc"
OPENING = """\
# Blocks

These are the fields of each block in GNU Radio Companion, where they are under
**Fractional Delay**. A *live* field follows a slider or a variable while the flowgraph
runs. Most IDs are also the names of the arguments in Python. There, the type is the
ending `_cc` or `_ff`, and the fields of a filter, of bursts, of your own fading paths or
of a hardware core make up one object, such as a `fracdelay.interpolator`.
`./run doxygen` builds the C++ reference.

<!-- docs/reference.py writes this page from the files in grc/. -->"""


def default_of(field: dict[str, Any]) -> str:
    options = field.get("options", [""])
    value = field.get("default", options[0])
    labels = dict(zip(options, field.get("option_labels", [])))
    return str(labels.get(value) or (value and f"`{value}`"))


def print_section(block: dict[str, Any]) -> None:
    summary, _, meanings = block["documentation"].partition("\n\n")
    callbacks = " ".join(block["templates"].get("callbacks", []))
    print(f"\n## {block['label']}\n\n{summary}\n")
    print(f"In Python and C++, this is `{block['id'].removeprefix('fracdelay_')}`.\n")
    print("| Field | ID | Default | Live |\n|---|---|---|---|")
    for field in block["parameters"]:
        live = "yes" if re.search(rf"\{{{field['id']}\}}", callbacks) else ""
        print(f"| {field['label']} | `{field['id']}` | {default_of(field)} | {live} |")
    print("\n" + re.sub(r"(?m)^(.*?):", r"- **\1:**", meanings))


if __name__ == "__main__":
    print(OPENING)
    for path in sorted(DEFINITIONS.glob("fracdelay_*.block.yml")):
        print_section(yaml.safe_load(path.read_text()))
