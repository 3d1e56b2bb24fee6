# SPDX-License-Identifier: GPL-3.0-or-later
"""Numeric arrays in MATLAB's version 7.3 files, which are HDF5 with the axes reversed."""

from __future__ import annotations

import itertools
import math
import zlib
from contextlib import ExitStack
from typing import Any

import numpy as np

from gnuradio.vblast._recordings.checks import MAX_INFLATION, BadRecording, parsing
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import Blob
from gnuradio.vblast._recordings.tracks import Layout, Track

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MAX_CHUNK_BYTES = 256 * 2**20


def _part(dtype: np.dtype) -> np.dtype | None:
    """The type of a complex value's parts, or None if `dtype` is not complex."""
    if dtype.kind == "c":
        return np.dtype(f"f{dtype.itemsize // 2}")
    if dtype.names == ("real", "imag") and dtype[0] == dtype[1] and dtype[0].kind in "fiu":
        return dtype[0]
    return None


def _encodes_something_else(data: Any) -> bool:
    """Sparse matrices, text and objects are stored as arrays of numbers too."""
    return "MATLAB_sparse" in data.parent.attrs or any(
        mark in data.attrs for mark in ("MATLAB_int_decode", "MATLAB_object_decode")
    )


def _check_type(data: Any, part: np.dtype) -> None:
    import h5py

    stored, plain = data.id.get_type(), h5py.h5t.py_create(part)
    if stored.get_size() != 2 * part.itemsize or any(
        stored.get_member_type(n) != plain for n in (0, 1)
    ):
        raise ValueError("an unknown number format")


def _check_storage(data: Any, file_size: int) -> None:
    """HDF5 reads a missing chunk as zeros, and reads past the end of a short one."""
    n_stored = data.id.get_storage_size()
    inflation = MAX_INFLATION if data.compression else 1
    if n_stored > file_size or math.prod(data.shape) * data.dtype.itemsize > n_stored * inflation:
        raise ValueError("an array is larger than the file can hold")
    if data.chunks is None:
        return
    n_bytes = math.prod(data.chunks) * data.dtype.itemsize
    if n_bytes > _MAX_CHUNK_BYTES or data.compression not in (None, "gzip"):
        raise ValueError("chunks over 256 MiB, or a compression other than MATLAB's")
    corners = [range(0, size, step) for size, step in zip(data.shape, data.chunks, strict=True)]
    if math.prod(map(len, corners)) != data.id.get_num_chunks():
        raise ValueError("chunks are missing")
    for corner in itertools.product(*corners):
        skipped_filters, chunk = data.id.read_direct_chunk(corner)
        if not data.compression or skipped_filters:
            size = len(chunk) - 4 * data.fletcher32
        elif any(corner):
            continue  # zlib's checksum guards the rest, once the first has proved the shape
        else:
            size = len(zlib.decompressobj().decompress(chunk, n_bytes + 5))
        if size not in (n_bytes, n_bytes + 4 * data.fletcher32):
            raise ValueError("a chunk has the wrong size")


class File:
    def __init__(self, blob: Blob, cleanup: ExitStack) -> None:
        import h5py

        self._blob = blob
        self._file = cleanup.enter_context(h5py.File(blob.name, "r", rdcc_nbytes=16 * 2**20))
        self._paths: dict[str, str] = {}
        self.variables: dict[str, tuple[tuple[int, ...], bool]] = {}

        def note(path: str, item: Any) -> None:
            # MATLAB keeps the contents of cells and objects in groups such as #refs#.
            if isinstance(item, h5py.Dataset) and not path.startswith("#"):
                is_complex = _part(item.dtype) is not None
                if (is_complex or item.dtype.kind in "fiu") and not _encodes_something_else(item):
                    name = path.replace("/", ".")
                    self._paths[name] = path
                    self.variables[name] = item.shape[::-1], is_complex

        self._file.visititems(note)  # follows no link to another file

    def track(self, name: str, layout: Layout) -> Track:
        label = f"{self._blob.name} ({name})"
        data = self._file[self._paths[name]]
        n_antennas, n_samples, antennas_first = layout.of_array(label, data.shape[::-1])
        if data.is_virtual or data.external:
            raise BadRecording(label, "keeps its samples in other files; save it as one file")
        part = _part(data.dtype)
        assert part is not None
        _check_type(data, part)
        _check_storage(data, self._blob.size)
        sample_type = SampleType(part)
        axes = [axis for axis, size in enumerate(data.shape) if size == n_samples]
        sample_axis = axes[0] if antennas_first else axes[-1]

        def read(start: int, count: int) -> np.ndarray:
            with parsing(label, "a MATLAB file"):
                values = data[(slice(None),) * sample_axis + (slice(start, start + count),)]
            halves = (values["real"], values["imag"]) if values.dtype.names else None
            flat = sample_type.decode(np.stack(halves or (values.real, values.imag), axis=-1))
            return flat.reshape(count, -1).T if antennas_first else flat.reshape(-1, count)

        return Track(label, n_antennas, n_samples, sample_type, read)
