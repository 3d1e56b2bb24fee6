# SPDX-License-Identifier: GPL-3.0-or-later
"""A choice of antennas, delays and samples from the tracks of any format."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from gnuradio.vblast._recordings.captures import Capture
from gnuradio.vblast._recordings.checks import BadRecording, whole_number
from gnuradio.vblast._recordings.tracks import FLOATS, Track


class Recording:
    """Samples from several antennas, read on demand. `open_recording` makes one.

    Attributes:
        n_antennas, n_samples: the size of what was chosen.
        sample_rate: in Hz, or None if it is not known.
        full_scale: the largest magnitude that a real or imaginary part can have, which is 1
            for integer formats (the positive limit is one step less); None for floats.
    """

    def __init__(
        self,
        name: str,
        antennas: Sequence[tuple[Track, int, int]],
        start: int,
        n_samples: int,
        sample_rate: float | None,
        cleanup: ExitStack,
    ) -> None:
        """`antennas` has each one's track, its row in that track, and its delay."""
        self.n_antennas = len(antennas)
        self.n_samples = n_samples
        self.sample_rate = sample_rate
        scales = {track.sample_type.full_scale for track, _, _ in antennas}
        self.full_scale = scales.pop() if len(scales) == 1 else None
        self._name = name
        self._antennas = antennas
        self._start = start
        self._cleanup: ExitStack | None = cleanup
        self._lock = threading.Lock()
        # Antennas that share a track and a delay share a read.
        self._reads: dict[tuple[int, int], tuple[Track, list[tuple[int, int]]]] = {}
        for antenna, (track, row, delay) in enumerate(antennas):
            _, rows = self._reads.setdefault((id(track), start - delay), (track, []))
            rows.append((antenna, row))

    def read(self, start: int = 0, count: int | None = None) -> np.ndarray:
        """complex64 [antenna, sample]: `count` samples from `start`, or as many as are left."""
        start = whole_number(self._name, "start", start)
        left = max(self.n_samples - start, 0)
        count = left if count is None else min(left, whole_number(self._name, "count", count))
        samples = np.zeros((self.n_antennas, count), np.complex64)
        with self._lock:
            if self._cleanup is None:
                raise BadRecording(self._name, "the recording is closed; open it again")
            for (_, shift), (track, rows) in self._reads.items():
                first = start + shift
                end = min(first + count, track.n_samples)
                step = 2**18 // track.n_antennas  # flat memory, however few antennas are chosen
                for at in range(max(first, 0), end, step):
                    piece = track.read(at, min(step, end - at))
                    for antenna, row in rows:
                        samples[antenna, at - first : at - first + piece.shape[1]] = piece[row]
        return samples

    def _captures(self, antenna: int) -> list[Capture]:
        """With samples counted as `read` counts them. The first is at sample 0."""
        track, _, delay = self._antennas[antenna]
        shift = self._start - delay
        moved = [
            replace(capture, sample=capture.sample - shift, rate=capture.rate or self.sample_rate)
            for capture in track.captures
        ]
        first = max(sum(capture.sample <= 0 for capture in moved) - 1, 0)
        later = [capture for capture in moved[first + 1 :] if capture.sample < self.n_samples]
        tuned = [own.frequency for own in moved[: first + 1] if own.frequency is not None]
        return [replace(moved[first].at(0), frequency=tuned[-1] if tuned else None), *later]

    def _part(self, start: int, count: int) -> Recording:
        """A view, for use while this one is open."""
        first = self._start + start
        return Recording(self._name, self._antennas, first, count, self.sample_rate, ExitStack())

    def close(self) -> None:
        with self._lock:
            if self._cleanup is not None:
                self._cleanup.close()
            self._cleanup = None

    def __enter__(self) -> Recording:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Recording {self._name!r}: {self.n_antennas} antennas, {self.n_samples} samples>"


def of_track(track: Track) -> Recording:
    rows = [(track, row, 0) for row in range(track.n_antennas)]
    return Recording(track.name, rows, 0, track.n_samples, track.sample_rate, ExitStack())


def in_memory(
    samples: np.ndarray,
    sample_rate: float | None = None,
    captures: Sequence[Capture] = (Capture(),),
) -> Recording:
    """From complex64 [antenna, sample]."""

    def read(start: int, count: int) -> np.ndarray:
        return samples[:, start : start + count]

    n_antennas, n_samples = samples.shape
    return of_track(
        Track("the excerpt", n_antennas, n_samples, FLOATS, read, sample_rate, captures)
    )
