# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads WAV, RF64, BW64 and Wave64 through libsndfile. Each antenna has two channels, I and Q."""

from __future__ import annotations

import struct
from contextlib import ExitStack

import numpy as np

from gnuradio.vblast._recordings.checks import BadRecording, needed, parsing, warn
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import Blob
from gnuradio.vblast._recordings.tracks import Track

_64_BIT = (b"RF64", b"BW64")
_SEE_DS64 = 2**32 - 1  # in place of a size
_LONGEST_FMT = 40  # WAVE_FORMAT_EXTENSIBLE's
_MAX_CHUNKS = 10_000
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
    elif head.startswith(_64_BIT) and head[4:8] == b"\xff" * 4:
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


def _chunks_to_data(blob: Blob) -> dict[bytes, tuple[int, int]]:
    """Where the contents of each chunk begin, and their stated size."""
    chunks, at = {}, 12
    for _ in range(_MAX_CHUNKS):
        name, size = struct.unpack("<4sI", blob.read(at, 8))
        chunks[name] = at + 8, size
        if name == b"data":
            return chunks
        at += 8 + size
        at += size % 2 and blob.read(at, 1) == b"\0"  # some writers leave the padding out
    raise ValueError("no data chunk")


def _as_plain_rf64(blob: Blob) -> Blob:
    """BW64 (ITU-R BS.2088) is RF64 under a name that libsndfile does not know. In either, it is
    misled by a chunk of odd size, as XML often has. So it is shown only the chunks that it needs.
    """
    chunks = _chunks_to_data(blob)
    if b"fmt " not in chunks:
        raise ValueError("no fmt chunk")
    start, size = chunks[b"data"]
    if size == _SEE_DS64 and b"ds64" in chunks:
        size = int.from_bytes(blob.read(chunks[b"ds64"][0] + 8, 8), "little")
    size = min(size, blob.size - start)
    layout = blob.read(chunks[b"fmt "][0], min(chunks[b"fmt "][1], _LONGEST_FMT) // 2 * 2)
    rest = struct.pack("<4sI", b"fmt ", len(layout)) + layout + b"data\xff\xff\xff\xff"
    sizes = struct.pack("<4sIQQ12x", b"ds64", 28, 40 + len(rest) + size, size)
    head = b"RF64\xff\xff\xff\xffWAVE" + sizes + rest

    def fetch(at: int, count: int) -> bytes:
        piece = head[at : at + count]
        return piece + blob.fetch(start + max(at - len(head), 0), count - len(piece))

    return Blob(blob.name, len(head) + size, fetch)


def read(blob: Blob, cleanup: ExitStack) -> Track:
    soundfile = needed(blob.name, "soundfile", "WAV")
    with parsing(blob.name, "a WAV file"):
        shown = _as_plain_rf64(blob) if blob.head(4) in _64_BIT else blob
        try:
            file = cleanup.enter_context(soundfile.SoundFile(shown.stream()))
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
