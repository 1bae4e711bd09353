# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses an output's format: by its name and the options, or else as its source's."""

from __future__ import annotations

import argparse
from dataclasses import dataclass, replace
from pathlib import Path

from . import names, sigmf
from .recording import Recording
from .samples import FLOATS, SampleType

_NOT_WRITTEN = """aac m4a mp4 wma wv mat h5 hdf5 npz ziq csv json gz xz zip zst bz2 tar
tgz sdriq sigmf sigmf-collection""".split()
_READ_ONLY = ("SDRangel", "SigMF archive")


@dataclass(frozen=True)
class Target:
    container: str  # "RAW" for SigMF too
    codec: str | None
    held: SampleType
    is_named: bool  # the user named the sample type, and so asked for it to saturate


def choose(options: argparse.Namespace, source: Recording, rate: float | None) -> Target:
    kind, named = _asked_for(Path(options.output), options.out_format, rate)
    container, _, codec = (kind or source.container).partition("/")
    if named and container in ("RAW", "NumPy"):
        _check_domain(source, named)
    held = named or source.sample_type
    if not named and container == "RAW" and source.container not in ("RAW", "NumPy"):
        held = SampleType("i", 16) if held.bits == 16 else FLOATS
    if container == "NumPy":  # which has no complex integers
        is_own = named or source.container == "NumPy"
        held = held if is_own and (held.kind == "f" or not source.is_complex) else FLOATS
    if not named:
        held = replace(held, is_complex=source.is_complex)
    if not named and not codec and container == source.container:
        codec = source.codec or ""
    # In a pipe from raw samples to raw samples, --format names both ends.
    is_bare = container == "RAW" and not sigmf.is_named(Path(options.output))
    is_named = bool(named) or is_bare and options.format == held
    return Target(container, codec or None, held, is_named)


def _asked_for(
    path: Path, option: names.Format | None, rate: float | None
) -> tuple[str | None, SampleType | None]:
    """The container and the sample type. What a name says has to be true."""
    if (is_other := path.suffix[1:].lower() in _NOT_WRITTEN) or option in _READ_ONLY:
        raise ValueError(
            f"{path}: {path.suffix if is_other else option} files are not written; name"
            f" a .sigmf-meta file, or one of {names.USUAL_FORMATS}"
        )
    named = "RAW" if sigmf.is_named(path) else names.format_of(path)
    clues = names.clues_in(path)
    if rate and clues.rate and abs(clues.rate - rate) >= 1:
        raise ValueError(f"{path} is named for the rate {clues.rate:.9g}, not {rate:.9g}")
    if isinstance(named, SampleType) and clues.is_iq:
        named = replace(named, is_complex=True)  # as SatDump's .f32 is
    if isinstance(named, str) and isinstance(option, SampleType):
        return named, option
    if named and option and names.family(str(named)) != names.family(str(option)):
        raise ValueError(
            f"{path} is named as {names.spelling(named)}, but --out-format is"
            f" {names.spelling(option)}; change one of them"
        )
    kind = named if named == "OGG/OPUS" else option or named
    return ("RAW", kind) if isinstance(kind, SampleType) else (kind, None)


def _check_domain(source: Recording, held: SampleType) -> None:
    if held.is_complex != source.is_complex and not source.is_paired_by_guess:
        could_be_iq = source.columns % 2 == 0 or source.container == "RAW"
        raise ValueError(
            f"{source.name} has {'complex' if source.is_complex else 'real'} samples,"
            f" which {names.spelling(held)} cannot hold"
            + "; add --iq if they are I and Q" * (held.is_complex and could_be_iq)
        )
