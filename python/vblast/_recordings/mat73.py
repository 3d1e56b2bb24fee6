# SPDX-License-Identifier: GPL-3.0-or-later
"""Numeric arrays in MATLAB's version 7.3 files, which are HDF5 with the axes reversed."""

from __future__ import annotations

import math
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
                if is_complex or item.dtype.kind in "fiu":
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
        if math.prod(data.shape) * data.dtype.itemsize > MAX_INFLATION * self._blob.size:
            raise ValueError(f"{name} is larger than the file can hold")
        if math.prod(data.chunks or ()) * data.dtype.itemsize > _MAX_CHUNK_BYTES:
            raise BadRecording(label, "has HDF5 chunks over 256 MiB; save it with smaller ones")
        part = _part(data.dtype)
        assert part is not None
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
