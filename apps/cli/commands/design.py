# SPDX-License-Identifier: GPL-3.0-or-later
"""fracdelay design."""

from __future__ import annotations

import argparse
import sys
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from gnuradio import fracdelay

from .. import export, plots
from ..files import staging
from ..files.matrix import read_matrix
from ..filters import Filter
from ..options import add_command, count, decibels, number, report
from . import design_core
from .design_core import flag

if TYPE_CHECKING:
    from ..options import Commands

# The options that each kind of filter takes, besides --bandwidth.
KINDS = {
    "spec": ["error_db"],
    "sinc": ["fraction", "ntaps", "window"],
    "lagrange": ["order"],
    "parabolic": ["alpha"],
    "minimax": ["ntaps", "order"],
    "matrix": ["matrix"],
}
# The formats that each extension may hold, the usual one first. Any other gets CSV.
EXTENSIONS = {
    **dict.fromkeys("h hh hpp hxx c cc cpp cxx inc".split(), ["c"]),
    **dict.fromkeys("v sv vh svh verilog".split(), ["verilog", "testbench"]),
    "coe": ["coe"],
    "csv": ["csv"],
    **dict.fromkeys("vhd vhdl py m rs go java js jl".split(), []),
    **dict.fromkeys("mat npy npz json yaml yml xml mif mem hex tsv xlsx".split(), []),
}


def add_commands(commands: Commands) -> None:
    parser = add_command(
        commands,
        "design",
        run,
        "design a filter: its coefficients, error and cost",
        "spec --bandwidth 0.8 --error-db -80 --bits 18 --format coe -o farrow.coe",
    )
    add = parser.add_argument
    add(
        "kind",
        nargs="?",
        choices=KINDS,
        default="spec",
        help=(
            "spec (the default) is the cheapest Farrow filter for --bandwidth and"
            " --error-db"
        ),
    )
    add(
        "--bandwidth",
        type=number,
        help=(
            "the fraction of Nyquist to design for and to measure the error in (default"
            " 0.8, or for a sinc the band that it reaches)"
        ),
    )
    add(
        "--error-db",
        type=decibels,
        metavar="DB",
        help="the worst error allowed, for spec (default -80) or a fixed-point core",
    )
    add("--fraction", type=number, help="sinc: the delay, 0 to 1 (default 0.5)")
    add(
        "--ntaps",
        type=count,
        metavar="N",
        help="sinc (default: enough for --bandwidth, else 50) and minimax",
    )
    add("--window", choices=fracdelay.window.__members__, help="sinc (default kaiser)")
    add("--order", type=count, metavar="N", help="lagrange (default 3) and minimax")
    add("--alpha", type=number, help="parabolic: 0 (linear) to 1 (default 0.5)")
    add(
        "--matrix",
        type=Path,
        metavar="FILE",
        help="matrix: a table with a row per tap, as --format csv writes",
    )
    add("--bits", type=count, metavar="N", help="quantise to signed N-bit coefficients")
    add(
        "--format",
        choices=[*export.FORMATS, *design_core.FORMATS],
        help=(
            "write the coefficients as CSV, a C header or a Xilinx .coe; or write a"
            " core's Verilog or testbench"
        ),
    )
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the file to write (default: standard output)",
    )
    add(
        "--plot",
        type=Path,
        nargs="?",
        const=Path("fracdelay-design.png"),
        metavar="FILE",
        help="draw taps, magnitude, group delay and error (default fracdelay-design.png)",
    )
    add("--force", action="store_true", help="overwrite existing files")
    design_core.add_options(parser)


def sinc_filter(
    bandwidth: float | None,
    fraction: float = 0.5,
    ntaps: int | None = None,
    window: str = "kaiser",
) -> Filter:
    if bandwidth and ntaps is None and window == "kaiser":
        design = fracdelay.design_sinc_for_bandwidth(fraction, bandwidth)
    else:
        design = fracdelay.design_sinc(
            fraction, 50 if ntaps is None else ntaps, fracdelay.window.__members__[window]
        )
    return Filter.of_sinc(f"{window} sinc, fraction {fraction:g}", design, bandwidth)


def chosen_filter(options: argparse.Namespace, is_core: bool) -> Filter:
    kind = options.kind
    given = design_core.given(options, *chain(*KINDS.values()))
    if is_core and kind != "spec":
        given.pop("error_db", None)
    for name in given.keys() - KINDS[kind]:
        users = " or ".join(other for other in KINDS if name in KINDS[other])
        raise ValueError(f"{flag(name)} goes with `design {users}`, not `design {kind}`")
    if kind in ("minimax", "matrix") and len(given) < len(KINDS[kind]):
        raise ValueError(f"`design {kind}` needs --{' and --'.join(KINDS[kind])}")
    if options.bandwidth is not None and not 0 < options.bandwidth <= 1:
        raise ValueError(
            f"--bandwidth is {options.bandwidth:g}, but must be a fraction of Nyquist,"
            " above 0 and up to 1"
        )
    if kind == "sinc":
        return sinc_filter(options.bandwidth, **given)

    bandwidth = options.bandwidth or 0.8
    if kind == "matrix":
        design = fracdelay.interpolator(read_matrix(options.matrix))
    elif kind == "spec":
        design = fracdelay.interpolator.for_spec(bandwidth, **given)
    elif kind == "minimax":
        design = fracdelay.interpolator.minimax(bandwidth=bandwidth, **given)
    else:
        design = getattr(fracdelay.interpolator, kind)(**given)
    return Filter.of_farrow(kind, design, bandwidth)


def format_for(path: Path, asked: str | None) -> str:
    allowed = EXTENSIONS.get(path.suffix[1:].lower(), [asked or "csv"])
    if not allowed:
        raise ValueError(
            f"{path}: {path.suffix} files are not written; name a .csv, .h, .coe or .v"
            " file"
        )
    if asked and asked not in allowed:
        raise ValueError(
            f"{path} is named as {allowed[0]}, but --format is {asked}; change one of"
            " them"
        )
    return asked or allowed[0]


def run(options: argparse.Namespace) -> None:
    text_format = (
        format_for(options.output, options.format) if options.output else options.format
    )
    is_core = design_core.is_wanted(options, text_format)
    design = ideal = chosen_filter(options, is_core)
    if is_core:
        design = design_core.in_hardware(ideal, options)
        if options.bits and text_format in ("c", "coe"):
            design = design_core.in_integers(design, options.bits)
    elif options.bits is not None:
        design = ideal.quantised(options.bits)
    figures: dict[str, object] = {
        "filter": design.name,
        "ntaps": len(design.matrix),
        "order": design.matrix.shape[1] - 1,
        "latency": design.latency,
        "bandwidth": round(design.bandwidth, 6),
        "error_db": round(design.error_db(), 2),
        **design.cost(),
    }
    if design.core:
        figures.update(design_core.figures(design.core, options))
    elif design.bits:
        figures.update(bits=design.bits, fraction_bits=design.fraction_bits)
    if design is not ideal:
        figures["unquantised_error_db"] = round(design.unquantised().error_db(), 2)

    text = ""
    if design.core and text_format in design_core.FORMATS:
        text = design_core.text(design.core, text_format, options)
    elif text_format:
        text = export.FORMATS[text_format](design)
    inputs = [options.matrix] if options.matrix else []
    if options.output:
        staging.stage(options.output, options.force, inputs).write_text(text)
    if options.plot:
        plots.save(plots.design_figure(design), options.plot, options.force, inputs)
        figures["plot"] = str(options.plot)
    staging.publish_all()

    if text_format and not options.output:
        print(text, end="")
        report(figures, options.json, sys.stderr)
    elif options.json:
        matrix = design.matrix if design.fraction is None else design.matrix[:, 0]
        report({**figures, "coefficients": matrix.tolist()}, True, sys.stdout)
    else:
        report(figures, False, sys.stdout)
        if not options.output:
            print(
                "\ncoefficients: a row per tap, newest sample first; highest power first"
            )
            for row in design.matrix:
                print(*(f"{value:13.9f}" for value in row))
