# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads NumPy's .npy files piece by piece. Only the header is parsed: nothing is unpickled."""

from __future__ import annotations

import io
import math

import numpy as np

from gnuradio.vblast._recordings import tracks
from gnuradio.vblast._recordings.checks import BadRecording, brief, parsing
from gnuradio.vblast._recordings.sample_types import SampleType, real_valued
from gnuradio.vblast._recordings.storage import Blob

_MAX_HEADER_BYTES = 10_000


def read(blob: Blob, layout: tracks.Layout) -> tracks.Track:
    header = io.BytesIO(blob.head(_MAX_HEADER_BYTES))
    with parsing(blob.name, "a .npy file"):
        if np.lib.format.read_magic(header) == (1, 0):
            shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(header)
        else:
            shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(header)
    if dtype.kind in "biuf":
        raise real_valued(blob.name, f"the {dtype} array")
    if dtype.kind != "c" or dtype.itemsize > 16:
        raise BadRecording(
            blob.name, f"holds {brief(str(dtype))}; save a complex64 or complex128 array"
        )
    sample_type = SampleType(np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}"))
    n_antennas, n_samples, antennas_first = layout.of_array(blob.name, shape)
    offset = header.tell()
    expected = offset + math.prod(shape) * dtype.itemsize
    if blob.size != expected:
        cause = "truncated" if blob.size < expected else "more follows the array"
        raise BadRecording(
            blob.name,
            f"{cause}: {blob.size:,} bytes where the header needs {brief(expected)}; "
            "save it again as one array",
        )
    if antennas_first == fortran_order:
        return tracks.interleaved(blob, sample_type, n_antennas, n_samples, [(0, offset)])

    def read_rows(start: int, count: int) -> np.ndarray:
        firsts = range(start, n_antennas * n_samples, n_samples)
        rows = [blob.read(offset + n * dtype.itemsize, count * dtype.itemsize) for n in firsts]
        parts = np.frombuffer(b"".join(rows), sample_type.part)
        return sample_type.decode(parts).reshape(n_antennas, count)

    return tracks.Track(blob.name, n_antennas, n_samples, sample_type, read_rows)
