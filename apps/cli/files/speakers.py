# SPDX-License-Identifier: GPL-3.0-or-later
"""Which channel of a surround recording feeds which speaker."""

from __future__ import annotations

import numpy as np

from .recording import Recording

# Ogg and FLAC have one layout for each count of channels. Here it is as WAV's masks,
# of which the later ones differ only in what they call the surround speakers.
MASKS = {
    3: [0x7],
    4: [0x33, 0x603],
    5: [0x37, 0x607],
    6: [0x3F, 0x60F],
    7: [0x70F],
    8: [0x63F, 0xFF],
}
# Where Vorbis and Opus keep each of WAV's channels (Vorbis I, section 4.3.9).
_IN_OGG = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}


def is_usual(source: Recording) -> bool:
    masks = MASKS.get(source.columns, [])
    return source.columns < 3 or not source.speakers or source.speakers in masks


def order(source: Recording, container: str) -> list[int] | slice:
    """The source's columns, in the container's order."""
    if container == "OGG" and not is_usual(source):
        raise ValueError(f"Ogg has no layout for the speakers of {source.name}")
    ends = {source.container, container}
    is_sound = not ends & {"RAW", "NumPy"} and not source.is_complex
    places = _IN_OGG.get(source.columns)
    if not (places and is_sound and "OGG" in ends and len(ends) == 2):
        return slice(None)
    return list(np.argsort(places)) if container == "OGG" else places
