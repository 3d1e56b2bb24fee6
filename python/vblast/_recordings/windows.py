# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a recording or a stream in overlapping windows."""

from __future__ import annotations

import numpy as np

from gnuradio.vblast._recordings.recording import Recording, in_memory
from gnuradio.vblast._recordings.stream import Stream, description_of


class Windows:
    """Each window holds up to `length` samples in memory, with their times and frequencies.

    Attributes:
        first: the index of the window's first sample.
        is_last: whether the samples end with it. If not, one that is short marks a pipe's pause.
    """

    def __init__(self, samples: Recording | Stream, length: int) -> None:
        self.first = 0
        self.is_last = False
        self._samples = samples
        self._length = length
        self._held = np.empty((samples.n_antennas, 0), np.complex64)

    def _take(self, position: int, most: int) -> np.ndarray | None:
        if isinstance(self._samples, Stream):
            return self._samples.take(most)
        return self._samples.read(position, most) if position < self._samples.n_samples else None

    def next(self, first: int) -> Recording:
        """From the sample `first`, which lies in the window before. It waits for new samples."""
        pieces = [self._held[:, first - self.first :]]
        count = n_old = pieces[0].shape[1]
        while count < self._length:
            piece = self._take(first + count, self._length - count)
            self.is_last = piece is None
            if piece is None or (piece.size == 0 and count > n_old):
                break
            if piece.size:
                pieces.append(piece)
                count += piece.shape[1]
        self.first, self._held = first, np.hstack(pieces)
        part = description_of(self._samples)._part(first, count)
        return in_memory(self._held, part.sample_rate, part._captures(0))
