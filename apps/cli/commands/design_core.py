# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of fracdelay design that makes a fixed-point core."""

from __future__ import annotations

import argparse
from typing import Any

from gnuradio import fracdelay

from ...hdl.module import pipeline_of
from ..filters import Filter
from ..options import count

FORMATS = ("verilog", "testbench")
CORE_OPTIONS = "data_bits fraction_bits rounding overflow is_complex max_delay".split()
CONVERTER_OPTIONS = ("step_bits", "max_step")
TEXT_OPTIONS = ("name", "i_high", "lanes")


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "fixed-point core",
        (
            "Any of these options makes a core. The reported error then includes its"
            " rounding. If --error-db is given, it picks the shortest word lengths that"
            " meet it; its default is for the filter alone."
        ),
    ).add_argument
    add(
        "--data-bits",
        type=count,
        metavar="N",
        help="input and output word length, 4 to 24 (default 16)",
    )
    add(
        "--fraction-bits",
        type=count,
        metavar="N",
        help="the fraction's word length, 1 to 24 (default: as --data-bits)",
    )
    add(
        "--rounding",
        choices=("floor", "nearest", "convergent"),
        help="of the output (default nearest)",
    )
    add(
        "--overflow",
        choices=("saturate", "wrap"),
        help="of the output (default saturate)",
    )
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--complex", dest="is_complex", help="two channels, I in the low half", **switch)
    add("--i-high", help="two channels, I in the high half, as in RFNoC", **switch)
    add(
        "--max-delay",
        type=count,
        metavar="N",
        help="also delay by up to N whole samples, in RAM; at most 2^20",
    )
    add("--lanes", type=count, metavar="N", help="samples a clock, up to 16")
    add("--resampler", help="a rate converter, with a step for each sample", **switch)
    add(
        "--step-bits",
        type=count,
        metavar="N",
        help="--resampler: fractional bits of a step, 1 to 40 (default 32)",
    )
    add(
        "--max-step",
        type=count,
        metavar="N",
        help="--resampler: a step is under N inputs per output (default 16)",
    )
    add(
        "--name",
        help="of the Verilog module (default fracdelay_core, or fracdelay_resampler)",
    )


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    values = {name: getattr(options, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def is_wanted(options: argparse.Namespace, text_format: str | None) -> bool:
    for is_idle, names, cause in (
        (not options.resampler, CONVERTER_OPTIONS, "goes with --resampler"),
        (options.resampler, ("lanes", "max_delay"), "does not go with --resampler"),
        (text_format not in FORMATS, ("lanes", "name"), "needs Verilog; add -o FILE.v"),
    ):
        if is_idle and (idle := given(options, *names)):
            raise ValueError(f"{flag(min(idle))} {cause}")
    asked = given(options, *CORE_OPTIONS, "i_high", "resampler")
    return text_format in FORMATS or bool(asked)


def in_hardware(ideal: Filter, options: argparse.Namespace) -> Filter:
    asked = given(options, *CORE_OPTIONS, "error_db")
    asked["coefficient_bits"] = options.bits
    if options.i_high:
        asked["is_complex"] = True
    try:
        return ideal.in_hardware(**asked)
    except ValueError:
        if options.kind != "spec" or options.error_db is None:
            raise
    # The cheapest filter may leave no margin for rounding, so try better ones.
    for margin in (1, 3, 6, 12):
        design = fracdelay.interpolator.for_spec(
            ideal.bandwidth, max(options.error_db - margin, -120)
        )
        try:
            return Filter.of_farrow("spec", design, ideal.bandwidth).in_hardware(**asked)
        except ValueError as error:
            refusal = error
    raise refusal


def in_integers(design: Filter, bits: int) -> Filter:
    """Most Farrow cores have theirs in powers of the fraction minus 1/2 instead."""
    whole = design.quantised(bits)
    if (whole.matrix != design.matrix).any():
        raise ValueError(
            f"this core's coefficients are not {bits}-bit integers in powers of the"
            " fraction; write a .v for its own integers, a .csv for its exact values, or"
            " drop the core's options to round the filter alone"
        )
    return whole


def converter_for(
    core: fracdelay.hardware_core, options: argparse.Namespace
) -> fracdelay.hardware_resampler:
    return fracdelay.hardware_resampler(core, **given(options, *CONVERTER_OPTIONS))


def figures(
    core: fracdelay.hardware_core, options: argparse.Namespace
) -> dict[str, object]:
    names, lanes = "data_bits coefficient_bits fraction_bits".split(), options.lanes or 1
    found: dict[str, object] = {
        **{name: getattr(core, name) for name in names},
        "multipliers": core.multipliers * lanes,
        "pipeline": pipeline_of(core, lanes),
        "total_error_db": round(core.total_error_db, 2),
    }
    if options.resampler:
        converter = converter_for(core, options)
        found["error_db"] = found["total_error_db"] = round(converter.error_db, 2)
        found.update({name: getattr(converter, name) for name in CONVERTER_OPTIONS})
    return found


def text(
    core: fracdelay.hardware_core, text_format: str, options: argparse.Namespace
) -> str:
    subject = converter_for(core, options) if options.resampler else core
    return str(getattr(subject, text_format)(**given(options, *TEXT_OPTIONS)))
