# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads WAV, RF64 and Wave64 files through libsndfile. Each antenna has two channels, I and Q."""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np

from gnuradio.vblast._recordings.checks import BadRecording, needed, parsing, warn
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import Blob
from gnuradio.vblast._recordings.tracks import Track

_PARTS = {
    "PCM_U8": "u1",
    "PCM_16": "i2",
    "PCM_24": "i4",
    "PCM_32": "i4",
    "FLOAT": "f4",
    "DOUBLE": "f8",
}


def _check_length(blob: Blob) -> None:
    """libsndfile takes the lesser of the stated and the true length, and says nothing."""
    head = blob.head(28)
    if head.startswith(b"riff"):
        stated = int.from_bytes(head[16:24], "little")
    elif head.startswith((b"RF64", b"BW64")):
        stated = 8 + int.from_bytes(head[20:28], "little")
    elif head[4:8] == b"\xff" * 4:  # written to a pipe, with no length known
        return
    else:
        stated = 8 + int.from_bytes(head[4:8], "big" if head.startswith(b"RIFX") else "little")
    if stated > blob.size + 8:
        warn(blob.name, f"truncated: {blob.size:,} of {stated:,} bytes are there, and are used")
    elif stated < blob.size - 4096:
        warn(
            blob.name,
            f"its header covers only {stated:,} of {blob.size:,} bytes; to read the rest as raw "
            "samples, give `header_bytes` and `dtype`",
        )


def read(blob: Blob, cleanup: ExitStack) -> Track:
    soundfile = needed(blob.name, "soundfile", "WAV")
    with parsing(blob.name, "a WAV file"):
        try:
            file = cleanup.enter_context(soundfile.SoundFile(blob.stream()))
        except RuntimeError as error:
            raise ValueError(str(error).rpartition(": ")[2]) from None
    if file.channels % 2:
        raise BadRecording(
            blob.name, f"has {file.channels} channel(s); save two for each antenna, I and Q"
        )
    if file.subtype not in _PARTS:
        raise BadRecording(blob.name, f"holds {file.subtype} audio; save it as PCM or floats")
    _check_length(blob)

    def read_frames(start: int, count: int) -> np.ndarray:
        with parsing(blob.name, "a WAV file"):
            file.seek(start)
            parts = file.read(count, "float32")
            return np.asarray(parts.view(np.complex64).reshape(count, file.channels // 2).T)

    sample_type = SampleType(np.dtype(_PARTS[file.subtype]))
    rate = float(file.samplerate)
    return Track(blob.name, file.channels // 2, file.frames, sample_type, read_frames, rate)
