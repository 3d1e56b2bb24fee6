# SPDX-License-Identifier: GPL-3.0-or-later
"""Numeric arrays in HDF5 files. MATLAB's version 7.3 is HDF5 with the axes reversed."""

from __future__ import annotations

import itertools
import math
import zlib
from contextlib import ExitStack
from typing import Any

import numpy as np

from gnuradio.vblast._recordings import arrays, hdf5_chunks
from gnuradio.vblast._recordings.captures import hertz
from gnuradio.vblast._recordings.checks import MAX_INFLATION, BadRecording, needed, parsing
from gnuradio.vblast._recordings.storage import Blob, Spool

_FIELDS = [("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")]
_RATES = ("sample_rate", "samp_rate")
_MAX_CHUNK_BYTES = 256 * 2**20


def _part(dtype: np.dtype) -> np.dtype | None:
    """The type of a complex value's parts, or None if `dtype` is not complex."""
    if dtype.kind == "c":
        return np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}")
    fields = tuple(name.lower() for name in dtype.names or ())
    if fields in _FIELDS and dtype[0] == dtype[1] and dtype[0].kind in "fiu":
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
    members = [stored] if data.dtype == part else [stored.get_member_type(n) for n in (0, 1)]
    if stored.get_size() != len(members) * part.itemsize or any(m != plain for m in members):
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
    if n_bytes > _MAX_CHUNK_BYTES or data.compression not in (None, "gzip", "lzf"):
        raise ValueError("chunks over 256 MiB, or a compression other than gzip and LZF")
    corners = [range(0, size, step) for size, step in zip(data.shape, data.chunks, strict=True)]
    if math.prod(map(len, corners)) != data.id.get_num_chunks():
        raise ValueError("chunks are missing")
    for corner in itertools.product(*corners):
        skipped_filters, chunk = data.id.read_direct_chunk(corner)
        if not data.compression or skipped_filters:
            size = len(chunk) - 4 * data.fletcher32
        elif data.compression == "lzf":
            break
        elif any(corner):
            continue  # zlib's checksum guards the rest, once the first has proved the shape
        else:
            size = len(zlib.decompressobj().decompress(chunk, n_bytes + 5))
        if size not in (n_bytes, n_bytes + 4 * data.fletcher32):
            raise ValueError("a chunk has the wrong size")


class File:
    def __init__(self, blob: Blob, is_matlab: bool, cleanup: ExitStack) -> None:
        h5py = needed(blob.name, "h5py", "HDF5")
        self._blob = blob
        self._is_matlab = is_matlab
        self._cleanup = cleanup.enter_context(ExitStack())  # for what reading opens later
        self._file = cleanup.enter_context(
            h5py.File(blob.path or blob.stream(), "r", **hdf5_chunks.CACHE)
        )
        self._paths: dict[str, str] = {}
        self.variables: dict[str, arrays.Variable] = {}

        def note(path: str, item: Any) -> None:
            # MATLAB keeps the contents of cells and objects in groups such as #refs#.
            if isinstance(item, h5py.Dataset) and item.shape and not path.startswith("#"):
                is_complex = _part(item.dtype) is not None
                if (is_complex or item.dtype.kind in "fiu") and not _encodes_something_else(item):
                    name = path.replace("/", ".")
                    shape = item.shape[::-1] if is_matlab else item.shape
                    self._paths[name] = path
                    self.variables[name] = arrays.Variable(shape, is_complex)

        self._file.visititems(note)  # follows no link to another file

    def sample_rate(self, name: str) -> float | None:
        """From an attribute of the dataset, of its group or of the file."""
        data = self._file[self._paths[name]]
        for item, key in itertools.product([data, data.parent, self._file], _RATES):
            value = np.asarray(item.attrs.get(key))
            if value.size == 1 and (hertz(value.item()) or 0) > 0:
                return hertz(value.item())
        return None

    def open(self, name: str) -> tuple[np.dtype, arrays.Slicer]:
        label = f"{self._blob.name} ({name})"
        data = self._file[self._paths[name]]
        if data.is_virtual or data.external:
            raise BadRecording(label, "keeps its samples in other files; save it as one file")
        part = _part(data.dtype) if self.variables[name].is_complex else data.dtype
        assert part is not None
        _check_type(data, part)
        _check_storage(data, self._blob.size)
        reader = hdf5_chunks.ChunkedReader(data, lambda: Spool(label, self._cleanup))

        def cut(axis: int, start: int, count: int) -> np.ndarray:
            with parsing(label, "an HDF5 file"):
                values = reader.read(axis, start, count)
            fields = values.dtype.names
            return np.stack([values[field] for field in fields], axis=-1) if fields else values

        return part, arrays.transposed(cut, data.ndim) if self._is_matlab else cut
