# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads NumPy's .npy files piece by piece. Only the header is parsed: nothing is unpickled."""

from __future__ import annotations

import io
import math

import numpy as np

from gnuradio.vblast._recordings import arrays
from gnuradio.vblast._recordings.checks import BadRecording, brief, parsing
from gnuradio.vblast._recordings.storage import Blob
from gnuradio.vblast._recordings.tracks import Track

_MAX_HEADER_BYTES = 10_000


def read(blob: Blob, layout: arrays.Layout) -> Track:
    header = io.BytesIO(blob.head(_MAX_HEADER_BYTES))
    with parsing(blob.name, "a .npy file"):
        if np.lib.format.read_magic(header) == (1, 0):
            shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(header)
        else:
            shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(header)
    is_complex = dtype.kind == "c"
    if dtype.kind not in "ciuf" or dtype.itemsize > (16 if is_complex else 8):
        raise BadRecording(
            blob.name, f"holds {brief(str(dtype))}; save a complex64 or complex128 array"
        )
    part = np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}") if is_complex else dtype
    offset = header.tell()
    cut = arrays.stored(blob, offset, dtype, shape[::-1] if fortran_order else shape)
    if fortran_order:
        cut = arrays.transposed(cut, len(shape))
    track = arrays.track(blob.name, arrays.Variable(shape, is_complex), part, layout, cut)
    expected = offset + math.prod(shape) * dtype.itemsize
    if blob.size != expected:
        cause = "truncated" if blob.size < expected else "more follows the array"
        raise BadRecording(
            blob.name,
            f"{cause}: {blob.size:,} bytes where the header needs {brief(expected)}; "
            "save it again as one array",
        )
    return track
