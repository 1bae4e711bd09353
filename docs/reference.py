# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints blocks.md, from the GRC definitions."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1] / "grc"))
import assemble  # noqa: E402

OPENING = """\
# Blocks

These are the fields of each block in GNU Radio Companion, where they are under
**Fractional Delay**. A *live* field follows a slider or a variable while the flowgraph
runs. Several fields may combine into one Python argument, which is an object such as a
`fracdelay.interpolator`. `./run doxygen` builds the C++ reference.

<!-- docs/reference.py writes this page from the files in grc/. -->"""
FIRST = ["fracdelay_farrow_delay", "fracdelay_sinc_delay"]


def default_of(field: dict[str, Any]) -> str:
    value = field.get("default", field.get("options", [""])[0])
    labels = dict(zip(field.get("options", []), field.get("option_labels", [])))
    return str(labels.get(value) or (f"`{value}`" if value else ""))


def section(name: str, block: dict[str, Any]) -> Iterator[str]:
    stem = name.removeprefix("fracdelay_")
    callbacks = block["templates"].get("callbacks", [])
    defaults = {field["id"]: field.get("default") for field in block["parameters"]}
    values = {key: None if text == "None" else text for key, text in defaults.items()}
    kinds = f"`{stem}_cc`" + f" and `{stem}_ff`" * ("type" in defaults)
    yield f"\n## {block['label']}\n\n{block['documentation'].splitlines()[0]}\n"
    yield f"In Python and C++: {kinds}.\n"
    yield (
        "| Field, with its unit | Python | Default | Live | Meaning"
        " |\n|---|---|---|---|---|"
    )
    for field in block["parameters"]:
        label = assemble.label_of(field)
        label = eval(label[2:-1], values) if label.startswith("${") else label
        argument = field.get("argument", field["id"])
        if stem == "farrow_resampler" and field["id"] in ("bandwidth", "error_db"):
            argument = field["id"]
        is_live = re.search(rf"\{{ ?{field['id']}\b", " ".join(callbacks))
        cells = [
            label,
            argument and f"`{argument}`",
            default_of(field),
            "yes" * bool(is_live),
            field["help"],
        ]
        yield f"| {' | '.join(cells)} |"


def main() -> None:
    sources = assemble.sources()
    print(OPENING)
    for name in dict.fromkeys(FIRST + [each for each in sources if "fracdelay" in each]):
        print(*section(name, sources[name]), sep="\n")


if __name__ == "__main__":
    main()
