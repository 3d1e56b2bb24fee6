# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads an HDF5 dataset in pieces, unpacking each of its chunks only once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gnuradio.vblast._recordings.storage import PIECE, Spool

# HDF5's own cache, for each dataset. It wants a prime number of slots.
CACHE = {"rdcc_nbytes": 16 * 2**20, "rdcc_nslots": 10_007}
_CACHED_BYTES = 12 * 2**20
_CHUNKS_AT_ONCE = 2**10  # HDF5 takes kilobytes of memory for each chunk that a read touches

Corner = tuple[int, ...]


class ChunkedReader:
    """A read along an axis touches a chunk at each place on the other axes. If those are too large
    for HDF5's cache, it would unpack them again for every read, so they go to a temporary file.
    """

    def __init__(self, data: Any, make_spool: Callable[[], Spool]) -> None:
        self._data = data
        self._shape: Corner = data.shape
        self._chunks: Corner | None = data.chunks
        self._dtype: np.dtype = data.dtype
        self._make_spool = make_spool
        self._spool: Spool | None = None
        self._places: dict[tuple[int, Corner], int] = {}  # in the spool, by axis and corner
        self._end = 0

    def read(self, axis: int, start: int, count: int) -> np.ndarray:
        if self._chunks is None:
            return self._direct(axis, start, start + count)
        corners = [range(0, n, step) for n, step in zip(self._shape, self._chunks, strict=True)]
        depth, end = self._chunks[axis], start + count
        n_abreast = math.prod(map(len, corners)) // len(corners[axis])
        if n_abreast * math.prod(self._chunks) * self._dtype.itemsize <= _CACHED_BYTES:
            step = depth * max(_CHUNKS_AT_ONCE // n_abreast, 1)
            pieces = [self._direct(axis, at, min(at + step, end)) for at in range(start, end, step)]
            return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis)
        values = np.empty((*self._shape[:axis], count, *self._shape[axis + 1 :]), self._dtype)
        corners[axis] = range(start - start % depth, end, depth)
        for corner in itertools.product(*corners):
            box = [
                slice(at, min(at + step, size))
                for at, step, size in zip(corner, self._chunks, self._shape, strict=True)
            ]
            first, last = max(start, box[axis].start), min(end, box[axis].stop)
            place = self._place(axis, corner, box)
            box[axis] = slice(first - start, last - start)
            self._copy(place, first - corner[axis], np.moveaxis(values[tuple(box)], axis, 0))
        return values

    def _direct(self, axis: int, start: int, end: int) -> np.ndarray:
        values: np.ndarray = self._data[(slice(None),) * axis + (slice(start, end),)]
        return values

    def _place(self, axis: int, corner: Corner, box: list[slice]) -> int:
        """Where the chunk lies in the spool, with `axis` as its first."""
        if (axis, corner) not in self._places:
            self._spool = self._spool or self._make_spool()
            rows = np.moveaxis(self._data[tuple(box)], axis, 0)
            step, place = max(PIECE // rows[:1].nbytes, 1), self._end
            for at in range(0, len(rows), step):
                piece = rows[at : at + step].tobytes()
                self._spool.write(self._end, piece)
                self._end += len(piece)
            self._places[axis, corner] = place
        return self._places[axis, corner]

    def _copy(self, place: int, first_row: int, rows: np.ndarray) -> None:
        assert self._spool is not None
        data = self._spool.fetch(place + first_row * rows[:1].nbytes, rows.nbytes)
        rows[...] = np.frombuffer(data, self._dtype).reshape(rows.shape)
