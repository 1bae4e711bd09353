# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings: a pair of files, or an archive of one."""

from __future__ import annotations

import hashlib
import json
import lzma
import tarfile
import zipfile
import zlib
from pathlib import Path
from typing import IO

from . import raw, sdriq, streams
from .recording import Recording
from .samples import Frames, SampleType
from .sigmf_metadata import FREQUENCY, HASH, TIME, Metadata, Move
from .streams import Stream
from .times import rfc3339

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_DAMAGE = tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError
# Fields not reported as lost: an output states them its own way, or they no longer hold.
_PLAIN_NAMES = """datatype version sample_rate num_channels sha512 dataset trailing_bytes
header_bytes sample_start length frequency datetime"""
_PLAIN_FIELDS = {f"core:{name}" for name in _PLAIN_NAMES.split()}


def is_named(path: Path) -> bool:
    return path.suffix.lower() in (_META, _DATA)


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata and the dataset, of which `path` is one."""
    is_meta = path.suffix.lower() == _META
    suffix = _DATA if is_meta else _META
    other = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
    return (path, other) if is_meta else (other, path)


def read(path: Path) -> Recording:
    meta_path, data_path = pair_of(path)
    metadata = Metadata.read(meta_path)
    data_path = data_path.with_name(metadata.dataset or data_path.name)
    file = Stream(str(data_path), data_path.open("rb")).as_file()
    recording = _recording(str(data_path), metadata, file, streams.size_of(file))
    recording.paths = [meta_path, data_path]
    return recording


def _members(stream: Stream) -> dict[Path, tuple[IO[bytes], int]]:
    """The files in an archive, and their sizes. Reading it through checks it."""
    is_zip, file = stream.peek(4) == b"PK\3\4", stream.as_file()
    if is_zip:
        archive = zipfile.ZipFile(file)
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"{damaged} fails its checksum")
        files = [each for each in archive.infolist() if not each.is_dir()]
        return {
            Path(each.filename): (archive.open(each), each.file_size) for each in files
        }
    tar = tarfile.open(fileobj=file)
    members = {
        Path(each.name): (member, each.size)
        for each in tar
        if each.isreg() and (member := tar.extractfile(each))
    }
    if any(data.strip(b"\0") for data in Stream(stream.name, tar.fileobj).pieces()):
        raise tarfile.TarError("something follows its end")
    return members


def read_archive(stream: Stream) -> Recording:
    name = stream.name
    try:
        found = _members(stream)
    except (*_DAMAGE, OSError) as error:
        cause = str(error).partition(":\n")[0]
        raise ValueError(f"{name} is cut off, damaged or no archive: {cause}") from None
    # macOS adds a "._" twin to each file.
    members = {path: each for path, each in found.items() if path.name[:2] != "._"}
    metas = [path for path in members if path.suffix.lower() == _META]
    if len(metas) != 1:
        raise ValueError(
            f"{name} is an archive with {len(metas)} {_META} files, but must have one;"
            " unpack it, and name a recording"
        )
    meta_path, data_path = pair_of(metas[0])
    metadata = Metadata.parse(f"{name}: {meta_path}", members.pop(meta_path)[0].read())
    data_path = data_path.with_name(metadata.dataset or data_path.name)
    if data_path not in members:
        raise ValueError(f"{name} lacks {data_path}, or has it only as a link")
    recording = _recording(name, metadata, *members.pop(data_path))
    recording.dropped += [f"the file {path}" for path in members]
    return recording


def _recording(name: str, metadata: Metadata, file: IO[bytes], size: int) -> Recording:
    if stated := metadata.fields.get(HASH):
        digest = hashlib.sha512()
        for data in streams.pieces_of(file, [(0, size)]):
            digest.update(data)
        if digest.hexdigest() != str(stated).lower():
            raise ValueError(
                f"{name} is damaged, by its {HASH}; remove that field to read it anyway"
            )
    spans, held = metadata.spans(size), metadata.sample_type
    pieces, total = streams.pieces_of(file, spans), sum(count for _, count in spans)
    recording = raw.read(name, pieces, total, held, metadata.channels)
    recording.adopt(metadata)
    if metadata.fields.get("sdrangel:rx_bits") == 24 and held.name[1:4] == "i32":
        sdriq.scale_24_bits(recording)
    if size > total:
        recording.dropped.append(f"the {size - total} bytes of headers and trailers")
    return recording


def check_extensions(name: str, metadata: Metadata) -> None:
    listed = metadata.fields.get("core:extensions")
    for each in listed if isinstance(listed, list) else []:
        if isinstance(each, dict) and each.get("optional") is False:
            raise ValueError(
                f"{name} requires the extension {each.get('name')}, which is not"
                " supported; add --ignore-extensions if the samples are plain ones"
            )


def only_in_sigmf(metadata: Metadata) -> list[str]:
    """What other formats have no place for."""
    first, *later = metadata.captures
    fields = {*metadata.fields, *first} - _PLAIN_FIELDS
    counts = {"annotations": len(metadata.annotations), "later captures": len(later)}
    return [f"{count} {what}" for what, count in counts.items() if count] + sorted(fields)


class Encoder(raw.Encoder):
    def __init__(self, file: IO[bytes], held: SampleType, source: Recording) -> None:
        super().__init__(file, held)
        self.source, self.lost_texts = source, source.described(source.texts, False)
        is_hashed = source.sigmf and source.sigmf.fields.get(HASH)
        self.hash = hashlib.sha512() if is_hashed else None

    def write(self, frames: Frames) -> None:
        super().write(frames)
        if self.hash:
            self.hash.update(self.held.encode(frames))

    def metadata(self, move: Move, rate: float | None) -> str:
        source, held = self.source, self.held
        channels = source.columns >> held.is_complex
        original = source.sigmf or Metadata.new(held, channels, rate, [])
        first = original.captures[0]
        if source.frequency is not None:
            first.setdefault(FREQUENCY, source.frequency)
        if source.start is not None and not first["core:sample_start"]:
            first.setdefault(TIME, rfc3339(source.start))
        document = original.moved(move, self.size // (source.columns * held.size), rate)
        fields = document["global"]
        fields["core:datatype"] = held.name
        if channels != original.channels:  # real channels became I and Q
            fields["core:num_channels"] = channels
        if self.hash:
            fields[HASH] = self.hash.hexdigest()
        return json.dumps(document, indent=2) + "\n"
