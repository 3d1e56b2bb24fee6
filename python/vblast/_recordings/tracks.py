# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks: what every format's reader returns. A track is one or more antennas stored together."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gnuradio.vblast._recordings.checks import MAX_ANTENNAS, BadRecording, brief
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import Blob


@dataclass
class Track:
    """`read(start, count)` gives complex64 [antenna, sample], for a range within the track."""

    name: str
    n_antennas: int
    n_samples: int
    sample_type: SampleType
    read: Callable[[int, int], np.ndarray]
    sample_rate: float | None = None


def interleaved(
    blob: Blob,
    sample_type: SampleType,
    n_antennas: int,
    n_samples: int,
    segments: Sequence[tuple[int, int]] = ((0, 0),),
) -> Track:
    """Antennas that take turns. `segments` has each unbroken run's first sample and first byte."""
    stride = n_antennas * sample_type.size
    firsts = [first for first, _ in segments] + [n_samples]

    def read(start: int, count: int) -> np.ndarray:
        pieces = []
        end = start + count
        while start < end:
            at = bisect.bisect_right(firsts, start) - 1
            length = min(end, firsts[at + 1]) - start
            offset = segments[at][1] + (start - firsts[at]) * stride
            pieces.append(blob.read(offset, length * stride))
            start += length
        parts = np.frombuffer(b"".join(pieces), sample_type.part)
        return sample_type.decode(parts).reshape(count, n_antennas).T

    return Track(blob.name, n_antennas, n_samples, sample_type, read)


def count_samples(name: str, n_bytes: int, sample_type: SampleType, n_antennas: int) -> int:
    n_samples, spare = divmod(n_bytes, n_antennas * sample_type.size)
    if spare:
        raise BadRecording(
            name,
            f"{n_bytes:,} bytes are no whole number of {sample_type.name} samples on {n_antennas} "
            f"antenna(s); correct the type or the antenna count or, if the file is truncated, "
            f"cut off its last {spare} byte(s)",
        )
    return n_samples


@dataclass(frozen=True)
class Layout:
    """What the caller knows of one file's antennas."""

    n_antennas: int | None = None
    antenna_axis: int | None = None

    def of_array(self, name: str, shape: Sequence[int]) -> tuple[int, int, bool]:
        """The antennas, the samples, and whether the antennas' axis comes first."""
        sizes = list(shape) if len(shape) <= 2 else [size for size in shape if size != 1]
        if len(sizes) > 2 or min(shape, default=0) < 1:
            raise BadRecording(
                name, f"the shape is {brief(tuple(shape))}; save an [antenna, sample] array"
            )
        if len(sizes) < 2:
            return 1, max(shape), True
        axis = self.antenna_axis
        if axis is None:
            if sizes[0] == sizes[1] > 1:
                raise BadRecording(name, f"both axes have {sizes[0]} entries; give `antenna_axis`")
            axis = sizes.index(self.n_antennas if self.n_antennas in sizes else min(sizes))
        if sizes[axis] > MAX_ANTENNAS:
            raise BadRecording(
                name,
                f"axis {axis} of {tuple(sizes)} would be more than {MAX_ANTENNAS:,} antennas; "
                "check the array and `antenna_axis`",
            )
        return sizes[axis], sizes[1 - axis], axis == 0
