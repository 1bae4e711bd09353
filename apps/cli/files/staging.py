# SPDX-License-Identifier: GPL-3.0-or-later
"""Outputs are written under a temporary name, and appear only when they are whole."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

_staged: dict[Path, Path] = {}
_opened: list[Any] = []
Closable = TypeVar("Closable")


def stage(path: Path, force: bool, inputs: Iterable[Path] = ()) -> Path:
    """Returns where to write what publish_all() will turn into `path`."""
    if path.exists():
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise ValueError(
                f"{path} is an input, and is never overwritten; choose another name"
            )
        if path.is_dir():
            raise ValueError(f"{path} is a folder")
        if not path.is_file():  # a device or a named pipe must not be replaced
            return path
        if not force:
            raise ValueError(f"{path} exists; add --force to overwrite it")
    target = path.resolve()
    if target in _staged.values():
        raise ValueError(f"{path} is named for two outputs")
    temporary = target.with_name(f".fracdelay-{os.urandom(6).hex()}.part")
    _staged[temporary] = target
    try:
        # What replaces a file stays private until it gets that file's mode.
        temporary.touch(0o600 if target.exists() else 0o666, exist_ok=False)
    except OSError as error:
        del _staged[temporary]
        raise OSError(error.errno, error.strerror, str(path)) from None
    return temporary


def to_close(file: Closable) -> Closable:
    """Has publish_all() or close_all() close the file."""
    _opened.append(file)
    return file


def close_all() -> None:
    """After a failed write, Python would try again as it frees the file, and complain."""
    while _opened:
        with suppress(OSError, RuntimeError):
            _opened.pop().close()


def publish_all() -> None:
    while _opened:  # a network disk may tell of a failed write only now
        _opened.pop().close()
    for temporary, target in list(_staged.items()):
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
        del _staged[temporary]


def discard_all() -> None:
    for temporary in list(_staged):  # a signal may start this again at any point
        temporary.unlink(missing_ok=True)
    _staged.clear()
