# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads files of bare samples, as GNU Radio's File Sink and UHD's examples write them."""

from __future__ import annotations

import functools

from gnuradio.vblast._recordings import arrays, tracks
from gnuradio.vblast._recordings.checks import BadRecording
from gnuradio.vblast._recordings.sample_types import CHOICES, SampleType
from gnuradio.vblast._recordings.storage import Blob


def _track(blob: Blob, sample_type: SampleType, n_antennas: int, planar: bool) -> tracks.Track:
    n_samples = blob.size // (n_antennas * sample_type.size)
    if not (planar and n_samples):
        return tracks.interleaved(blob, sample_type, n_antennas, n_samples)
    cut = arrays.stored(blob, 0, sample_type.part, (n_antennas, n_samples, 2))
    return tracks.Track(
        blob.name,
        n_antennas,
        n_samples,
        sample_type,
        lambda start, count: sample_type.decode(cut(1, start, count))[..., 0],
    )


def read(blob: Blob, sample_type: SampleType | None, n_antennas: int, planar: bool) -> tracks.Track:
    """`planar` is for one antenna after another."""
    if sample_type is None:
        raise BadRecording(
            blob.name,
            f"the extension does not tell the sample type; give `dtype`: {CHOICES} "
            "(GNU Radio writes cf32, UHD's C++ examples sc16)",
        )
    if planar and n_antennas > 1 and blob.size % (n_antennas * sample_type.size):
        raise BadRecording(
            blob.name,
            f"{blob.size:,} bytes are not {n_antennas} equal runs of {sample_type.name} samples, "
            "so it is truncated, or `dtype`, `n_antennas` or `header_bytes` is wrong",
        )
    tracks.count_samples(blob.name, blob.size, sample_type, n_antennas)
    track = _track(blob, sample_type, n_antennas, planar)
    other = functools.partial(_track, blob)
    if n_antennas > 1:
        layout = "interleaved" if planar else "planar"
        track.other_readings[layout] = other(sample_type, n_antennas, not planar)
    for name in "cf32", "sc16", "sc8", "cu8", "cf64", "sc16_be", "cf32_be":
        guess = SampleType.named(blob.name, "`dtype`", name)
        if guess.part != sample_type.part:
            track.other_readings[name] = other(guess, n_antennas, planar)
    return track
