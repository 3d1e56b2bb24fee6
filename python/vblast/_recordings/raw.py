# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads files of bare samples, as GNU Radio's File Sink and UHD's examples write them."""

from __future__ import annotations

from pathlib import Path

from gnuradio.vblast._recordings import tracks
from gnuradio.vblast._recordings.checks import BadRecording
from gnuradio.vblast._recordings.sample_types import CHOICES, SampleType
from gnuradio.vblast._recordings.storage import Blob

# Files that would pass for noise if they were read as samples.
_SIGNATURES = {
    b"\x93NUMPY": "a NumPy file; rename it to .npy",
    b"MATLAB ": "a MATLAB file; rename it to .mat",
    b"\x89HDF\r\n": "an HDF5 file; save the samples as .npy",
    b"PK\x03\x04": "a zip or .npz file; unpack it",
    b"\x1f\x8b\x08\x00": "compressed; unpack it",
    b"\x1f\x8b\x08\x08": "compressed; unpack it",
    b"\xfd7zXZ\x00": "compressed; unpack it",
    b"RIFF": "a WAV file; convert it to SigMF",
    b"\x09\x07\x02\x00": "from a File Meta Sink; play it through File Meta Source into a File Sink",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
}


def read(blob: Blob, sample_type: SampleType | None, n_antennas: int) -> tracks.Track:
    head = blob.head(32)
    for signature, advice in _SIGNATURES.items():
        if head.startswith(signature):
            raise BadRecording(blob.name, f"not raw samples: it is {advice}")
    sample_type = sample_type or SampleType.of_extension(Path(blob.name))
    if sample_type is None:
        raise BadRecording(
            blob.name,
            f"the extension does not tell the sample type; give `dtype`: {CHOICES} "
            "(GNU Radio writes cf32, UHD's examples sc16)",
        )
    n_samples = tracks.count_samples(blob.name, blob.size, sample_type, n_antennas)
    return tracks.interleaved(blob, sample_type, n_antennas, n_samples)
