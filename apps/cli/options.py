# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers with SI suffixes, and the options that several commands share."""

from __future__ import annotations

import argparse
import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TextIO, TypeAlias

from ..defaults import RESAMPLER_BANDWIDTH
from .files import names

Commands: TypeAlias = "argparse._SubParsersAction[Any]"

BANDWIDTH = RESAMPLER_BANDWIDTH  # for every job, as at 44.1 kHz it is all that is heard
_EXPONENTS = {
    "p": -12,
    "n": -9,
    "u": -6,
    "µ": -6,
    "μ": -6,
    "m": -3,
    "": 0,
    "k": 3,
    "K": 3,
    "M": 6,
    "G": 9,
}


def _parse(text: str, units: str, example: str) -> tuple[float, str]:
    match = re.fullmatch(
        rf"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d+))? ?([pnuµμmkKMG]?)({units})?",
        text.strip(),
    )
    # Through text, so that 2.4M is exactly 2400000.
    value = (
        float(f"{match[1]}e{int(match[2] or 0) + _EXPONENTS[match[3]]}")
        if match
        else math.nan
    )
    if not match or not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as {example}")
    return value, match[4] or ""


def number(text: str) -> float:
    return _parse(text, "", "0.8, with no unit")[0]


def decibels(text: str) -> float:
    return _parse(text, "dB", "-80 or -80dB")[0]


def seconds(text: str) -> float:
    return _parse(text, "s", "1.5 (seconds) or 100ns")[0]


def gain(text: str) -> float:
    value, unit = _parse(text, "dB", "0.5 or -6dB")
    if unit == "" and value < 0:  # it would more likely be a level than an inversion
        raise argparse.ArgumentTypeError(f"{text!r} is below 0; did you mean {text}dB?")
    if abs(value) > (600 if unit else 1e30):
        raise argparse.ArgumentTypeError(f"{text!r} is too much for 32-bit floats")
    return 10 ** (value / 20) if unit else value


def count(text: str) -> int:
    value = _parse(text, "", "26 or 8k")[0]
    if value != int(value) or not 0 <= value < 2**31:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2G")
    return int(value)


def frequency(text: str) -> float:
    value = _parse(text, "[Hh]z", "20k or 0")[0]
    if value < 0:
        raise argparse.ArgumentTypeError(f"{text!r} is below 0")
    return value


def offset(text: str) -> float:
    return _parse(text, "[Hh]z", "12k or -1.5kHz")[0]


def hertz(text: str) -> float:
    value = _parse(text, "[Hh]z|S/s|[Ss]ps", "48k or 2.4MHz")[0]
    if value <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not above 0")
    return value


def file_format(text: str) -> names.Format:
    try:
        if kind := names.format_named(text):
            return kind
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a format such as {names.USUAL_FORMATS}"
    )


@dataclass(frozen=True)
class Duration:
    value: float
    is_time: bool

    @classmethod
    def parse(cls, text: str) -> Duration:
        value, unit = _parse(text, "s", "-2.4 (samples) or 12.5ns")
        return cls(value, unit == "s")

    def samples(self, rate: float | None) -> float:
        if not self.is_time:
            return self.value
        if rate is None:
            raise ValueError(
                "a time needs the sample rate, which this file does not give; add --rate"
            )
        return self.value * rate


def add_command(
    commands: Commands,
    name: str,
    run: Callable[[argparse.Namespace], None],
    summary: str,
    example: str,
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=summary,
        description=summary[0].upper() + summary[1:] + ".",
        epilog=f"example: fracdelay {name} {example}",
    )
    parser.set_defaults(run=run)
    parser.add_argument("--json", action="store_true", help="report the figures as JSON")
    return parser


def add_input_options(parser: argparse.ArgumentParser, *rate_flags: str) -> None:
    parser.add_argument(
        *rate_flags or ["--rate"],
        dest="rate",
        type=hertz,
        metavar="HZ",
        help="input sample rate, if the file gives none or a wrong one",
    )
    parser.add_argument(
        "--format",
        type=file_format,
        help=(
            f"input format, if neither content nor name tells: {names.USUAL_FORMATS} and"
            " more"
        ),
    )
    parser.add_argument(
        "--channels",
        type=count,
        metavar="N",
        help="interleaved channels in a raw input (default 1)",
    )
    parser.add_argument(
        "--axis", type=int, metavar="N", help="the axis of a NumPy table that is time"
    )
    parser.add_argument(
        "--iq", action="store_true", help="pairs of real channels are I and Q"
    )
    parser.add_argument(
        "--ignore-extensions",
        action="store_true",
        help="read a SigMF recording even if it requires extensions (none is supported)",
    )


def add_output_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out-format",
        type=file_format,
        metavar="FORMAT",
        help="output format or sample type (default: by its extension, else the input's)",
    )
    parser.add_argument(
        "--gain", type=gain, default=1.0, help="scale the output, as by 0.5 or -6dB"
    )
    parser.add_argument(
        "--force", action="store_true", help="overwrite an existing output"
    )


def report(figures: Mapping[str, object], as_json: bool, stream: TextIO) -> None:
    """Prints figures; None and NaN are null in JSON, and left out of text."""
    known = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in figures.items()
    }
    if as_json:
        print(json.dumps(known), file=stream)
        return
    width = max(map(len, known))
    for name, value in known.items():
        if value is not None and value != []:
            text = f"{value:.9g}" if isinstance(value, float) else value
            print(f"{name.replace('_', ' '):{width}}  {text}", file=stream)
