# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings: a pair of files, or an archive of one."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

from ..notices import notice
from . import raw, streams
from .recording import Move, Recording
from .samples import Frames
from .sigmf_metadata import FREQUENCY, START, TIME, Metadata
from .streams import Span, Stream
from .times import rfc3339

_SUFFIXES = (".sigmf-meta", ".sigmf-data")
HASH = "core:sha512"
# Fields not reported as lost: an output states them its own way, or they no longer hold.
_PLAIN_NAMES = """datatype version sample_rate num_channels sha512 dataset trailing_bytes
header_bytes sample_start frequency datetime"""
_PLAIN_FIELDS = {f"core:{name}" for name in _PLAIN_NAMES.split()}


def is_named(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata and the dataset, of which `path` is one."""
    meta, data = (
        (
            path
            if path.suffix.lower() == suffix
            else path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
        )
        for suffix in _SUFFIXES
    )
    return meta, data


def read(path: Path) -> Recording:
    meta_path, data_path = pair_of(path)
    metadata = Metadata.read(meta_path)
    if metadata.dataset:
        data_path = path.parent / metadata.dataset
    file = streams.as_file(data_path.open("rb"))
    recording = _recording(str(data_path), metadata, file, (0, streams.size_of(file)))
    recording.paths = [meta_path, data_path]
    return recording


def _members(name: str, file: Stream) -> dict[str, Span]:
    """The files in a tar archive, as far as it is whole."""
    import tarfile  # slow to load

    members, size, end = {}, streams.size_of(file), 0
    try:
        with tarfile.open(fileobj=file, mode="r:") as archive:
            for each in archive:
                end = each.offset_data + each.size
                # macOS adds a "._" twin to each file.
                if (
                    each.isreg()
                    and not each.issparse()
                    and not Path(each.name).name.startswith("._")
                ):
                    members[each.name] = (
                        each.offset_data,
                        min(end, size) - each.offset_data,
                    )
    except tarfile.TarError:
        notice(f"{name} is cut off or damaged")
    rest = streams.pieces_of(file, [(end, max(size - end, 0))])
    if any(data.strip(b"\0") for data in rest):
        notice(
            f"{name} has {size - end} bytes after its last whole file, which were"
            " left out"
        )
    return members


def read_archive(name: str, stream: Stream) -> Recording:
    file = streams.as_file(stream)
    members = _members(name, file)
    metas = [each for each in members if each.lower().endswith(_SUFFIXES[0])]
    if len(metas) != 1:
        raise ValueError(
            f"{name} is a tar archive with {len(metas)} .sigmf-meta files, but must have"
            " one; unpack it with `tar xf`, and name a recording"
        )
    metadata = Metadata.parse(
        f"{name}: {metas[0]}", streams.read_at(file, *members.pop(metas[0]))
    )
    wanted = pair_of(Path(metas[0]))[1]
    wanted = wanted.with_name(metadata.dataset or wanted.name)
    if not (data := next((each for each in members if Path(each) == wanted), None)):
        raise ValueError(
            f"{name} lacks {wanted}, or has it only as a link or a sparse file"
        )
    recording = _recording(name, metadata, file, members.pop(data))
    recording.dropped += [f"the file {each}" for each in members]
    return recording


def _recording(name: str, metadata: Metadata, file: Stream, dataset: Span) -> Recording:
    first, size = dataset
    spans = [(first + at, count) for at, count in metadata.spans(size)]
    recording = raw.from_spans(name, file, spans, metadata.sample_type, metadata.channels)
    metadata.describe(recording)
    if others := size - sum(count for _, count in spans):
        recording.dropped.append(f"the {others} bytes of headers and trailers")

    def then_check_hash(chunks: Iterator[Frames]) -> Iterator[Frames]:
        yield from chunks
        digest = hashlib.sha512()
        for data in streams.pieces_of(file, [dataset]):
            digest.update(data)
        if digest.hexdigest() != metadata.hash:
            del metadata.document["global"][HASH]
            notice(
                f"{name} does not match its {HASH}, and may be damaged; the output has no"
                " hash"
            )

    if metadata.hash:
        recording.chunks = then_check_hash(recording.chunks)
    return recording


def check_extensions(recording: Recording, ignores: bool) -> None:
    if not recording.sigmf:
        if ignores:
            notice(
                f"--ignore-extensions did nothing for {recording.name}, which is not"
                " SigMF"
            )
    elif (required := Metadata(recording.sigmf).required_extensions()) and not ignores:
        raise ValueError(
            f"{recording.name} requires the extension {', '.join(required)}, which is not"
            " supported; add --ignore-extensions if the samples are plain ones"
        )


def only_in_sigmf(recording: Recording) -> list[str]:
    """Its metadata that other formats have no place for."""
    if not (document := recording.sigmf):
        return []
    first, *later = document["captures"] or [{}]
    fields = {*document["global"], *first} - _PLAIN_FIELDS
    counts = {"annotations": len(document["annotations"]), "later captures": len(later)}
    return [f"{count} {what}" for what, count in counts.items() if count] + sorted(fields)


def text(
    source: Recording, encoder: raw.RawEncoder, move: Move, count: int, rate: float | None
) -> str:
    """The metadata for what the encoder has written."""
    known = {
        "core:datatype": encoder.sample_type.name,
        "core:version": "1.2.0",
        "core:num_channels": source.channels,
    }
    original = Metadata(source.sigmf or {"global": known, "captures": [{START: 0}]})
    document = original.moved(move, count, rate)
    told = {
        FREQUENCY: source.frequency,
        TIME: None if source.start is None else rfc3339(source.start),
    }
    if told := {key: value for key, value in told.items() if value is not None}:
        first, *others = document["captures"] or [{START: 0}]
        document["captures"] = [{**first, **told, **first}, *others]
    fields = document["global"]
    fields["core:datatype"] = encoder.sample_type.name
    if source.channels != original.channels:  # real channels became I and Q
        fields["core:num_channels"] = source.channels
    if rate:
        fields["core:sample_rate"] = rate
    if encoder.hash and original.hash:
        fields[HASH] = encoder.hash.hexdigest()
    return json.dumps(document, indent=2) + "\n"
