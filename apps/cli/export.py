# SPDX-License-Identifier: GPL-3.0-or-later
"""A filter's coefficients as text, for other tools."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from .filters import Filter


def _notes(design: Filter, comment: str) -> str:
    lines = [
        f"{design.name}; latency {design.latency} samples; error"
        f" {design.error_db():.1f} dB up to {design.bandwidth:.4g} of Nyquist."
    ]
    lines.append(
        "Taps run from the newest sample; branches from the highest power of the"
        " fraction."
        if design.fraction is None
        else "Taps run from the newest sample."
    )
    if design.bits:
        lines.append(
            f"Quantised to {design.bits} bits, {design.fraction_bits} of them after the"
            " binary point."
        )
    return "".join(f"{comment} {line}\n" for line in lines)


def _joined(values: Iterable[object], separator: str = ", ") -> str:
    return separator.join(map(repr, values))


def as_csv(design: Filter) -> str:
    """A row per tap. Quantised values are scaled back, so it reads as a matrix."""
    return "".join(_joined(row, ",") + "\n" for row in design.matrix.tolist())


def as_c_header(design: Filter) -> str:
    ntaps, branches = design.matrix.shape
    constants = {"NTAPS": ntaps, "ORDER": branches - 1, "LATENCY": design.latency}
    kind, rows = "double", design.matrix.tolist()
    if design.bits:
        constants["FRACTION_BITS"] = design.fraction_bits
        kind = "int16_t" if design.bits <= 16 else "int32_t"
        rows = design.integers().tolist()
    return (
        _notes(design, "//")
        + "#ifndef FRACDELAY_COEFFICIENTS_H\n#define FRACDELAY_COEFFICIENTS_H\n\n#include"
        " <stdint.h>\n\n"
        + "".join(
            f"#define FRACDELAY_{name} {value}\n" for name, value in constants.items()
        )
        + f"\nstatic const {kind} fracdelay_coefficients[FRACDELAY_NTAPS][FRACDELAY_ORDER"
        " + 1] = {\n"
        + "".join(f"    {{{_joined(row)}}},\n" for row in rows)
        + "};\n\n#endif\n"
    )


def as_coe(design: Filter) -> str:
    """For Xilinx's FIR Compiler, with each branch as one coefficient set."""
    if design.bits:
        values = [str(value) for value in design.integers().T.flat]
    else:
        values = [f"{value:.17f}" for value in design.matrix.T.flat]
    sets = f"; {design.matrix.shape[1]} coefficient sets of {len(design.matrix)} taps.\n"
    return (
        _notes(design, ";") + sets + "radix=10;\ncoefdata=\n" + ",\n".join(values) + ";\n"
    )


FORMATS: dict[str, Callable[[Filter], str]] = {
    "csv": as_csv,
    "c": as_c_header,
    "coe": as_coe,
}
