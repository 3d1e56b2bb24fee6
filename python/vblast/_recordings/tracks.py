# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks: what every format's reader returns. A track is one or more antennas stored together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from gnuradio.vblast._recordings.captures import Capture
from gnuradio.vblast._recordings.checks import warn
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import Blob

FLOATS = SampleType(np.dtype("=f4"))


@dataclass
class Track:
    """`read(start, count)` gives complex64 [antenna, sample], for a range within the track.

    `other_readings` has a raw file's bytes as another layout or sample type would give them.
    """

    name: str
    n_antennas: int
    n_samples: int
    sample_type: SampleType
    read: Callable[[int, int], np.ndarray]
    sample_rate: float | None = None
    captures: Sequence[Capture] = (Capture(),)
    other_readings: dict[str, Track] = field(default_factory=dict)


def interleaved(blob: Blob, sample_type: SampleType, n_antennas: int, n_samples: int) -> Track:
    """Antennas that take turns."""
    stride = n_antennas * sample_type.size

    def read(start: int, count: int) -> np.ndarray:
        parts = np.frombuffer(blob.read(start * stride, count * stride), sample_type.part)
        return sample_type.decode(parts).reshape(count, n_antennas).T

    return Track(blob.name, n_antennas, n_samples, sample_type, read)


def count_samples(name: str, n_bytes: int, sample_type: SampleType, n_antennas: int) -> int:
    n_samples, spare = divmod(n_bytes, n_antennas * sample_type.size)
    if spare:
        warn(
            name,
            f"truncated in the middle of a sample, so its last {spare} byte(s) are left out; "
            f"if it is whole, it is not {sample_type.name} on {n_antennas} antenna(s)",
        )
    return n_samples
